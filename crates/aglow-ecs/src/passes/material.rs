//! A material, as the state of a context.

use aglow::glam::{Mat4, Vec3};
use aglow::{
    AlphaTest, Blend, BlendFactor, Compare, Context, Cull, Lighting, Reflectance, TexCoords,
};

use crate::extract::bins::Bin;
use crate::extract::view::ExtractedView;
use crate::prepare::phases::MaterialBindings;
use crate::{AlphaMode, Material, Shading};

const ADD: Blend = Blend::new(BlendFactor::SrcAlpha, BlendFactor::One)
    .src_alpha(BlendFactor::Zero)
    .dst_alpha(BlendFactor::One);

pub(super) fn apply(
    context: &mut Context,
    view: &ExtractedView,
    bin: &Bin,
    bindings: &MaterialBindings,
) {
    let material = &bin.material;
    context.set_program(bindings.program.as_ref());
    context.set_texture(bindings.texture.as_ref());
    let mut stage = material.stage();
    if matches!(stage.coords, TexCoords::Reflection | TexCoords::Normal) {
        stage.matrix *= Mat4::from_mat3a(view.space.directions_to_world());
    }
    context.set_texture_stage(stage);
    context.set_cull(if material.double_sided { Cull::None } else { Cull::Back });
    context.set_point_size(material.thickness);
    context.set_line_width(material.thickness);
    context.set_depth_test(view.depth_test().write(!material.alpha.blends()));

    // Where alpha does not scale all of the colour in the blend, the fog's colour would be added
    // at full strength. So these fade to black.
    let faded = view.view.fog.map(|fog| fog.color(Vec3::ZERO));
    let (blend, test, fog) = match material.alpha {
        AlphaMode::Opaque => (None, Some(AlphaTest::DEFAULT), view.view.fog),
        AlphaMode::Mask(cutoff) => (None, Some(mask_test(cutoff)), view.view.fog),
        AlphaMode::Blend => (Some(Blend::ALPHA), None, view.view.fog),
        AlphaMode::Premultiplied => (Some(Blend::PREMULTIPLIED), None, faded),
        AlphaMode::Add => (Some(ADD), None, faded),
    };
    context.set_blend(blend);
    context.set_alpha_test(test.map(|test| test.opaque(true)));
    context.set_fog(fog);

    let shading = bin.shading();
    let lighting = Lighting::DEFAULT
        .ambient(view.view.ambient * view.view.exposure)
        .local_viewer(!view.is_orthographic())
        .two_sided(material.double_sided)
        .per_pixel(shading == Shading::PerPixel);
    context.set_lighting((shading != Shading::Unlit).then_some(lighting));
    let reflectance = Reflectance::DEFAULT.specular(material.specular).emission(material.emission);
    context.set_reflectance(reflectance.shininess(material.shininess));
}

/// The alpha test rounds its reference to 8 bits, which can let an alpha under the cutoff pass. So
/// it gets the lowest 8-bit alpha that should.
fn mask_test(cutoff: f32) -> AlphaTest {
    if cutoff > 1.0 {
        return AlphaTest::new(Compare::Never, 1.0);
    }
    let nearest = (cutoff * 255.0).round();
    let lowest = if nearest / 255.0 < cutoff { nearest + 1.0 } else { nearest };
    AlphaTest::new(Compare::GreaterOrEqual, lowest / 255.0)
}

/// Whether each mesh needs a second draw, with [`apply_fog_color`].
///
/// A premultiplied surface in fog lacks the fog's colour times its alpha, a product that the
/// built-in program's fog cannot form.
pub(super) fn needs_fog_draw(material: &Material, view: &ExtractedView) -> bool {
    material.alpha == AlphaMode::Premultiplied
        && material.program.is_none()
        && view.view.fog.is_some_and(|fog| fog.color != Vec3::ZERO)
}

/// Changes a material's state so that a black draw adds the fog's colour, times its alpha.
pub(super) fn apply_fog_color(context: &mut Context, view: &ExtractedView) {
    context.set_fog(view.view.fog);
    context.set_lighting(None);
    context.set_blend(ADD);
}
