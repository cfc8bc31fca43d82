use aglow_testkit::{assert_close, assert_same, compare};
use image::{Rgba, RgbaImage};

use super::panic_message;

/// A 10×10 square on a wide background.
fn square(red: u8) -> RgbaImage {
    let inside = |x, y| (20..30).contains(&x) && (40..50).contains(&y);
    RgbaImage::from_fn(200, 200, |x, y| Rgba([if inside(x, y) { red } else { 9 }, 0, 0, 255]))
}

#[test]
fn only_covered_pixels_count() {
    let mut flawed = square(202);
    flawed[(25, 45)].0[3] = 215;
    let comparison = compare(&square(200), &flawed, 2);
    assert_eq!((comparison.covered, comparison.differing), (100, 1));
    assert_eq!((comparison.worst_difference, comparison.worst_at), (40, (25, 45)));
    assert_eq!(comparison.fraction_within, 0.99);
    assert_eq!(compare(&square(200), &flawed, 1).fraction_within, 0.0);
    assert_close(&square(200), &flawed, 2, 0.99);
}

#[test]
fn a_wide_background_does_not_hide_a_missing_shape() {
    let message = panic_message(|| assert_close(&square(200), &square(9), 3, 0.99));
    assert!(message.contains("100 of 100"), "{message}");
    let saved: Vec<_> = message
        .lines()
        .skip(1)
        .map(|path| image::open(path.trim()).unwrap().into_rgba8())
        .collect();
    assert_same(&saved[0], &square(200));
    assert_same(&saved[1], &square(9));
    assert_eq!(saved[2].pixels().filter(|pixel| pixel[0] > 0).count(), 100);
}

#[test]
fn same_means_every_level_and_the_size() {
    assert!(panic_message(|| assert_same(&square(1), &square(2))).contains("up to 1 levels"));
    let (wide, tall) = (RgbaImage::new(2, 1), RgbaImage::new(1, 2));
    assert!(panic_message(|| assert_same(&wide, &tall)).contains("sizes differ"));
}
