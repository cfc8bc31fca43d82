//! Alpha modes at their edges: in fog, and at a mask's cutoff.

use aglow::Fog;

use crate::*;

#[test]
fn fog_covers_a_mesh_only_as_far_as_the_mesh_covers_the_picture() {
    use AlphaMode::*;
    on_each_world(|world| {
        let target = spawn_target(world);
        // Halfway into this fog, a colour c is seen as c / 2 + 64.
        let grey = color([128, 128, 128, 255]);
        let view = flat_view().0.fog(Fog::linear(0.0, 20.0).color(grey.truncate()));
        world.entity_mut(target).insert((view, Background::color(grey)));
        let entity = world.spawn(Mesh::rectangle(2.0, 2.0)).id();
        for (alpha, fill, [red, rest]) in [
            (Add, BLACK, [128, 128]),
            (Add, [200, 0, 0, 128], [178, 128]),
            (Premultiplied, [0; 4], [128, 128]),
            (Premultiplied, [100, 0, 0, 0], [178, 128]),
            (Premultiplied, [100, 0, 0, 128], [146, 96]),
            (Blend, [200, 0, 0, 128], [146, 96]),
            (Premultiplied, [200, 0, 0, 255], [164, 64]),
            (Opaque, [200, 0, 0, 128], [164, 64]),
        ] {
            let textured = Material::unlit(Vec4::ONE).texture(texel(fill));
            let glowing = Material::lit(color(fill) * Vec4::W).emission(color(fill).truncate());
            for material in [Material::unlit(color(fill)), textured, glowing] {
                eprintln!("{alpha:?} of {fill:?}");
                world.entity_mut(entity).insert(material.alpha(alpha));
                assert_eq!(frame(world).drawn, 1);
                assert_near(center(world, target), [red, rest, rest, 255]);
            }
        }
    });
}

#[test]
fn a_mask_keeps_exactly_what_reaches_its_cutoff() {
    on_each_world(|world| {
        let target = spawn_target(world);
        let entity = world.spawn(Mesh::rectangle(2.0, 2.0)).id();
        let mut check = |material: Material, alpha: f32, cutoff: f32| {
            world.entity_mut(entity).insert(material.alpha(AlphaMode::Mask(cutoff)));
            frame(world);
            let wanted = if alpha >= cutoff { RED } else { BLACK };
            assert_eq!(center(world, target), wanted, "{alpha} against {cutoff}");
        };
        for cutoff in [0.001, 0.0, -1.0, 0.4, 0.401, 0.5, 0.999, 1.0, 1.001] {
            for alpha in [0, 1, 102, 103, 127, 128, 254, 255] {
                let material = Material::unlit(Vec4::ONE).texture(texel([255, 0, 0, alpha]));
                check(material, f32::from(alpha) / 255.0, cutoff);
            }
            for alpha in [0.0, cutoff - 1e-4, cutoff].map(|alpha| alpha.clamp(0.0, 1.0)) {
                check(Material::unlit([1.0, 0.0, 0.0, alpha]), alpha, cutoff);
            }
        }
    });
}
