//! OpenGL's numbers for Aglow's vocabulary.

use aglow::{
    BlendFactor, BlendOp, Compare, Filter, FogMode, PixelLayout, Plane, Primitive, Sampler,
    StencilOp, TextureKind, TextureMode, Wrap,
};

use crate::gl::constants::*;

/// A function from an enum to OpenGL's numbers.
macro_rules! names {
    ($($function:ident($type:ident) { $($variant:ident => $name:expr),+ })+) => {$(
        pub fn $function(value: $type) -> u32 {
            let known = [$(($type::$variant, $name)),+];
            let found = known.into_iter().find(|(other, _)| *other == value);
            found.unwrap_or_else(|| panic!("the oracle does not know {value:?}")).1
        }
    )+};
}

names! {
    compare(Compare) {
        Never => NEVER, Less => LESS, Equal => EQUAL, LessOrEqual => LEQUAL, Greater => GREATER,
        NotEqual => NOTEQUAL, GreaterOrEqual => GEQUAL, Always => ALWAYS
    }
    factor(BlendFactor) {
        Zero => ZERO, One => ONE, SrcColor => SRC_COLOR, OneMinusSrcColor => ONE_MINUS_SRC_COLOR,
        DstColor => DST_COLOR, OneMinusDstColor => ONE_MINUS_DST_COLOR, SrcAlpha => SRC_ALPHA,
        OneMinusSrcAlpha => ONE_MINUS_SRC_ALPHA, DstAlpha => DST_ALPHA,
        OneMinusDstAlpha => ONE_MINUS_DST_ALPHA, Constant => CONSTANT_COLOR,
        OneMinusConstant => ONE_MINUS_CONSTANT_COLOR, SrcAlphaSaturate => SRC_ALPHA_SATURATE
    }
    equation(BlendOp) {
        Add => FUNC_ADD, Subtract => FUNC_SUBTRACT, ReverseSubtract => FUNC_REVERSE_SUBTRACT,
        Min => MIN, Max => MAX
    }
    stencil_op(StencilOp) {
        Keep => KEEP, Zero => ZERO, Replace => REPLACE, Increment => INCR, Decrement => DECR,
        Invert => INVERT, IncrementWrap => INCR_WRAP, DecrementWrap => DECR_WRAP
    }
    primitive(Primitive) {
        Points => POINTS, Lines => LINES, LineStrip => LINE_STRIP, LineLoop => LINE_LOOP,
        Triangles => TRIANGLES, TriangleStrip => TRIANGLE_STRIP, TriangleFan => TRIANGLE_FAN,
        Quads => QUADS, QuadStrip => QUAD_STRIP, Polygon => POLYGON
    }
    fog_mode(FogMode) { Linear => LINEAR, Exp => EXP, Exp2 => EXP2 }
    texture_mode(TextureMode) {
        Modulate => MODULATE, Replace => REPLACE, Decal => DECAL, Blend => BLEND, Add => ADD
    }
    texture_target(TextureKind) {
        TwoD => TEXTURE_2D, Rectangle => TEXTURE_RECTANGLE, Cube => TEXTURE_CUBE_MAP
    }
    filter(Filter) { Nearest => NEAREST, Linear => LINEAR }
    wrap(Wrap) {
        Repeat => REPEAT, MirroredRepeat => MIRRORED_REPEAT, ClampToEdge => CLAMP_TO_EDGE,
        ClampToBorder => CLAMP_TO_BORDER
    }
}

pub fn min_filter(sampler: &Sampler) -> u32 {
    match (sampler.min_filter, sampler.mip_filter) {
        (within, None) => filter(within),
        (Filter::Nearest, Some(Filter::Nearest)) => NEAREST_MIPMAP_NEAREST,
        (Filter::Nearest, _) => NEAREST_MIPMAP_LINEAR,
        (_, Some(Filter::Nearest)) => LINEAR_MIPMAP_NEAREST,
        _ => LINEAR_MIPMAP_LINEAR,
    }
}

pub fn face(kind: TextureKind, plane: Plane) -> u32 {
    match kind {
        TextureKind::Cube => TEXTURE_CUBE_MAP_POSITIVE_X + plane.face as u32,
        other => texture_target(other),
    }
}

/// The internal format, the format and the type.
pub fn layout(layout: PixelLayout) -> [u32; 3] {
    use PixelLayout::*;
    let little = cfg!(target_endian = "little");
    match layout {
        Rgba8 => [RGBA8, RGBA, UNSIGNED_BYTE],
        Bgra8 => [RGBA8, BGRA, UNSIGNED_BYTE],
        Argb8 if little => [RGBA8, BGRA, UNSIGNED_INT_8_8_8_8],
        Argb8 => [RGBA8, BGRA, UNSIGNED_INT_8_8_8_8_REV],
        Rgb8 => [RGB8, RGB, UNSIGNED_BYTE],
        Luminance8 => [LUMINANCE8, LUMINANCE, UNSIGNED_BYTE],
        Alpha8 => [ALPHA8, ALPHA, UNSIGNED_BYTE],
        LuminanceAlpha8 => [LUMINANCE8_ALPHA8, LUMINANCE_ALPHA, UNSIGNED_BYTE],
        Rgb565 => [RGB565, RGB, UNSIGNED_SHORT_5_6_5],
        Rgba4444 => [RGBA4, RGBA, UNSIGNED_SHORT_4_4_4_4],
        Argb1555 => [RGB5_A1, BGRA, UNSIGNED_SHORT_1_5_5_5_REV],
        Rgb10A2 => [RGB10_A2, RGBA, UNSIGNED_INT_2_10_10_10_REV],
        Rgba16F => [RGBA16F, RGBA, HALF_FLOAT],
        Rgba32F => [RGBA32F, RGBA, FLOAT],
        Srgba8 => [SRGB8_ALPHA8, RGBA, UNSIGNED_BYTE],
        Sbgra8 => [SRGB8_ALPHA8, BGRA, UNSIGNED_BYTE],
        Depth16 => [DEPTH_COMPONENT16, DEPTH_COMPONENT, UNSIGNED_SHORT],
        Depth32F => [DEPTH_COMPONENT32F, DEPTH_COMPONENT, FLOAT],
        Stencil8 => [STENCIL_INDEX8, STENCIL_INDEX, UNSIGNED_BYTE],
        YCbCr422 if little => [YCBCR_MESA, YCBCR_MESA, UNSIGNED_SHORT_8_8_MESA],
        YCbCr422 => [YCBCR_MESA, YCBCR_MESA, UNSIGNED_SHORT_8_8_REV_MESA],
        Bc1 => [COMPRESSED_RGBA_S3TC_DXT1_EXT, RGBA, UNSIGNED_BYTE],
        Bc2 => [COMPRESSED_RGBA_S3TC_DXT3_EXT, RGBA, UNSIGNED_BYTE],
        Bc3 => [COMPRESSED_RGBA_S3TC_DXT5_EXT, RGBA, UNSIGNED_BYTE],
        Rgba16 => [RGBA16, RGBA, UNSIGNED_SHORT],
        Rgb16 => [RGB16, RGB, UNSIGNED_SHORT],
        Luminance16 => [LUMINANCE16, LUMINANCE, UNSIGNED_SHORT],
        LuminanceAlpha16 => [LUMINANCE16_ALPHA16, LUMINANCE_ALPHA, UNSIGNED_SHORT],
        Rgb32F => [RGB32F, RGB, FLOAT],
        _ => panic!("the oracle does not know {layout:?}"),
    }
}
