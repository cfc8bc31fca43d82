//! The fields of a context's drawing state, listed once.

bitflags::bitflags! {
    /// Parts of the state, for [`Context::copy_state`](crate::Context::copy_state). The bits are those of `glPushAttrib`.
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

/// Hands the list to a macro. Each field has its group, type and first value. A plain one also has
/// the documentation, name and argument of its public setter.
macro_rules! with_state_fields {
    ($callback:ident) => {
        $callback! {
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
    };
}
pub(crate) use with_state_fields;
