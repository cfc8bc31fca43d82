//! Compares pictures, and saves them when they differ.

use std::fmt;
use std::path::PathBuf;

use image::{Rgba, RgbaImage};

/// How alike two pictures are.
///
/// A pixel is *covered* unless both pictures show the background there, which is the commonest
/// colour that they agree on. So a wide empty margin cannot hide a small wrong shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Comparison {
    /// How many pixels are covered.
    pub covered: usize,
    /// How many pixels differ by more than the tolerance in some channel, alpha included.
    pub differing: usize,
    /// The share of the covered pixels that are within the tolerance; 1 if none is covered.
    pub fraction_within: f64,
    /// The largest difference in any channel.
    pub worst_difference: u8,
    /// The first pixel with that difference, from the top left.
    pub worst_at: (u32, u32),
}

impl fmt::Display for Comparison {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{} of {} covered pixels differ ({:.3}% are within), by up to {} levels at {:?}",
            self.differing,
            self.covered,
            self.fraction_within * 100.0,
            self.worst_difference,
            self.worst_at
        )
    }
}

/// Compares two pictures of one size, allowing `tolerance` levels in each channel.
#[track_caller]
pub fn compare(a: &RgbaImage, b: &RgbaImage, tolerance: u8) -> Comparison {
    assert_eq!(a.dimensions(), b.dimensions(), "the pictures differ in size");
    let (mut differing, mut worst_difference, mut worst_at) = (0, 0, (0, 0));
    for ((x, y, left), right) in a.enumerate_pixels().zip(b.pixels()) {
        let difference = difference(left, right);
        differing += usize::from(difference > tolerance);
        if difference > worst_difference {
            (worst_difference, worst_at) = (difference, (x, y));
        }
    }
    let covered = a.pixels().len() - background_pixels(a, b);
    let fraction_within = 1.0 - differing as f64 / covered.max(1) as f64;
    Comparison { covered, differing, fraction_within, worst_difference, worst_at }
}

/// Fails unless the pictures are equal in every bit.
#[track_caller]
pub fn assert_same(a: &RgbaImage, b: &RgbaImage) {
    if a != b {
        assert_close(a, b, 0, 1.0);
    }
}

/// Fails unless at least `min_fraction` of the covered pixels are within `levels` of each other.
///
/// A failure saves both pictures and their difference under `target/test-pictures`.
#[track_caller]
pub fn assert_close(a: &RgbaImage, b: &RgbaImage, levels: u8, min_fraction: f64) {
    let save_both =
        || format!("  {}\n  {}", save_picture("a", a).display(), save_picture("b", b).display());
    let (size_a, size_b) = (a.dimensions(), b.dimensions());
    assert!(size_a == size_b, "the sizes differ: {size_a:?} and {size_b:?}\n{}", save_both());
    let comparison = compare(a, b, levels);
    assert!(
        comparison.fraction_within >= min_fraction,
        "wanted {}% within {levels} levels, but {comparison}\n{}\n  {}",
        min_fraction * 100.0,
        save_both(),
        save_picture("difference", &difference_picture(a, b, levels)).display()
    );
}

/// Saves a picture under `target/test-pictures`, named for the current test and `label`.
pub fn save_picture(label: &str, picture: &RgbaImage) -> PathBuf {
    // A test binary is target/PROFILE/deps/NAME-HASH.
    let binary = std::env::current_exe().expect("find the test binary");
    let folder = binary.ancestors().nth(3).expect("find the target folder").join("test-pictures");
    std::fs::create_dir_all(&folder).expect("create the pictures' folder");
    let name = format!("{}-{label}", std::thread::current().name().unwrap_or("test"));
    let name = name.replace(|letter: char| !letter.is_alphanumeric() && letter != '_', "-");
    let path = folder.join(name + ".png");
    picture.save(&path).expect("save a picture");
    path
}

fn difference(a: &Rgba<u8>, b: &Rgba<u8>) -> u8 {
    a.0.iter().zip(b.0).fold(0, |worst, (a, b)| worst.max(a.abs_diff(b)))
}

fn background_pixels(a: &RgbaImage, b: &RgbaImage) -> usize {
    let agreed = a.pixels().zip(b.pixels()).filter(|(a, b)| a == b);
    let mut colors: Vec<u32> = agreed.map(|(color, _)| u32::from_ne_bytes(color.0)).collect();
    colors.sort_unstable();
    colors.chunk_by(|a, b| a == b).map(<[u32]>::len).max().unwrap_or(0)
}

/// Black where equal, blue where within the tolerance, and red beyond it.
fn difference_picture(a: &RgbaImage, b: &RgbaImage, tolerance: u8) -> RgbaImage {
    RgbaImage::from_fn(a.width(), a.height(), |x, y| {
        Rgba(match difference(a.get_pixel(x, y), b.get_pixel(x, y)) {
            0 => [0, 0, 0, 255],
            small if small <= tolerance => [0, 0, 160, 255],
            large => [128 + large / 2, 0, 0, 255],
        })
    })
}
