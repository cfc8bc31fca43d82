//! A context's drawing state, and the calls that set it.

use std::ops::{BitOr, BitOrAssign};

use aglow_stream::MAX_COLOR_TARGETS;
use aglow_types::shading::{
    AlphaTest, Fog, Light, Lighting, MAX_LIGHTS, Reflectance, TextureStage,
};
use aglow_types::state::{
    Blend, ClipDepth, ColorMask, Cull, DepthTest, PolygonOffset, StencilTest, Winding,
};
use aglow_types::{Rect, Result, ensure};
use glam::{Mat4, Vec2, Vec4};

use super::Context;
use crate::{ColorBuffer, Program, Texture};

/// A set of the state's fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Fields(u64);

impl Fields {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(!0);
    /// No field: the open run is not this state's, whatever else holds.
    pub const RUN: Self = Self(1 << 55);
    const LIGHTS: Self = Self(0xFF << 56);
    /// What no uniform block depends on.
    pub const OUTSIDE_UNIFORMS: Self = Self::of(&[
        Field::blend,
        Field::blend_constant,
        Field::color_mask,
        Field::depth_test,
        Field::stencil,
        Field::scissor,
        Field::cull,
        Field::winding,
        Field::polygon_offset,
        Field::texture,
        Field::second_texture,
    ]);

    const fn of(fields: &[Field]) -> Self {
        match fields {
            [] => Self::NONE,
            [first, rest @ ..] => Self(1 << *first as u32 | Self::of(rest).0),
        }
    }

