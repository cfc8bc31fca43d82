//! Regions, against a plain test of each pixel.

use aglow_types::region::Region;
use aglow_types::{ErrorKind, Rect, Result};
use fastrand::Rng;
use glam::{Vec2, vec2};

/// Every random shape lies within these coordinates.
const FIELD: std::ops::Range<i32> = -22..42;

type Bitmap = Vec<bool>;

fn pixels() -> impl Iterator<Item = (i32, i32)> {
    FIELD.flat_map(|y| FIELD.map(move |x| (x, y)))
}

fn holds(rect: Rect, (x, y): (i32, i32)) -> bool {
    rect.encloses(Rect::new(x, y, 1, 1))
}

/// Counts the edges at or left of the pixel's centre, exactly, in quarter pixels.
fn in_polygon(corners: &[(i32, i32)], (x, y): (i32, i32)) -> bool {
    let (x, y) = (4 * x + 2, 4 * y + 2);
    let edges = corners.iter().zip(corners.iter().cycle().skip(1));
    let crossed = edges.filter(|&(&a, &b)| {
        let ((x0, y0), (x1, y1)) = if a.1 < b.1 { (a, b) } else { (b, a) };
        (y0..y1).contains(&y) && (x - x0) * (y1 - y0) >= (y - y0) * (x1 - x0)
    });
    crossed.count() % 2 == 1
}

fn in_ellipse(bounds: Rect, (x, y): (i32, i32)) -> bool {
    let unit = |at: i32, side: u32| (f64::from(at) + 0.5) / f64::from(side) * 2.0 - 1.0;
    unit(x - bounds.x, bounds.width).hypot(unit(y - bounds.y, bounds.height)) <= 1.0
}

fn random_shape(random: &mut Rng) -> (Region, Bitmap) {
    let rect =
        Rect::new(random.i32(-20..10), random.i32(-20..10), random.u32(..30), random.u32(..30));
    match random.u8(..3) {
        0 => (rect.into(), pixels().map(|pixel| holds(rect, pixel)).collect()),
        1 => (Region::ellipse(rect).unwrap(), pixels().map(|at| in_ellipse(rect, at)).collect()),
        _ => {
            let count = random.usize(3..9);
            let corners: Vec<_> =
                (0..count).map(|_| (random.i32(-80..160), random.i32(-80..160))).collect();
            let points: Vec<_> =
                corners.iter().map(|&(x, y)| vec2(x as f32, y as f32) / 4.0).collect();
            (
                Region::polygon(&points).unwrap(),
                pixels().map(|at| in_polygon(&corners, at)).collect(),
            )
        }
    }
}

fn check(region: &Region, bitmap: &Bitmap) {
    for (pixel, &inside) in pixels().zip(bitmap) {
        assert_eq!(region.contains(pixel.0, pixel.1), inside, "{pixel:?} in {region:?}");
        let covering = region.rects().iter().filter(|&&rect| holds(rect, pixel)).count();
        assert_eq!(covering, usize::from(inside), "{pixel:?} in {region:?}");
    }
    let inside: Vec<_> = pixels().zip(bitmap).filter_map(|(at, &set)| set.then_some(at)).collect();
    assert_eq!(region.is_empty(), inside.is_empty());
    let extent = |axis: fn(&(i32, i32)) -> i32| {
        let (low, high) = (inside.iter().map(axis).min()?, inside.iter().map(axis).max()?);
        Some((low, (high - low + 1) as u32))
    };
    let (x, width) = extent(|at| at.0).unwrap_or_default();
    let (y, height) = extent(|at| at.1).unwrap_or_default();
    assert_eq!(region.bounds(), Rect::new(x, y, width, height));
}

#[test]
fn shapes_and_operations_match_a_bitmap() {
    let mut random = Rng::with_seed(1);
    for _ in 0..150 {
        let (mut region, mut bitmap) = random_shape(&mut random);
        check(&region, &bitmap);
        for _ in 0..4 {
            let (other, other_bitmap) = random_shape(&mut random);
            let (result, keep): (_, fn(bool, bool) -> bool) = match random.u8(..4) {
                0 => (region.intersection(&other), |a, b| a && b),
                1 => (region.difference(&other), |a, b| a && !b),
                _ => (region.union(&other), |a, b| a || b),
            };
            region = result.unwrap();
            bitmap = bitmap.iter().zip(other_bitmap).map(|(&a, b)| keep(a, b)).collect();
            check(&region, &bitmap);
        }
    }
}

