//! Sets of pixels, for clipping a surface to a shape.

use std::sync::Arc;

use glam::Vec2;

use crate::{Rect, Result, ensure};

/// The most steps that one operation may take, so that a refusal comes quickly.
const MAX_STEPS: u64 = 1 << 22;

/// The left edge of a run of pixels, and the first column past it.
type Span = (i32, i32);

/// A set of pixels, with the origin at the bottom left. Cloning it is cheap.
///
/// It is kept as rectangles in horizontal bands, in one canonical form, so regions with the same
/// pixels are equal. An operation fails with `LimitExceeded` if its result would need more than
/// [`MAX_RECTS`](Self::MAX_RECTS) rectangles, or if finding it would take more than about four
/// million steps (a step is one edge crossing one row or band). Pixels at `i32::MAX` and beyond
/// are left out.
///
/// ```
/// # use aglow_types::{Rect, region::Region};
/// let frame = Region::from(Rect::new(0, 0, 100, 100))
///     .difference(&Region::ellipse(Rect::new(10, 10, 80, 80))?)?;
/// assert!(frame.contains(5, 5) && !frame.contains(50, 50));
/// # Ok::<(), aglow_types::Error>(())
/// ```
#[doc(alias = "RgnHandle", alias = "AGL_CLIP_REGION")]
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Region {
    rects: Arc<[Rect]>,
}

impl From<Rect> for Region {
    fn from(rect: Rect) -> Self {
        let rect = rect.intersect(Rect::new(i32::MIN, i32::MIN, u32::MAX, u32::MAX));
        if rect.is_empty() { Self::default() } else { Self { rects: Arc::new([rect]) } }
    }
}

impl Region {
    /// The most rectangles that a region can have. A curve takes up to one for each row.
    pub const MAX_RECTS: usize = 16_384;

    /// The pixels whose centres are inside the closed polygon, by the even-odd rule. A centre on a
    /// left or bottom edge is inside, so polygons that share an edge share no pixel.
    ///
    /// It is a `BadValue` error to give fewer than three corners, or one that is not finite.
    pub fn polygon(corners: &[Vec2]) -> Result<Self> {
        let count = corners.len();
        ensure!(count >= 3, BadValue, "a polygon needs three corners or more, and has {count}");
        check_steps(count as u64)?;
        let mut edges = Vec::new();
        let mut steps = 0;
        for (index, &corner) in corners.iter().enumerate() {
            ensure!(
                corner.is_finite(),
                BadValue,
                "corner {index} of the polygon is {corner}; use finite coordinates"
            );
            let edge = Edge::new(corner, corners[(index + 1) % count]);
            if edge.first_row < edge.end_row {
                steps += u64::from(edge.end_row.abs_diff(edge.first_row));
                check_steps(steps)?;
                edges.push(edge);
            }
        }
        edges.sort_unstable_by_key(|edge| edge.first_row);

        let mut bands = Bands::default();
        let mut waiting = edges.into_iter().peekable();
        let (mut active, mut crossings) = (Vec::new(), Vec::new());
        // A closed outline crosses every row between its lowest and its highest.
        let mut row = waiting.peek().map_or(0, |edge| edge.first_row);
        loop {
            active.extend(std::iter::from_fn(|| waiting.next_if(|edge| edge.first_row <= row)));
            active.retain(|edge| edge.end_row > row);
            if active.is_empty() {
                return Ok(bands.finish());
            }
            crossings.clear();
            crossings.extend(active.iter().map(|edge| edge.column_at(row)));
            crossings.sort_unstable();
            bands.push(row, row + 1, crossings.chunks_exact(2).map(|pair| (pair[0], pair[1])))?;
            row += 1;
        }
    }

    /// The pixels whose centres are inside the ellipse that fills `bounds`.
    pub fn ellipse(bounds: Rect) -> Result<Self> {
        if bounds.is_empty() {
            return Ok(Self::default());
        }
        check_steps(2 * u64::from(bounds.height))?;
        let (width, height) = (i128::from(bounds.width), i128::from(bounds.height));
        let mut bands = Bands::default();
        for row in bounds.y..clamped(bounds.top()) {
            // Distances from the middle are in half pixels, which makes them whole numbers.
            let up = 2 * (i128::from(row) - i128::from(bounds.y)) + 1 - height;
            let reach = (width * width * (height * height - up * up)).isqrt() / height;
            let inset = ((width - reach) / 2) as i64;
            let span = (clamped(i64::from(bounds.x) + inset), clamped(bounds.right() - inset));
            bands.push(row, row + 1, [span])?;
        }
        Ok(bands.finish())
    }

    /// The pixels in either region.
    pub fn union(&self, other: &Self) -> Result<Self> {
        self.combine(other, |mine, theirs| mine || theirs)
    }

    /// The pixels in this region that are not in `other`.
    pub fn difference(&self, other: &Self) -> Result<Self> {
        self.combine(other, |mine, theirs| mine && !theirs)
    }

    /// The pixels in both regions.
    pub fn intersection(&self, other: &Self) -> Result<Self> {
        self.combine(other, |mine, theirs| mine && theirs)
    }

    /// Rectangles that cover it without overlap, from bottom to top and then from left to right.
    pub fn rects(&self) -> &[Rect] {
        &self.rects
    }

