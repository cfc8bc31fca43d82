//! The calls that set a context's drawing state.

use aglow_types::limits::MAX_COLOR_TARGETS;
use aglow_types::shading::{
    AlphaTest, Fog, Light, Lighting, MAX_LIGHTS, Reflectance, TextureStage,
};
use aglow_types::state::{
    Blend, ClipDepth, ColorMask, Cull, DepthTest, PolygonOffset, StencilTest, Winding,
};
use aglow_types::{Rect, Result, ensure};
use glam::{Mat4, Vec2, Vec4};

use super::Context;
use crate::classic::RasterPosition;
use crate::record::{StateMask, with_state_fields};
use crate::{ColorBuffer, Program, StateGroups, Texture};

macro_rules! assign {
    ($context:ident.$field:ident = $value:expr) => {{
        $context.recorder.state.set().$field($value);
        logged!($context, "set_{}({:?})", stringify!($field), $context.recorder.state.$field);
    }};
}

macro_rules! accessors {
    (
        plain { $($(#[$doc:meta])+ $group:ident $field:ident: $type:ty = $default:expr, $set:ident($argument:ty);)+ }
        other $other:tt
    ) => {
        /// State.
        impl Context {$(
            $(#[$doc])+
            #[inline]
            #[allow(clippy::useless_conversion)]
            pub fn $set(&mut self, $field: $argument) {
                assign!(self.$field = $field.into());
            }

            #[doc = concat!("What [`", stringify!($set), "`](Self::", stringify!($set), ") set.")]
            pub fn $field(&self) -> $type {
                self.recorder.state.$field
            }
        )+}
    };
}

with_state_fields!(accessors);

impl Context {
    /// Sets the matrix from object space to eye space. Changing it ends no batch.
    #[inline]
    pub fn set_model_view(&mut self, matrix: Mat4) {
        self.recorder.state.instance.transform = matrix;
    }

    /// What [`set_model_view`](Self::set_model_view) set.
    #[inline]
    pub fn model_view(&self) -> Mat4 {
        self.recorder.state.instance.transform
    }

    /// Sets the colour that multiplies the vertices' own. It is white at first. Changing it ends no batch.
    #[inline]
    pub fn set_color(&mut self, color: impl Into<Vec4>) {
        self.recorder.state.instance.color = color.into();
    }

    /// What [`set_color`](Self::set_color) set.
    pub fn color(&self) -> Vec4 {
        self.recorder.state.instance.color
    }

    /// Sets the built-in program's first texture.
    #[doc(alias = "glBindTexture")]
    #[inline]
    pub fn set_texture<'a>(&mut self, texture: impl Into<Option<&'a Texture>>) {
        self.recorder.state.set_texture(texture.into());
        logged!(self, "set_texture({:?})", self.recorder.state.texture);
    }

    /// What [`set_texture`](Self::set_texture) set.
    pub fn texture(&self) -> Option<&Texture> {
        self.recorder.state.texture.as_ref()
    }

    /// Sets the built-in program's second texture, which is applied after the first.
    pub fn set_second_texture<'a>(&mut self, texture: impl Into<Option<&'a Texture>>) {
        assign!(self.second_texture = texture.into().cloned());
    }

    /// What [`set_second_texture`](Self::set_second_texture) set.
    pub fn second_texture(&self) -> Option<&Texture> {
        self.recorder.state.second_texture.as_ref()
    }

    /// Draws with a program and the values that it has now, or with the built-in one.
    #[doc(alias = "glUseProgram")]
    pub fn set_program<'a>(&mut self, program: impl Into<Option<&'a Program>>) {
        assign!(self.program = program.into().cloned());
        if let Some((adviser, program)) =
            self.diagnostics.adviser().zip(self.recorder.state.program.as_ref())
        {
            adviser.saw_program(program);
        }
    }

    /// What [`set_program`](Self::set_program) set.
    pub fn program(&self) -> Option<&Program> {
        self.recorder.state.program.as_ref()
    }

    /// Sets the stencil test of both sides, which is off at first. Without a stencil buffer everything passes.
    pub fn set_stencil_test(&mut self, test: impl Into<Option<StencilTest>>) {
        assign!(self.stencil = test.into().map(|test| [test; 2]));
    }

    /// Sets a stencil test for each side.
    #[doc(alias = "glStencilFuncSeparate")]
    pub fn set_two_sided_stencil_test(&mut self, front: StencilTest, back: StencilTest) {
        assign!(self.stencil = Some([front, back]));
    }

    /// The stencil tests of the front and the back.
    pub fn stencil_tests(&self) -> Option<[StencilTest; 2]> {
        self.recorder.state.stencil
    }

    /// Sets or removes one of the [`MAX_LIGHTS`] lights.
    pub fn set_light(&mut self, index: usize, light: impl Into<Option<Light>>) -> Result<()> {
        let light = light.into();
        logged!(self, "set_light({index}, {light:?})");
        self.report_errors(|context| {
            ensure!(
                index < MAX_LIGHTS,
                LimitExceeded,
                "there is no light {index}; the built-in program has {MAX_LIGHTS}, from 0"
            );
            context.recorder.state.set_light(index, light);
            Ok(())
        })
    }

    /// What [`set_light`](Self::set_light) set.
    pub fn light(&self, index: usize) -> Option<Light> {
        *self.recorder.state.lights.get(index)?
    }

    /// Sets the colour buffer that is drawn to. It is `Back` at first.
    #[doc(alias = "glDrawBuffer")]
    pub fn set_draw_buffer(&mut self, buffer: impl Into<Option<ColorBuffer>>) {
        assign!(self.draw_buffers = [buffer.into(), None, None, None]);
    }

    /// Sets up to four colour buffers, which take a program's outputs in order. The built-in
    /// program writes the same to each.
    #[doc(alias = "glDrawBuffers")]
    pub fn set_draw_buffers(&mut self, buffers: &[ColorBuffer]) -> Result<()> {
        self.report_errors(|context| {
            ensure!(
                buffers.len() <= MAX_COLOR_TARGETS,
                LimitExceeded,
                "{} draw buffers are over the limit of {MAX_COLOR_TARGETS}; draw in two passes",
                buffers.len()
            );
            assign!(
                context.draw_buffers =
                    std::array::from_fn::<_, MAX_COLOR_TARGETS, _>(|i| buffers.get(i).copied())
            );
            Ok(())
        })
    }

    /// The colour buffers that are drawn to.
    pub fn draw_buffers(&self) -> impl Iterator<Item = ColorBuffer> + use<> {
        self.recorder.state.draw_buffers.into_iter().flatten()
    }

    /// Takes some groups of state from another context.
    ///
    /// # Errors
    /// `ForeignObject` if that would bring a texture or program of another share group.
    #[doc(alias = "aglCopyContext")]
    pub fn copy_state(&mut self, from: &Self, groups: StateGroups) -> Result<()> {
        logged!(self, "copy_state({groups:?})");
        self.report_errors(|context| {
            let state = &from.recorder.state;
            let textures =
                [&state.texture, &state.second_texture].into_iter().flatten().map(Texture::header);
            let programs = state
                .program
                .iter()
                .map(Program::header)
                .filter(|_| groups.contains(StateGroups::PROGRAM));
            for header in textures
                .filter(|_| groups.contains(StateGroups::TEXTURE))
                .chain(programs)
                .filter(|_| !context.shares_with(from))
            {
                context.recorder.member.ensure_usable(header)?;
            }
            context.recorder.state.copy(state, StateMask::in_groups(groups));
            context.recorder.state.copy_instance(&state.instance, groups);
            if groups.contains(StateGroups::CURRENT) {
                context.replace_raster(from.raster)?;
            }
            Ok(())
        })
    }

    /// Gives some groups of state their first values again. The viewport then covers the drawable:
    /// in a list, the one that the list is called in.
    pub fn reset_state(&mut self, groups: StateGroups) {
        logged!(self, "reset_state({groups:?})");
        let drawable = self.drawable_size().unwrap_or_default();
        self.recorder.state.reset(groups, drawable.into());
        if groups.contains(StateGroups::CURRENT)
            && let Err(error) = self.replace_raster(RasterPosition::default())
        {
            self.recorder.member.defer(error);
        }
    }
}
