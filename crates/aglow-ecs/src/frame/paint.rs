//! Draws the meshes that one view sees.

use aglow::glam::{Mat4, Vec4};
use aglow::{
    AlphaTest, Blend, BlendFactor, Compare, Cull, Light, Lighting, MAX_LIGHTS, Reflectance, Result,
    TexCoords, Winding,
};

use super::batches::{Batch, Batches, Item, shading_of};
use super::eye::Eye;
use super::plan::Plan;
use crate::live::Tools;
use crate::live::uploads::{Allowance, Unready};
use crate::report::Faults;
use crate::scene::texture::TextureSource;
use crate::{AlphaMode, FrameStats, Lens, Shading, Texture};

const ADD: Blend = Blend::new(BlendFactor::SrcAlpha, BlendFactor::One)
    .src_alpha(BlendFactor::Zero)
    .dst_alpha(BlendFactor::One);

/// Lists that are kept between frames, so that a steady frame allocates nothing.
#[derive(Default)]
pub(crate) struct Scratch {
    pub allowance: Allowance,
    /// The depth in eye space, the batch's slot, whether it is mirrored, and the item's place.
    blended: Vec<(f32, u32, bool, u32)>,
    lights: Vec<(Light, f32, u32)>,
}

pub(crate) struct Painter<'a, 't> {
    pub tools: &'a mut Tools<'t>,
    pub eye: &'a Eye,
    pub scratch: &'a mut Scratch,
    pub faults: &'a mut Faults,
    pub stats: &'a mut FrameStats,
    /// The look that the context has.
    pub look: Option<u64>,
}