    fn light(index: usize) -> Self {
        Self(1 << (56 + index))
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub fn is_within(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }
}

impl BitOr for Fields {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Fields {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

bitflags::bitflags! {
    /// Parts of the state, for [`Context::copy_state`]. The bits are those of `glPushAttrib`.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct StateGroups: u32 {
        /// The colour and the raster position.
        const CURRENT = 0x1;
        /// The point size.
        const POINT = 0x2;
        /// The line width.
        const LINE = 0x4;
        /// Culling, winding and polygon offset.
        const POLYGON = 0x8;
        /// The read buffer and the pixel zoom.
        const PIXEL_MODE = 0x20;
        /// Lighting, the lights, reflectance and flat shading.
        const LIGHTING = 0x40;
        /// Fog.
        const FOG = 0x80;
        /// The depth test.
        const DEPTH_BUFFER = 0x100;
        /// The stencil test.
        const STENCIL_BUFFER = 0x400;
        /// The viewport and the depth range.
        const VIEWPORT = 0x800;
        /// Both matrices, and the clip depth.
        const TRANSFORM = 0x1000;
        /// Blending, the colour mask, the alpha test and the draw buffers.
        const COLOR_BUFFER = 0x4000;
        /// Both textures and their stages.
        const TEXTURE = 0x4_0000;
        /// The scissor.
        const SCISSOR = 0x8_0000;
        /// The program and its values, for which OpenGL has no bit.
        const PROGRAM = 0x4000_0000;
    }
}

/// Sets a field. Setting the value that it has ends no batch.
macro_rules! assign {
    ($context:ident.$field:ident = $value:expr) => {{
        let (value, field) = ($value, const { Fields::of(&[Field::$field]) });
        $context.touched |= field;
        if $context.state.$field != value {
            $context.state.$field = value;
            $context.changed |= field;
        }
        logged!($context, "set_{}({:?})", stringify!($field), $context.state.$field);
    }};
}

/// Declares the fields, with a getter and a setter for the plain ones.
macro_rules! state {
    (
        plain { $($(#[$doc:meta])+ $group:ident $field:ident: $type:ty = $default:expr, $set:ident($argument:ty);)+ }
        other { $($other_group:ident $other:ident: $other_type:ty = $other_default:expr;)+ }
    ) => {
        #[derive(Clone)]
        pub(crate) struct State {
            $(pub $field: $type,)+
            $(pub $other: $other_type,)+
            pub lights: [Option<Light>; MAX_LIGHTS],
        }

        #[derive(Clone, Copy)]
        #[allow(non_camel_case_types)]
        enum Field {
            $($field,)+
            $($other,)+
        }

        impl Default for State {
            fn default() -> Self {
                Self { $($field: $default,)+ $($other: $other_default,)+ lights: [None; MAX_LIGHTS] }
            }
        }

        impl Fields {
            fn in_groups(groups: StateGroups) -> Self {
                let all = [
                    $((StateGroups::$group, Self::of(&[Field::$field])),)+
                    $((StateGroups::$other_group, Self::of(&[Field::$other])),)+
                    (StateGroups::LIGHTING, Self::LIGHTS),
                ];
                all.into_iter().filter(|&(group, _)| groups.contains(group)).fold(Self::NONE, |sum, (_, fields)| sum | fields)
            }
        }

        impl Context {
            pub(super) fn copy_fields(&mut self, from: &State, fields: Fields) {
                $(if Fields::of(&[Field::$field]).is_within(fields) {
                    assign!(self.$field = from.$field);
                })+
                $(if Fields::of(&[Field::$other]).is_within(fields) {
                    assign!(self.$other = Clone::clone(&from.$other));
                })+
                for index in (0..MAX_LIGHTS).filter(|&index| Fields::light(index).is_within(fields)) {
                    self.put_light(index, from.lights[index]);
                }
            }
        }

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
                self.state.$field
            }
        )+}
    };
}

state! {
    plain {
        /// Sets where clip space lands in the drawable. It follows a resize if it covered the drawable.
        #[doc(alias = "glViewport")]
        VIEWPORT viewport: Rect = Rect::default(), set_viewport(impl Into<Rect>);
        /// Sets the depths, from 0 to 1, of the near and the far clip plane.
        #[doc(alias = "glDepthRange")]
        VIEWPORT depth_range: [f32; 2] = [0.0, 1.0], set_depth_range([f32; 2]);
        /// Limits drawing and clearing to a rectangle.
        #[doc(alias = "glScissor")]
        SCISSOR scissor: Option<Rect> = None, set_scissor(impl Into<Option<Rect>>);
        /// Sets the matrix from eye space to clip space.
        TRANSFORM projection: Mat4 = Mat4::IDENTITY, set_projection(Mat4);
        /// Sets the range of depth in clip space, which the projection must match.
        #[doc(alias = "glClipControl")]
        TRANSFORM clip_depth: ClipDepth = ClipDepth::MinusOneToOne, set_clip_depth(ClipDepth);
        /// Sets blending, which is off at first.
        COLOR_BUFFER blend: Option<Blend> = None, set_blend(impl Into<Option<Blend>>);
        /// Sets the colour of [`BlendFactor::Constant`](crate::BlendFactor::Constant).
        #[doc(alias = "glBlendColor")]
        COLOR_BUFFER blend_constant: Vec4 = Vec4::ZERO, set_blend_constant(impl Into<Vec4>);
        /// Sets the channels that drawing and clearing may change.
        COLOR_BUFFER color_mask: ColorMask = ColorMask::ALL, set_color_mask(ColorMask);
        /// Sets the built-in program's alpha test, which is off at first.
        COLOR_BUFFER alpha_test: Option<AlphaTest> = None, set_alpha_test(impl Into<Option<AlphaTest>>);
        /// Sets the depth test, which is off at first. Without a depth buffer everything passes.
        DEPTH_BUFFER depth_test: Option<DepthTest> = None, set_depth_test(impl Into<Option<DepthTest>>);
        /// Sets which polygons are dropped.
        #[doc(alias = "glCullFace")]
        POLYGON cull: Cull = Cull::None, set_cull(Cull);
        /// Sets which polygons face the viewer.
        #[doc(alias = "glFrontFace")]
        POLYGON winding: Winding = Winding::CounterClockwise, set_winding(Winding);
        /// Shifts the depth of polygons.
        POLYGON polygon_offset: Option<PolygonOffset> = None, set_polygon_offset(impl Into<Option<PolygonOffset>>);
        /// Sets the side of the built-in program's points, in pixels.
        POINT point_size: f32 = 1.0, set_point_size(f32);
        /// Sets the width of lines, in pixels. Where a renderer lacks wide lines they are drawn
        /// as triangles, which only the built-in program can do.
        LINE line_width: f32 = 1.0, set_line_width(f32);
        /// Colours each primitive by one vertex: its last, or the first of a `Polygon`.
        #[doc(alias = "glShadeModel")]
        LIGHTING flat_shading: bool = false, set_flat_shading(bool);
        /// Sets the built-in program's lighting, which is off at first.
        LIGHTING lighting: Option<Lighting> = None, set_lighting(impl Into<Option<Lighting>>);
        /// Sets how lit surfaces answer light.
        LIGHTING reflectance: Reflectance = Reflectance::DEFAULT, set_reflectance(Reflectance);
        /// Sets how the first texture is applied.
        TEXTURE texture_stage: TextureStage = TextureStage::DEFAULT, set_texture_stage(TextureStage);
        /// Sets how the second texture is applied.
        TEXTURE second_texture_stage: TextureStage = TextureStage::DEFAULT, set_second_texture_stage(TextureStage);
        /// Sets the built-in program's fog, which is off at first.
        FOG fog: Option<Fog> = None, set_fog(impl Into<Option<Fog>>);
        /// Sets the colour buffer that reads and copies take.
        #[doc(alias = "glReadBuffer")]
        PIXEL_MODE read_buffer: ColorBuffer = ColorBuffer::Back, set_read_buffer(ColorBuffer);
        /// Scales the rectangles of [`draw_pixels`](Self::draw_pixels) and [`copy_pixels`](Self::copy_pixels).
        #[doc(alias = "glPixelZoom")]
        PIXEL_MODE pixel_zoom: Vec2 = Vec2::ONE, set_pixel_zoom(impl Into<Vec2>);
    }
    other {
        STENCIL_BUFFER stencil: Option<[StencilTest; 2]> = None;
        COLOR_BUFFER draw_buffers: DrawBuffers = [Some(ColorBuffer::Back), None, None, None];
        TEXTURE texture: Option<Texture> = None;
        TEXTURE second_texture: Option<Texture> = None;
        PROGRAM program: Option<Program> = None;
    }
}

pub(crate) type DrawBuffers = [Option<ColorBuffer>; MAX_COLOR_TARGETS];

impl Context {
    /// Sets the matrix from object space to eye space. Changing it ends no batch.
    #[inline]
    pub fn set_model_view(&mut self, matrix: Mat4) {
        self.instance.transform = matrix;
    }