    /// Whether it holds the pixel at (`x`, `y`).
    pub fn contains(&self, x: i32, y: i32) -> bool {
        let band = band_at(&self.rects, y);
        let index = band.partition_point(|rect| rect.right() <= x.into());
        band.get(index).is_some_and(|rect| rect.x <= x)
    }

    /// The smallest rectangle around it, which is empty if the region is.
    pub fn bounds(&self) -> Rect {
        let (Some(first), Some(last)) = (self.rects.first(), self.rects.last()) else {
            return Rect::default();
        };
        let left = self.rects.iter().fold(first.x, |left, rect| left.min(rect.x));
        let right = self.rects.iter().fold(first.right(), |right, rect| right.max(rect.right()));
        between((left, right as i32), first.y, last.top() as i32)
    }

    /// Whether it holds no pixel.
    pub fn is_empty(&self) -> bool {
        self.rects.is_empty()
    }

    fn combine(&self, other: &Self, keep: fn(bool, bool) -> bool) -> Result<Self> {
        let rects = self.rects.iter().chain(other.rects.iter());
        let mut rows: Vec<i32> = rects.flat_map(|rect| [rect.y, rect.top() as i32]).collect();
        rows.sort();
        rows.dedup();

        let mut bands = Bands::default();
        let mut sides = Vec::new();
        let mut steps = 0;
        for (&bottom, &top) in rows.iter().zip(rows.iter().skip(1)) {
            sides.clear();
            for (owner, region) in [self, other].into_iter().enumerate() {
                let band = band_at(&region.rects, bottom).iter();
                sides.extend(band.flat_map(|rect| [(rect.x, owner), (rect.right() as i32, owner)]));
            }
            steps += sides.len() as u64;
            check_steps(steps)?;
            // The stable sort merges two sorted runs in one pass.
            sides.sort();
            let mut inside = [false; 2];
            let spans = sides.windows(2).filter_map(|pair| {
                inside[pair[0].1] ^= true;
                keep(inside[0], inside[1]).then_some((pair[0].0, pair[1].0))
            });
            bands.push(bottom, top, spans)?;
        }
        Ok(bands.finish())
    }
}

/// The rectangles that cover part of `row`.
fn band_at(rects: &[Rect], row: i32) -> &[Rect] {
    let above = &rects[rects.partition_point(|rect| rect.top() <= row.into())..];
    &above[..above.partition_point(|rect| rect.y <= row)]
}

fn between((left, right): Span, bottom: i32, top: i32) -> Rect {
    Rect::new(left, bottom, right.abs_diff(left), top.abs_diff(bottom))
}

fn clamped(coordinate: i64) -> i32 {
    coordinate.clamp(i32::MIN.into(), i32::MAX.into()) as i32
}

fn check_steps(steps: u64) -> Result<()> {
    ensure!(
        steps <= MAX_STEPS,
        LimitExceeded,
        "the region would take more than {MAX_STEPS} steps to work out; use a smaller or simpler \
         shape"
    );
    Ok(())
}

/// One side of a polygon, pointing up.
struct Edge {
    low: Vec2,
    high: Vec2,
    first_row: i32,
    end_row: i32,
}

impl Edge {
    fn new(a: Vec2, b: Vec2) -> Self {
        let (low, high) = if a.y <= b.y { (a, b) } else { (b, a) };
        let row = |corner: Vec2| first_centre_from(corner.y.into());
        Self { low, high, first_row: row(low), end_row: row(high) }
    }

    /// The first column whose centre is not left of the edge, in `row`.
    fn column_at(&self, row: i32) -> i32 {
        let [x0, y0, x1, y1] = [self.low.x, self.low.y, self.high.x, self.high.y].map(f64::from);
        first_centre_from(x0 + (f64::from(row) + 0.5 - y0) * (x1 - x0) / (y1 - y0))
    }
}

/// The first pixel whose centre is at `coordinate` or past it.
fn first_centre_from(coordinate: f64) -> i32 {
    (coordinate - 0.5).ceil() as i32
}

/// Builds the canonical form from bands given bottom first.
#[derive(Default)]
struct Bands {
    rects: Vec<Rect>,
    /// Where the top band starts in `rects`.
    top_band: usize,
    spans: Vec<Span>,
}

impl Bands {
    /// Adds a band. Its spans run from left to right, and may be empty or touch.
    fn push(&mut self, bottom: i32, top: i32, spans: impl IntoIterator<Item = Span>) -> Result<()> {
        self.spans.clear();
        for (left, right) in spans.into_iter().filter(|(left, right)| left < right) {
            match self.spans.last_mut() {
                Some(last) if last.1 == left => last.1 = right,
                _ => self.spans.push((left, right)),
            }
        }
        let below = &mut self.rects[self.top_band..];
        let touches = below.first().is_some_and(|rect| rect.top() == bottom.into());
        let spans_below = below.iter().map(|rect| (rect.x, rect.right() as i32));
        if touches && spans_below.eq(self.spans.iter().copied()) {
            below.iter_mut().for_each(|rect| rect.height += top.abs_diff(bottom));
            return Ok(());
        }
        ensure!(
            self.rects.len() + self.spans.len() <= Region::MAX_RECTS,
            LimitExceeded,
            "the region would need more than {} rectangles; use a smaller or simpler shape",
            Region::MAX_RECTS
        );
        self.top_band = self.rects.len();
        self.rects.extend(self.spans.iter().map(|&span| between(span, bottom, top)));
        Ok(())
    }

    fn finish(self) -> Region {
        Region { rects: self.rects.into() }
    }
}