impl Painter<'_, '_> {
    pub fn paint(&mut self, batches: &Batches, plan: &Plan) -> Result<()> {
        scope!("view");
        self.set_lights(plan)?;
        self.tools.context.set_fog(self.eye.view.fog);
        let mut blended = std::mem::take(&mut self.scratch.blended);
        blended.clear();
        // Mirrored meshes need another winding, so they come after all the others.
        for mirrored in [false, true] {
            for (slot, batch) in batches.iter() {
                let (eye, mut culled) = (self.eye, 0);
                let items = batch.items[usize::from(mirrored)].iter().zip(0..);
                let seen = items.filter(|(item, _)| {
                    eye.layers.meets(item.layers) && {
                        let is_in_view = eye.has_in_view(item.bounds);
                        culled += usize::from(!is_in_view);
                        is_in_view
                    }
                });
                if batch.material.alpha.blends() {
                    let depth = Mat4::from(eye.from_world).row(2);
                    let depth = |item: &Item| depth.dot(item.bounds.with_w(1.0));
                    blended.extend(seen.map(|(item, place)| (depth(item), slot, mirrored, place)));
                } else {
                    self.draw(batch, mirrored, seen.map(|(item, _)| item));
                }
                self.stats.culled += culled;
            }
        }
        blended.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then((a.1, a.3).cmp(&(b.1, b.3))));
        for run in blended.chunk_by(|a, b| (a.1, a.2) == (b.1, b.2)) {
            let (_, slot, mirrored, _) = run[0];
            let Some(batch) = batches.get(slot) else { continue };
            let items = &batch.items[usize::from(mirrored)];
            self.draw(batch, mirrored, run.iter().map(|entry| &items[entry.3 as usize]));
        }
        self.scratch.blended = blended;
        Ok(())
    }

    fn set_lights(&mut self, plan: &Plan) -> Result<()> {
        let (eye, lights) = (self.eye, &mut self.scratch.lights);
        lights.clear();
        for (entity, light, place, _) in plan.lights.iter().filter(|it| eye.layers.meets(it.3)) {
            let (light, brightness) = light.in_eye_space(&(eye.from_world * *place));
            lights.push((
                light.color(light.diffuse * eye.view.exposure),
                brightness,
                entity.index_u32(),
            ));
        }
        lights.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.2.cmp(&b.2)));
        let mut lights = lights.iter().map(|entry| entry.0);
        (0..MAX_LIGHTS).try_for_each(|index| self.tools.context.set_light(index, lights.next()))
    }

    #[inline]
    fn draw<'i>(&mut self, batch: &Batch, mirrored: bool, items: impl Iterator<Item = &'i Item>) {
        let mut items = items.peekable();
        if items.peek().is_none() {
            return;
        }
        let mesh = match self.prepare(batch, mirrored) {
            Ok(mesh) => mesh,
            Err(Unready::Waiting) => return self.stats.waiting += items.count(),
            Err(Unready::Failed(error)) => {
                return items.for_each(|item| self.faults.report(item.entity, error.clone()));
            }
        };
        let (context, from_world) = (&mut *self.tools.context, self.eye.from_world);
        items.for_each(|item| {
            context.set_model_view((from_world * item.place).into());
            context.set_color(item.color);
            match context.draw(&mesh) {
                Ok(()) => self.stats.drawn += 1,
                Err(error) => self.faults.report(item.entity, error),
            }
        });
    }

    fn prepare(&mut self, batch: &Batch, mirrored: bool) -> Result<aglow::Mesh, Unready> {
        let Tools { context, uploads, .. } = &mut *self.tools;
        let mesh = uploads.mesh(&batch.mesh.0, context, &mut self.scratch.allowance)?;
        let is_turned = mirrored != self.eye.mirrors;
        context.set_winding(if is_turned { Winding::Clockwise } else { Winding::CounterClockwise });
        if self.look != Some(batch.look) {
            self.set_look(batch)?;
            self.look = Some(batch.look);
        }
        Ok(mesh)
    }

    fn texture(&mut self, texture: &Texture) -> Result<aglow::Texture, Unready> {
        let Tools { context, uploads, targets, group } = &mut *self.tools;
        let found = match &texture.source {
            TextureSource::Data(data) => {
                uploads.texture(data, context, &mut self.scratch.allowance)?
            }
            TextureSource::Target(shown) => targets.texture(*shown, self.eye.target, *group)?,
        };
        Ok(texture.sampler.map(|sampler| found.with_sampler(sampler)).unwrap_or(found))
    }

    fn program(&mut self, wanted: &crate::Program) -> Result<aglow::Program, Unready> {
        let mut program = self.tools.uploads.program(&wanted.code, self.tools.context)?;
        for (name, set) in &wanted.values.uniforms {
            set(&mut program, name)?;
        }
        for (name, texture) in &wanted.values.textures {
            program.set_texture(name, &self.texture(texture)?)?;
        }
        Ok(program)
    }

    /// Changes nothing unless it succeeds.
    fn set_look(&mut self, Batch { material, mesh, .. }: &Batch) -> Result<(), Unready> {
        let program = material.program.as_ref().map(|it| self.program(it)).transpose()?;
        let texture = material.texture.as_ref().filter(|_| program.is_none());
        let texture = texture.map(|texture| self.texture(texture)).transpose()?;
        let (context, eye) = (&mut *self.tools.context, self.eye);
        context.set_program(program.as_ref());
        context.set_texture(texture.as_ref());
        let mut stage = material.stage();
        if matches!(stage.coords, TexCoords::Reflection | TexCoords::Normal) {
            stage.matrix *= Mat4::from_mat3a(eye.from_world.matrix3.inverse());
        }
        context.set_texture_stage(stage);
        context.set_cull(if material.double_sided { Cull::None } else { Cull::Back });
        context.set_point_size(material.thickness);
        context.set_line_width(material.thickness);
        context.set_depth_test(eye.depth_test().write(!material.alpha.blends()));
        let (blend, test) = match material.alpha {
            AlphaMode::Opaque => (None, Some(AlphaTest::DEFAULT)),
            AlphaMode::Mask(cutoff) => {
                (None, Some(AlphaTest::new(Compare::GreaterOrEqual, cutoff)))
            }
            AlphaMode::Blend => (Some(Blend::ALPHA), None),
            AlphaMode::Premultiplied => (Some(Blend::PREMULTIPLIED), None),
            AlphaMode::Add => (Some(ADD), None),
        };
        context.set_blend(blend);
        context.set_alpha_test(test.map(|test| test.opaque(true)));
        let shading = shading_of(material, mesh);
        let is_parallel = match eye.view.lens {
            Lens::Matrix(matrix) | Lens::ReversedDepth(matrix) => matrix.row(3) == Vec4::W,
            lens => matches!(lens, Lens::Orthographic { .. }),
        };
        let lighting = Lighting::DEFAULT
            .ambient(eye.view.ambient * eye.view.exposure)
            .local_viewer(!is_parallel);
        let lighting =
            lighting.two_sided(material.double_sided).per_pixel(shading == Shading::PerPixel);
        context.set_lighting((shading != Shading::Unlit).then_some(lighting));
        let surface = Reflectance::DEFAULT.specular(material.specular).emission(material.emission);
        context.set_reflectance(surface.shininess(material.shininess));
        Ok(())
    }
}