    /// What [`set_model_view`](Self::set_model_view) set.
    #[inline]
    pub fn model_view(&self) -> Mat4 {
        self.instance.transform
    }

    /// Sets the colour that multiplies the vertices' own. It is white at first. Changing it ends no batch.
    #[inline]
    pub fn set_color(&mut self, color: impl Into<Vec4>) {
        self.instance.color = color.into();
    }

    /// What [`set_color`](Self::set_color) set.
    pub fn color(&self) -> Vec4 {
        self.instance.color
    }

    /// Sets the built-in program's first texture.
    #[doc(alias = "glBindTexture")]
    #[inline]
    pub fn set_texture<'a>(&mut self, texture: impl Into<Option<&'a Texture>>) {
        let texture = texture.into();
        // Comparing first spares the handle's counter when a loop sets the same one each time.
        if self.state.texture.as_ref() != texture || self.recorder.is_some() {
            assign!(self.texture = texture.cloned());
        }
    }

    /// What [`set_texture`](Self::set_texture) set.
    pub fn texture(&self) -> Option<&Texture> {
        self.state.texture.as_ref()
    }

    /// Sets the built-in program's second texture, which is applied after the first.
    pub fn set_second_texture<'a>(&mut self, texture: impl Into<Option<&'a Texture>>) {
        assign!(self.second_texture = texture.into().cloned());
    }

    /// What [`set_second_texture`](Self::set_second_texture) set.
    pub fn second_texture(&self) -> Option<&Texture> {
        self.state.second_texture.as_ref()
    }

    /// Draws with a program and the values that it has now, or with the built-in one.
    #[doc(alias = "glUseProgram")]
    pub fn set_program<'a>(&mut self, program: impl Into<Option<&'a Program>>) {
        assign!(self.program = program.into().cloned());
    }

    /// What [`set_program`](Self::set_program) set.
    pub fn program(&self) -> Option<&Program> {
        self.state.program.as_ref()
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
        self.state.stencil
    }

    /// Sets or removes one of the [`MAX_LIGHTS`] lights.
    pub fn set_light(&mut self, index: usize, light: impl Into<Option<Light>>) -> Result<()> {
        let light = light.into();
        logged!(self, "set_light({index}, {light:?})");
        self.checked(|context| {
            ensure!(
                index < MAX_LIGHTS,
                LimitExceeded,
                "there is no light {index}; the built-in program has {MAX_LIGHTS}, from 0"
            );
            context.put_light(index, light);
            Ok(())
        })
    }

    fn put_light(&mut self, index: usize, light: Option<Light>) {
        self.touched |= Fields::light(index);
        if std::mem::replace(&mut self.state.lights[index], light) != light {
            self.changed |= Fields::light(index);
        }
    }

    /// What [`set_light`](Self::set_light) set.
    pub fn light(&self, index: usize) -> Option<Light> {
        *self.state.lights.get(index)?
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
        self.checked(|context| {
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
        self.state.draw_buffers.into_iter().flatten()
    }

    /// Takes some groups of state from another context.
    ///
    /// # Errors
    /// `ForeignObject` if that would bring a texture or program of another share group.
    #[doc(alias = "aglCopyContext")]
    pub fn copy_state(&mut self, from: &Self, groups: StateGroups) -> Result<()> {
        logged!(self, "copy_state({groups:?})");
        self.checked(|context| {
            let state = &from.state;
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
                context.ensure_usable(header)?;
            }
            context.copy_fields(state, Fields::in_groups(groups));
            if groups.contains(StateGroups::CURRENT) {
                (context.instance.color, context.raster) = (from.instance.color, from.raster);
            }
            if groups.contains(StateGroups::TRANSFORM) {
                context.instance.transform = from.instance.transform;
            }
            Ok(())
        })
    }

    /// Gives some groups of state their first values again. The viewport then covers the drawable.
    pub fn reset_state(&mut self, groups: StateGroups) {
        let viewport = self.drawable_size().unwrap_or_default().into();
        self.copy_fields(&State { viewport, ..State::default() }, Fields::in_groups(groups));
        if groups.contains(StateGroups::CURRENT) {
            (self.instance.color, self.raster) = (Vec4::ONE, Default::default());
        }
        if groups.contains(StateGroups::TRANSFORM) {
            self.instance.transform = Mat4::IDENTITY;
        }
    }
}
