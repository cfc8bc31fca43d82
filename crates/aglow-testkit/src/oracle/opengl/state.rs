//! Sets OpenGL's state.

use aglow::glam::{Mat4, Vec3, Vec4};
use aglow::{ClipDepth, ColorMask, Cull, Fog, Light, Lighting, StencilTest, Winding};

use super::{Player, names};
use crate::gl::constants::*;
use crate::oracle::State;

fn opaque(color: Vec3) -> [f32; 4] {
    color.extend(1.0).into()
}

impl Player<'_> {
    pub(super) fn set(&mut self, state: State) {
        let (gl, shadow) = (&self.gl, &mut self.shadow);
        match state {
            State::Viewport(rect) => gl.Viewport(rect.x, rect.y, rect.width, rect.height),
            State::Scissor(rect) => {
                shadow.scissor = rect;
                gl.switch(SCISSOR_TEST, rect.is_some());
                let rect = rect.unwrap_or_default();
                gl.Scissor(rect.x, rect.y, rect.width, rect.height);
            }
            State::DepthRange(near, far) => gl.DepthRange(near.into(), far.into()),
            State::ClipDepth(ClipDepth::ZeroToOne) => gl.ClipControl(LOWER_LEFT, ZERO_TO_ONE),
            State::ClipDepth(_) => gl.ClipControl(LOWER_LEFT, NEGATIVE_ONE_TO_ONE),
            State::DepthTest(test) => {
                gl.switch(DEPTH_TEST, test.is_some());
                let test = test.unwrap_or_default();
                gl.DepthFunc(names::compare(test.compare));
                gl.DepthMask(test.write);
            }
            State::Stencil(sides) => self.set_stencil(sides),
            State::Blend(blend) => {
                gl.switch(BLEND, blend.is_some());
                let blend = blend.unwrap_or_default();
                let [src, dst, src_alpha, dst_alpha] =
                    [blend.src, blend.dst, blend.src_alpha, blend.dst_alpha].map(names::factor);
                gl.BlendFuncSeparate(src, dst, src_alpha, dst_alpha);
                gl.BlendEquationSeparate(
                    names::equation(blend.op),
                    names::equation(blend.alpha_op),
                );
            }
            State::BlendConstant(color) => gl.BlendColor(color.x, color.y, color.z, color.w),
            State::ColorMask(mask) => {
                let channels =
                    [ColorMask::RED, ColorMask::GREEN, ColorMask::BLUE, ColorMask::ALPHA];
                let [red, green, blue, alpha] = channels.map(|channel| mask.contains(channel));
                gl.ColorMask(red, green, blue, alpha);
            }
            State::Cull(cull) => {
                gl.switch(CULL_FACE, cull != Cull::None);
                gl.CullFace(match cull {
                    Cull::Front => FRONT,
                    Cull::Both => FRONT_AND_BACK,
                    Cull::Back | Cull::None => BACK,
                });
            }
            State::Winding(Winding::Clockwise) => gl.FrontFace(CW),
            State::Winding(Winding::CounterClockwise) => gl.FrontFace(CCW),
            State::PolygonOffset(offset) => {
                gl.switch(POLYGON_OFFSET_FILL, offset.is_some());
                let offset = offset.unwrap_or_default();
                gl.PolygonOffset(offset.factor, offset.units);
            }
            State::PointSize(size) => gl.PointSize(size),
            State::LineWidth(width) => gl.LineWidth(width),
            State::FlatShading(flat) => gl.ShadeModel(if flat { FLAT } else { SMOOTH }),
            State::Projection(matrix) => shadow.projection = matrix,
            State::ModelView(matrix) => shadow.model_view = shadow.caller.transform * matrix,
            State::Color(color) => shadow.color = shadow.caller.color * color,
            State::Lighting(lighting) => self.set_lighting(lighting),
            State::Light(number, light) => self.set_light(LIGHT0 + number as u32, light),
            State::Reflectance(reflectance) => shadow.reflectance = reflectance,
            State::Texture(unit, texture) => shadow.textures[unit] = texture,
            State::Stage(unit, stage) => shadow.stages[unit] = stage,
            State::Fog(fog) => self.set_fog(fog),
            State::AlphaTest(test) => {
                gl.switch(ALPHA_TEST, test.is_some());
                let test = test.unwrap_or_default();
                gl.AlphaFunc(names::compare(test.compare), test.reference);
            }
            State::Program(program) => shadow.program = program,
            State::PixelZoom(zoom) => gl.PixelZoom(zoom.x, zoom.y),
        }
    }

    fn set_stencil(&self, sides: Option<[StencilTest; 2]>) {
        let gl = &self.gl;
        gl.switch(STENCIL_TEST, sides.is_some());
        for (face, test) in [FRONT, BACK].into_iter().zip(sides.unwrap_or_default()) {
            let compare = names::compare(test.compare);
            gl.StencilFuncSeparate(face, compare, test.reference.into(), test.read_mask.into());
            gl.StencilMaskSeparate(face, test.write_mask.into());
            let [fail, depth_fail, pass] =
                [test.fail, test.depth_fail, test.pass].map(names::stencil_op);
            gl.StencilOpSeparate(face, fail, depth_fail, pass);
        }
    }

    fn set_lighting(&mut self, lighting: Option<Lighting>) {
        self.shadow.lighting = lighting;
        let gl = &self.gl;
        gl.switch(LIGHTING, lighting.is_some());
        let lighting = lighting.unwrap_or_default();
        gl.LightModelfv(LIGHT_MODEL_AMBIENT, &opaque(lighting.ambient));
        gl.LightModeli(LIGHT_MODEL_TWO_SIDE, lighting.two_sided.into());
        gl.LightModeli(LIGHT_MODEL_LOCAL_VIEWER, lighting.local_viewer.into());
        // With a vertex in every pixel, this is lighting for each pixel.
        let highlights = if lighting.per_pixel { SEPARATE_SPECULAR_COLOR } else { SINGLE_COLOR };
        gl.LightModeli(LIGHT_MODEL_COLOR_CONTROL, highlights);
    }

    fn set_light(&self, name: u32, light: Option<Light>) {
        self.gl.switch(name, light.is_some());
        let light = light.unwrap_or_default();
        self.load_matrix(MODELVIEW, Mat4::IDENTITY);
        let cutoff = if light.spot_cutoff > 90.0 { 180.0 } else { light.spot_cutoff };
        for (parameter, value) in [
            (POSITION, light.position.into()),
            (AMBIENT, opaque(light.ambient)),
            (DIFFUSE, opaque(light.diffuse)),
            (SPECULAR, opaque(light.specular)),
            (CONSTANT_ATTENUATION, [light.attenuation.x; 4]),
            (LINEAR_ATTENUATION, [light.attenuation.y; 4]),
            (QUADRATIC_ATTENUATION, [light.attenuation.z; 4]),
            (SPOT_DIRECTION, Vec4::from((light.spot_direction, 0.0)).into()),
            (SPOT_CUTOFF, [cutoff; 4]),
            (SPOT_EXPONENT, [light.spot_exponent; 4]),
        ] {
            self.gl.Lightfv(name, parameter, &value);
        }
    }

    fn set_fog(&self, fog: Option<Fog>) {
        let gl = &self.gl;
        gl.switch(FOG, fog.is_some());
        let fog = fog.unwrap_or_default();
        gl.Fogf(FOG_MODE, names::fog_mode(fog.mode) as f32);
        gl.Fogfv(FOG_COLOR, &opaque(fog.color));
        gl.Fogf(FOG_DENSITY, fog.density);
        gl.Fogf(FOG_START, fog.start);
        gl.Fogf(FOG_END, fog.end);
    }
}
