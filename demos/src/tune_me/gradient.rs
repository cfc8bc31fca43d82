//! The exercise's data: a gradient, a needlessly fine mesh, and the order of the patches.

use aglow::glam::{Vec2, Vec3};

/// The side of the gradient, in texels.
pub(super) const SIDE: u32 = 1024;
/// 201 × 201 quads are 161,604 vertices.
const QUADS_A_SIDE: u16 = 201;
const PATCHES_A_SIDE: u16 = 14;

/// The gradient as `Rgba4444`, dithered. No texel is black.
pub(super) fn packed() -> Vec<u16> {
    const DITHER: [f32; 4] = [0.125, 0.625, 0.875, 0.375];
    let [blue, teal, pink, gold] =
        [[3.0, 5.0, 15.0], [1.0, 14.0, 11.0], [15.0, 2.0, 8.0], [15.0, 13.0, 2.0]].map(Vec3::from);
    let mut texels = Vec::with_capacity((SIDE * SIDE) as usize);
    for y in 0..SIDE {
        let up = y as f32 / SIDE as f32;
        let (left, right) = (blue.lerp(pink, up), teal.lerp(gold, up));
        texels.extend((0..SIDE).map(|x| {
            let color = left.lerp(right, x as f32 / SIDE as f32);
            let dither = DITHER[(y % 2 * 2 + x % 2) as usize];
            let level = |channel: f32| (channel + dither) as u16;
            level(color.x) << 12 | level(color.y) << 8 | level(color.z) << 4 | 15
        }));
    }
    texels
}

/// The same texels as `Rgba8`.
pub(super) fn widened(packed: &[u16]) -> Vec<[u8; 4]> {
    let widen = |bits: u16| (bits & 15) as u8 * 17;
    packed
        .iter()
        .map(|&bits| [widen(bits >> 12), widen(bits >> 8), widen(bits >> 4), 255])
        .collect()
}

/// The corners of a cell of a grid that fills the viewport, less a margin. It is a share of the cell.
fn cell(index: u16, cells_a_side: u16, margin: f32) -> [Vec2; 4] {
    let origin = Vec2::new((index % cells_a_side).into(), (index / cells_a_side).into());
    let (low, high) = (margin, 1.0 - margin);
    [(low, low), (high, low), (high, high), (low, high)]
        .map(|corner| (origin + Vec2::from(corner)) / f32::from(cells_a_side) * 2.0 - 1.0)
}

/// The position and the texture coordinates of each corner of each quad. They twist the gradient.
pub(super) fn mesh() -> Vec<(Vec3, Vec2)> {
    let vertex = |at: Vec2| {
        let twist = Vec2::from_angle(2.5 * (1.0 - at.length()).max(0.0).powi(2));
        (at.extend(0.0), twist.rotate(at) * 0.49 + 0.5)
    };
    (0..QUADS_A_SIDE * QUADS_A_SIDE).flat_map(|i| cell(i, QUADS_A_SIDE, 0.0).map(vertex)).collect()
}

/// Every patch, in a random order that is the same in each run.
pub(super) fn patches() -> Vec<[Vec2; 4]> {
    let mut patches: Vec<_> =
        (0..PATCHES_A_SIDE * PATCHES_A_SIDE).map(|i| cell(i, PATCHES_A_SIDE, 0.04)).collect();
    fastrand::Rng::with_seed(11).shuffle(&mut patches);
    patches
}
