//! The list of live objects, and their names in Vulkan.

use aglow::testing::names_given;
use aglow::*;
use aglow_testkit::on_each_driver;

use crate::{GREEN_PROGRAM, XY, filled, new_context, triangle};

struct Labelled {
    hills: Buffer,
    grass: Texture,
    mirror: Pbuffer,
    green: Program,
}

fn labelled(context: &mut Context) -> Result<Labelled> {
    let grass = filled(PixelLayout::Rgba8, 16, 9);
    Ok(Labelled {
        hills: context.create_buffer(&vec![0u8; 240_000], BufferOptions::new().label("hills"))?,
        grass: context.create_texture_with(&grass, &TextureOptions::new().label("grass"))?,
        mirror: context.create_pbuffer_with((8, 4), &PbufferOptions::new().label("mirror"))?,
        green: context.create_program_with(GREEN_PROGRAM, &ProgramOptions::new().label("green"))?,
    })
}

#[test]
fn live_objects_are_listed_with_labels_and_sizes() {
    on_each_driver(|library, _| {
        let format = library.choose_format(&FormatRequest::rgba()).unwrap();
        let mut context = Context::new(&format).unwrap();
        let objects = labelled(&mut context).unwrap();
        let all = context.new_shared().unwrap().live_objects();
        let facts: Vec<_> = all
            .iter()
            .map(|info| (info.id, info.kind, info.label.as_deref().unwrap(), info.keeps_copy))
            .collect();
        let expected = [
            (objects.hills.id(), ObjectKind::Buffer, "hills", true),
            (objects.grass.id(), ObjectKind::Texture, "grass", true),
            (objects.mirror.id(), ObjectKind::Pbuffer, "mirror", false),
            (objects.green.id(), ObjectKind::Program, "green", true),
        ];
        assert_eq!(facts, expected);
        assert_eq!([all[0].bytes, all[1].bytes, all[2].bytes], [240_000, 16 * 16 * 4, 8 * 4 * 4]);

        let error = objects.green.clone().set_uniform("absent", 1.0f32).unwrap_err();
        assert!(error.to_string().contains("Program \"green\""), "{error}");
        drop(objects);
        assert_eq!(context.live_objects(), []);
    });
}

#[test]
fn labels_become_debug_names_and_outlast_a_lost_device() {
    on_each_driver(|library, _| {
        let mut context = new_context(library);
        let Labelled { hills, grass, mirror, green } = labelled(&mut context).unwrap();
        let mesh = Mesh::builder(Primitive::Triangles).vertices(&hills, &XY).build().unwrap();
        context.attach_pbuffer(&mirror).unwrap();
        context.set_texture(&grass);
        for _ in 0..2 {
            let names = names_given(|| {
                for program in [None, Some(&green)] {
                    context.set_program(program);
                    context.draw(&mesh).unwrap();
                }
                context.finish().unwrap();
            });
            for (kind, name) in [
                ("BUFFER", "hills"),
                ("IMAGE", "grass"),
                ("IMAGE", "mirror"),
                ("PIPELINE", "green"),
                ("SHADER_MODULE", "green"),
            ] {
                assert!(names.contains(&(kind.into(), name.into())), "no {name} in {names:?}");
            }
            context.simulate_device_loss().unwrap();
        }
    });
}

#[test]
fn a_label_of_any_length_names_the_image_on_every_upload_path() {
    let long = "é".repeat(500);
    on_each_driver(|library, _| {
        let mut context = new_context(library);
        let mesh = triangle(&mut context);
        let picture = filled(PixelLayout::Rgba8, 256, 9);
        for path in [UploadPath::Staged, UploadPath::HostCopy, UploadPath::Direct] {
            if !context.supports_upload_path(path, PixelLayout::Rgba8) {
                continue;
            }
            for (label, name) in [(&*long, &long[..254]), ("before\0after", "before")] {
                let options = TextureOptions::new().upload_path(path).label(label);
                let names = names_given(|| {
                    let texture = context.create_texture_with(&picture, &options).unwrap();
                    context.set_texture(&texture);
                    context.draw(&mesh).unwrap();
                    context.finish().unwrap();
                });
                let last_image = names.iter().rfind(|(kind, _)| kind == "IMAGE");
                assert_eq!(last_image.unwrap().1, name, "by {path:?}");
            }
        }
    });
}
