//! The window's own 2D content, as a toolkit would draw it, and the shapes that its buttons pick.

use std::f32::consts::TAU;

use aglow::{Rect, Region, Result, Size};
use glam::Vec2;
use image::RgbImage;

/// How many shapes there are.
pub const OUTLINES: usize = 3;

const PAPER: [u8; 3] = [232, 234, 238];
const PINSTRIPE: [u8; 3] = [222, 225, 231];
const PANEL: [u8; 3] = [200, 205, 214];
const INK: [u8; 3] = [70, 78, 96];
const ACCENT: [u8; 3] = [40, 120, 240];
const WHITE: [u8; 3] = [255; 3];

/// A part of `whole`, in shares of its width and height.
fn part(whole: Rect, x: f32, y: f32, width: f32, height: f32) -> Rect {
    let scale = Vec2::new(whole.width as f32, whole.height as f32);
    let (low, size) = (Vec2::new(x, y) * scale, (Vec2::new(width, height) * scale).ceil());
    Rect::new(whole.x + low.x as i32, whole.y + low.y as i32, size.x as u32, size.y as u32)
}

/// One of the shapes, stretched to `bounds`.
fn outline(which: usize, bounds: Rect) -> Result<Region> {
    let within = |x, y, width, height| part(bounds, x, y, width, height);
    match which {
        // A cloud, from a union of ellipses.
        0 => [
            (0.0, 0.1, 0.5),
            (0.16, 0.0, 0.68),
            (0.5, 0.12, 0.5),
            (0.1, 0.42, 0.5),
            (0.38, 0.44, 0.56),
        ]
        .into_iter()
        .try_fold(Region::default(), |cloud, (x, y, side)| {
            cloud.union(&Region::ellipse(within(x, y, side, side))?)
        }),
        // A star, from a polygon.
        1 => {
            let half = Vec2::new(bounds.width as f32, bounds.height as f32) / 2.0;
            let corner = |i: u8| {
                let reach = if i.is_multiple_of(2) { 1.0 } else { 0.68 };
                let offset = Vec2::from_angle(f32::from(i) * TAU / 24.0) * reach + 1.0;
                Vec2::new(bounds.x as f32, bounds.y as f32) + offset * half
            };
            Region::polygon(&(0..24).map(corner).collect::<Vec<_>>())
        }
        // Four panes, from a difference of rectangles.
        _ => Region::from(bounds)
            .difference(&within(0.48, 0.0, 0.04, 1.0).into())?
            .difference(&within(0.0, 0.475, 1.0, 0.05).into()),
    }
}

/// The controls of a window of `size`, with one shape picked.
#[derive(Clone, Copy, PartialEq)]
pub struct Controls {
    pub size: Size,
    pub outline: usize,
}

impl Controls {
    /// A part of the window, in shares of its width and height.
    pub fn part(self, x: f32, y: f32, width: f32, height: f32) -> Rect {
        part(self.size.into(), x, y, width, height)
    }

    /// The rectangle that the 3D surface takes.
    pub fn stage(self) -> Rect {
        self.part(0.24, 0.05, 0.72, 0.9)
    }

    fn button(self, which: usize) -> Rect {
        self.part(0.03, 0.62 - 0.24 * which as f32, 0.14, 0.2)
    }

    /// A slider that lies across the stage, and shows which shape is picked.
    fn slider(self) -> Rect {
        self.part(0.72, 0.2, 0.26, 0.08)
    }

    pub fn button_at(self, at: Vec2) -> Option<usize> {
        let pixel = Rect::new(at.x as i32, at.y as i32, 1, 1);
        (0..OUTLINES).find(|&which| self.button(which).encloses(pixel))
    }

    /// The picked shape, less the slider, which would otherwise be covered.
    pub fn clip_region(self) -> Result<Region> {
        outline(self.outline, self.stage())?.difference(&self.slider().into())
    }

    pub fn paint(self) -> Result<RgbImage> {
        let Size { width, height } = self.size;
        let stripe = |_, y| if y % 8 < 4 { PAPER } else { PINSTRIPE }.into();
        let mut picture = RgbImage::from_fn(width, height, stripe);
        let mut fill = |region: Region, color: [u8; 3]| {
            for rect in region.rects().iter().map(|rect| rect.intersect(self.size.into())) {
                let (left, top) = (rect.x as u32, height - rect.top() as u32);
                for (x, y) in (0..rect.width).flat_map(|x| (0..rect.height).map(move |y| (x, y))) {
                    picture.put_pixel(left + x, top + y, color.into());
                }
            }
        };
        fill(self.part(0.0, 0.0, 0.2, 1.0).into(), PANEL);
        for which in 0..OUTLINES {
            let (face, icon) = if which == self.outline { (ACCENT, WHITE) } else { (WHITE, INK) };
            fill(self.button(which).offset(2, -2).into(), INK);
            fill(self.button(which).into(), face);
            fill(outline(which, part(self.button(which), 0.15, 0.18, 0.7, 0.64))?, icon);
        }
        let (slider, along) = (self.slider(), 0.08 + 0.37 * self.outline as f32);
        fill(slider.into(), PANEL);
        fill(part(slider, 0.08, 0.44, 0.84, 0.12).into(), INK);
        fill(Region::ellipse(part(slider, along, 0.24, 0.1, 0.52))?, ACCENT);
        Ok(picture)
    }
}
