//! A true reflection. Each frame, the world is drawn from the middle of a mirror ball into the six
//! faces of a cube pbuffer, which is then the ball's texture. Nothing is copied.

use std::f32::consts::{FRAC_PI_2, TAU};

use aglow::{
    Clear, Context, CubeFace, Cull, Fog, FormatRequest, Mesh, Mipmaps, Pbuffer, PbufferOptions,
    StateGroups, TexCoords, Texture, TextureKind, TextureOptions, TextureStage, Window,
};
use glam::camera::rh::{proj::opengl::perspective, view::look_at_mat4};
use glam::{Mat3, Mat4, Quat, Vec3};
use image::RgbImage;

use crate::shell::{Demo, Frame, Key, NoFlags, Result, Setup};
use crate::studio;

/// Where each face looks, and which way is up in it, as OpenGL defines them.
const FACES: [(CubeFace, Vec3, Vec3); 6] = [
    (CubeFace::PositiveX, Vec3::X, Vec3::NEG_Y),
    (CubeFace::NegativeX, Vec3::NEG_X, Vec3::NEG_Y),
    (CubeFace::PositiveY, Vec3::Y, Vec3::Z),
    (CubeFace::NegativeY, Vec3::NEG_Y, Vec3::NEG_Z),
    (CubeFace::PositiveZ, Vec3::Z, Vec3::NEG_Y),
    (CubeFace::NegativeZ, Vec3::NEG_Z, Vec3::NEG_Y),
];
const HORIZON: Vec3 = Vec3::new(1.0, 0.8, 0.62);
const ZENITH: Vec3 = Vec3::new(0.1, 0.28, 0.7);
const SUN: Vec3 = Vec3::new(-0.4, 0.8, 0.5);
const WORLD_RADIUS: f32 = 40.0;
const RINGS: u8 = 7;

pub struct Cubemap {
    context: Context,
    window: Window,
    cube: Pbuffer,
    world: World,
    /// The first is shown.
    mirrors: [Mesh; 2],
}

impl Demo for Cubemap {
    type Flags = NoFlags;
    const KEYS: &str = "Space: ball or knot";

    fn new(_: NoFlags, setup: &mut Setup) -> Result<Self> {
        let request = FormatRequest::rgba().double_buffered().depth(24);
        let mut context = Context::new(&setup.library().choose_format(&request)?)?;
        context.set_swap_interval(setup.options().interval());
        let window = setup.window()?;
        context.attach_window(&window)?;

        let side = (setup.options().size.height / 2).clamp(16, 1024);
        let options = PbufferOptions::new().kind(TextureKind::Cube).label("surroundings");
        let cube = context.create_pbuffer_with((side, side), &options)?;
        let world = World::new(&mut context)?;
        let mirrors = [studio::ball(&mut context, 48)?, studio::knot(&mut context)?];
        Ok(Self { context, window, cube, world, mirrors })
    }

    fn frame(&mut self, frame: &Frame) -> Result<()> {
        let Self { context, world, .. } = self;
        // Every face is drawn again, so it does not matter if a lost device has left them blank.
        for (face, ahead, up) in FACES {
            context.attach_pbuffer_plane(&self.cube, face)?;
            context.reset_state(StateGroups::all());
            context.set_projection(perspective(FRAC_PI_2, 1.0, 0.2, 2.0 * WORLD_RADIUS));
            world.draw(context, look_at_mat4(Vec3::ZERO, ahead, up), frame.time)?;
        }

        context.attach_window(&self.window)?;
        context.reset_state(StateGroups::all());
        let from = Quat::from_rotation_y(0.4 - frame.time * 0.1) * Vec3::new(0.0, 0.17, 1.0);
        let view = studio::camera(context, from, 1.7);
        world.draw(context, view, frame.time)?;

        // Reflections come out in eye space, and the cube is in world space.
        let to_world = Mat4::from_mat3(Mat3::from_mat4(view).transpose());
        context.set_lighting(None);
        context.set_texture(self.cube.texture());
        context.set_texture_stage(
            TextureStage::DEFAULT.coords(TexCoords::Reflection).matrix(to_world),
        );
        context.set_color([0.88, 0.9, 0.94, 1.0]);
        context.set_model_view(view * studio::tumble(frame.time));
        context.draw(&self.mirrors[0])?;
        Ok(context.swap_buffers()?)
    }

    fn context(&mut self) -> Option<&mut Context> {
        Some(&mut self.context)
    }

    fn key(&mut self, key: Key) -> Result<()> {
        if key == Key::Char(' ') {
            self.mirrors.reverse();
        }
        Ok(())
    }
}

/// All but the mirror.
struct World {
    dome: Mesh,
    sky: Texture,
    floor: Mesh,
    tiles: Texture,
    ring: Mesh,
}

impl World {
    fn new(context: &mut Context) -> aglow::Result<Self> {
        let sky = RgbImage::from_fn(1, 128, |_, row| {
            let height = (1.0 - row as f32 / 63.0).max(0.0);
            let color = ZENITH.lerp(HORIZON, (1.0 - height).powi(5));
            (color * 255.0).round().as_u8vec3().to_array().into()
        });
        let tiles = RgbImage::from_fn(128, 128, |x, y| {
            if (x < 64) == (y < 64) { [240, 232, 220] } else { [50, 56, 76] }.into()
        });
        let clamped = aglow::Sampler::DEFAULT.wrap(aglow::Wrap::ClampToEdge);
        let mipmapped = TextureOptions::new().mipmaps(Mipmaps::Generated);
        Ok(Self {
            dome: studio::ball(context, 12)?,
            sky: context.create_texture(&sky)?.with_sampler(clamped),
            floor: studio::floor(context)?,
            tiles: context.create_texture_with(&tiles, &mipmapped)?,
            ring: studio::ring(context)?,
        })
    }

    fn draw(&self, context: &mut Context, view: Mat4, time: f32) -> aglow::Result<()> {
        context.clear(Clear::NONE.depth(1.0))?;
        context.set_cull(Cull::None);
        context.set_texture(&self.sky);
        let everywhere = Mat4::from_scale(Vec3::splat(WORLD_RADIUS));
        context.set_model_view(view * everywhere);
        context.draw(&self.dome)?;

        context.set_texture(&self.tiles);
        context
            .set_texture_stage(TextureStage::DEFAULT.matrix(Mat4::from_scale(Vec3::splat(32.0))));
        context.set_fog(Fog::linear(6.0, 0.8 * WORLD_RADIUS).color(HORIZON));
        context.set_model_view(view * Mat4::from_translation(Vec3::Y * -1.4) * everywhere);
        context.draw(&self.floor)?;

        context.reset_state(StateGroups::TEXTURE | StateGroups::FOG);
        studio::light(context, view.transform_vector3(SUN))?;
        for ring in 0..RINGS {
            let turn = f32::from(ring) / f32::from(RINGS);
            let angle = turn * TAU + time * 0.4;
            let place =
                Quat::from_rotation_y(angle) * Vec3::new(2.2, 0.6 * (2.0 * angle).sin(), 0.0);
            let spin = Quat::from_rotation_x(time + angle) * Quat::from_rotation_y(2.0 * angle);
            context.set_color(studio::hue(turn));
            context.set_model_view(
                view * Mat4::from_scale_rotation_translation(Vec3::splat(0.45), spin, place),
            );
            context.draw(&self.ring)?;
        }
        Ok(())
    }
}
