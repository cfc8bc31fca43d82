//! A texture and a buffer, beside the plain arrays that say what they hold.

use aglow::*;
use fastrand::Rng;

use crate::gallery::{Color, MANY, mesh_of, square, strip};

const SIDE: u32 = 8;

pub struct Witness {
    context: Context,
    texture: Texture,
    texels: Vec<Color>,
    mesh: Mesh,
    color: Color,
}

impl Witness {
    pub fn new(mut context: Context) -> Self {
        let (texels, color) = (vec![[0; 4]; (SIDE * SIDE) as usize], [0; 4]);
        let texture = context.create_texture(square(SIDE, texels.as_flattened())).unwrap();
        let buffer = context.create_buffer(&strip(color, MANY), Usage::Static).unwrap();
        let pbuffer = context.create_pbuffer((1, 1)).unwrap();
        context.attach_pbuffer(&pbuffer).unwrap();
        Self { context, texture, texels, mesh: mesh_of(&buffer).unwrap(), color }
    }

    pub fn edit(&mut self, random: &mut Rng) {
        self.color = random.u32(..).to_ne_bytes();
        let (x, y) = (random.u32(..SIDE), random.u32(..SIDE));
        self.texels[(y * SIDE + x) as usize] = self.color;
        self.context.update_texture(&self.texture, (x, y), square(1, &self.color)).unwrap();
        self.context.update_buffer(self.mesh.vertex_buffer(), 0, &strip(self.color, 4)).unwrap();
        if random.bool() {
            self.context.flush().unwrap();
        }
    }

    pub fn check(&mut self) {
        let (layout, order) = (PixelLayout::Rgba8, RowOrder::BottomFirst);
        let read = self.context.read_texture(&self.texture, Plane::DEFAULT, layout, order);
        assert_eq!(read.unwrap().bytes(), self.texels.as_flattened());
        // Another thread may lose the device between the draw and the read, and that is announced.
        loop {
            self.context.take_renderer_change();
            self.context.draw(&self.mesh).unwrap();
            let drawn = self.context.screenshot().unwrap().rgba8(0, 0);
            let change = self.context.take_renderer_change();
            if change.is_none_or(|change| change.cause != ChangeCause::DeviceLost) {
                return assert_eq!(drawn, Some(self.color));
            }
        }
    }
}