#[test]
fn regions_with_the_same_pixels_are_equal() -> Result<()> {
    let mut random = Rng::with_seed(2);
    for _ in 0..200 {
        let (a, b) = (random_shape(&mut random).0, random_shape(&mut random).0);
        assert_eq!(a.difference(&b)?.union(&a.intersection(&b)?)?, a);
        assert_eq!(a.union(&b)?, b.union(&a)?);
        assert_eq!(a.difference(&a)?, Region::default());
    }
    Ok(())
}

#[test]
fn polygons_that_share_an_edge_share_no_pixel() -> Result<()> {
    let lower = Region::polygon(&[Vec2::ZERO, vec2(8.0, 0.0), vec2(8.0, 8.0)])?;
    let upper = Region::polygon(&[Vec2::ZERO, vec2(8.0, 8.0), vec2(0.0, 8.0)])?;
    assert!(lower.intersection(&upper)?.is_empty());
    assert_eq!(lower.union(&upper)?.rects(), [Rect::new(0, 0, 8, 8)]);
    Ok(())
}

#[test]
fn extreme_coordinates_do_not_overflow() -> Result<()> {
    let all = Region::from(Rect::new(i32::MIN, i32::MIN, u32::MAX, u32::MAX));
    let corner = Rect::new(i32::MAX - 1, i32::MAX - 1, u32::MAX, u32::MAX);
    assert_eq!(Region::from(corner).bounds(), Rect { width: 1, height: 1, ..corner });
    assert_eq!(all.union(&corner.into())?, all);
    assert_eq!(all.difference(&corner.into())?.bounds(), all.bounds());
    assert!(Region::ellipse(Rect::new(i32::MIN, 0, u32::MAX, 9))?.contains(0, 4));
    assert!(Region::polygon(&[vec2(-1e30, 0.0), vec2(1e30, 0.0), vec2(0.0, 4.0)])?.contains(9, 3));
    Ok(())
}

#[test]
fn a_polygon_needs_three_finite_corners() {
    for corners in [&[][..], &[Vec2::ZERO, Vec2::X], &[Vec2::ZERO, Vec2::X, Vec2::NAN]] {
        assert_eq!(Region::polygon(corners).unwrap_err().kind(), ErrorKind::BadValue);
    }
}

#[test]
fn shapes_that_are_too_complex_are_refused() -> Result<()> {
    // Teeth one pixel wide, that stand on the x axis.
    let comb = |teeth: u32, length: f32| -> Vec<Vec2> {
        let tooth = [Vec2::ZERO, vec2(0.0, length), vec2(1.0, length), Vec2::X];
        (0..teeth).flat_map(|n| tooth.map(|corner| corner + vec2(2.0 * n as f32, 0.0))).collect()
    };
    let lying =
        |corners: Vec<Vec2>| -> Vec<_> { corners.iter().map(|at| vec2(at.y, at.x)).collect() };
    let most = Region::MAX_RECTS as u32;
    assert_eq!(Region::polygon(&comb(most, 2.0))?.rects().len(), Region::MAX_RECTS);
    assert!(Region::ellipse(Rect::new(0, 0, 16_384, 16_384))?.contains(8192, 0));

    let columns = Region::polygon(&comb(200, 8000.0))?;
    let rows = Region::polygon(&lying(comb(200, 400.0)))?;
    let many_columns = Region::polygon(&comb(500, 4000.0))?;
    let many_rows = Region::polygon(&lying(comb(2000, 1.0)))?;
    let many_columns = many_columns.union(&Region::polygon(&comb(1000, 2000.0))?)?;
    for (result, limit) in [
        (Region::polygon(&comb(most + 1, 2.0)), "rectangles"),
        (columns.union(&rows), "rectangles"),
        (many_columns.union(&many_rows), "steps"),
        (Region::polygon(&[Vec2::ZERO, Vec2::X, vec2(0.0, 1e30)]), "steps"),
        (Region::ellipse(Rect::new(0, 0, u32::MAX, u32::MAX)), "steps"),
    ] {
        let error = result.map(|region| region.rects().len()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::LimitExceeded);
        assert!(error.to_string().contains(limit), "{error}");
    }
    Ok(())
}
