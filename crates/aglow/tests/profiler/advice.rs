//! Each slow habit is reported once, and innocent frames are left alone.

use aglow::AdviceKind::*;
use aglow::PixelLayout::*;
use aglow::*;
use aglow_testkit::{Driver, on_each_driver, with_library};

use crate::{SIDE, filled, new_context, read_all, triangle};

const FRAMES: u8 = 8;

/// Runs `frame` again and again on what `set_up` made, checks the advice's kinds, and gives its words.
#[track_caller]
fn check<T>(
    library: &Library,
    expected: &[AdviceKind],
    set_up: impl FnOnce(&mut Context) -> T,
    mut frame: impl FnMut(&mut Context, &mut T, u8),
) -> Vec<String> {
    let mut context = new_context(library);
    context.enable(ContextOption::Advice);
    let (mut made, mut advice) = (set_up(&mut context), Vec::new());
    for number in 0..FRAMES {
        context.clear(Clear::color([f32::from(number) / 255.0; 4])).unwrap();
        frame(&mut context, &mut made, number);
        context.swap_buffers().unwrap();
        advice.extend(context.take_advice());
    }
    assert_eq!(advice.iter().map(Advice::kind).collect::<Vec<_>>(), expected, "{advice:#?}");
    advice.iter().map(Advice::to_string).collect()
}

fn texture(context: &mut Context, label: &str) -> Texture {
    let options = TextureOptions::new().usage(Usage::Streaming).label(label);
    context.create_empty_texture(Rgba8, (128, 128), &options).unwrap()
}

fn film(context: &mut Context) -> Texture {
    texture(context, "film")
}

fn send(context: &mut Context, texture: &Texture, layout: PixelLayout, side: u32, value: u8) {
    context.update_texture(texture, (0, 0), &filled(layout, side, value)).unwrap();
}

#[test]
fn a_texture_that_is_converted_every_frame() {
    on_each_driver(|library, _| {
        let words =
            check(library, &[ConvertedTexture], film, |c, film, n| send(c, film, Rgb8, 128, n));
        assert!(words[0].contains("\"film\" is converted from Rgb8 to Rgba8"), "{words:?}");

        let two = |c: &mut Context| ["left", "right"].map(|label| texture(c, label));
        let words = check(library, &[ConvertedTexture; 2], two, |c, both, n| {
            both.iter().for_each(|texture| send(c, texture, Rgba4444, 128, n));
        });
        assert!(words[0].contains("left") && words[1].contains("right"), "{words:?}");

        check(library, &[ConvertedTexture], film, |c, film, n| {
            (0..40).for_each(|_| send(c, film, Rgb8, 16, n));
        });
        check(library, &[ConvertedTexture], film, |c, film, n| {
            *film = c.create_texture(&filled(Rgb8, 128, n)).unwrap();
        });
        check(library, &[ConvertedTexture], film, |c, film, n| {
            let (mut block, size) = (Block::new(128 * 128 * 3).unwrap(), film.size());
            block.fill(n);
            let rows = BlockLayout::new(Rgb8, size, RowOrder::BottomFirst);
            c.update_texture_from_block(film, Plane::DEFAULT, (0, 0), block, rows).unwrap();
        });
    });
}

#[test]
fn bytes_that_are_sent_again() {
    on_each_driver(|library, _| {
        check(library, &[RepeatedUpload], film, |c, film, _| send(c, film, Rgba8, 128, 7));
        check(library, &[RepeatedUpload], film, |c, film, _| send(c, film, Rgba8, 100, 7));
        check(library, &[RepeatedUpload], film, |c, film, _| {
            *film = c.create_texture(&filled(Rgba8, 128, 7)).unwrap();
        });
        let options = BufferOptions::new().label("hills");
        let hills = |c: &mut Context| c.create_buffer(&[0u8; 40_000], options.clone()).unwrap();
        let words = check(library, &[RepeatedUpload], hills, |c, hills, _| {
            c.replace_buffer(hills, &[1u8; 40_000]).unwrap();
        });
        assert!(words[0].contains("hills"), "{words:?}");
        check(library, &[RepeatedUpload], hills, |c, hills, _| {
            c.update_buffer(hills, 8, &[1u8; 20_000]).unwrap();
        });
        check(library, &[], hills, |c, hills, n| c.replace_buffer(hills, &[n; 40_000]).unwrap());
    });
}

#[test]
fn innocent_uploads() {
    on_each_driver(|library, _| {
        check(library, &[], film, |c, film, n| send(c, film, Rgba8, 128, n));
        check(library, &[], film, |c, film, n| send(c, film, YCbCr422, 128, n));
        check(library, &[], film, |c, film, n| send(c, film, Rgba8, 128, n / 2));
        check(library, &[], film, |c, film, _| send(c, film, Rgb8, 4, 7));
        check(library, &[], film, |c, film, n| {
            send(c, film, if n % 3 == 0 { Rgba8 } else { Rgb8 }, 128, n);
        });
        // A level that loads one texture a frame.
        let none = |_: &mut Context| Vec::new();
        check(library, &[], none, |c, loaded, _| {
            loaded.push(c.create_texture(&filled(Rgb8, 128, 7)).unwrap());
        });
    });
}

#[test]
fn vertices_that_are_sent_one_by_one() {
    let points = |context: &mut Context, count: u32, x: f32| {
        let mut points = context.begin(Primitive::Points).unwrap();
        (0..count).for_each(|i| _ = points.vertex([x, i as f32, 0.0]));
        points.end().unwrap();
    };
    on_each_driver(|library, _| {
        let words = check(library, &[LooseVertices], triangle, |c, _, n| {
            points(c, 12_000, 2.0);
            points(c, 50, n.into());
        });
        assert!(words[0].contains("12000 vertices"), "{words:?}");
        check(library, &[], triangle, |c, _, n| points(c, 12_000, n.into()));
        check(library, &[], triangle, |c, _, _| points(c, 900, 2.0));
        let list = |c: &mut Context| {
            c.begin_list().unwrap();
            points(c, 12_000, 2.0);
            c.end_list().unwrap()
        };
        check(library, &[], list, |c, list, _| c.call_list(list).unwrap());
    });
}

#[test]
fn readbacks() {
    let pipeline = |c: &mut Context| (film(c), None);
    let finish_earlier = |c: &mut Context, earlier: &mut Option<Readback>| {
        earlier.replace(read_all(c)).map(|earlier| c.finish_read(&earlier).unwrap())
    };
    on_each_driver(|library, _| {
        check(library, &[BlockingReadback], film, |c, _, _| drop(c.screenshot().unwrap()));
        check(library, &[BlockingReadback], film, |c, _, _| {
            let readback = read_all(c);
            c.finish_read(&readback).unwrap();
        });
        let words = check(library, &[RoundTrip], pipeline, |c, (film, earlier), _| {
            if let Some(picture) = finish_earlier(c, earlier) {
                c.update_texture(film, (0, 0), &picture).unwrap();
            }
        });
        assert!(words[0].contains("film"), "{words:?}");

        // A screenshot now and then; a recording beside an unrelated film; and the profiler's own dumps.
        check(library, &[], film, |c, _, n| drop((n % 2 == 0).then(|| c.screenshot().unwrap())));
        check(library, &[], pipeline, |c, (film, earlier), n| {
            finish_earlier(c, earlier);
            send(c, film, Rgba8, SIDE * 2, n);
        });
        check(library, &[], film, |c, film, _| {
            c.dump_drawable().unwrap();
            c.dump_texture(film.id(), Plane::DEFAULT).unwrap();
        });
    });
}

#[test]
fn batches_that_one_state_breaks() {
    let set_up = |c: &mut Context| (triangle(c), [film(c), film(c)]);
    on_each_driver(|library, _| {
        let words = check(library, &[BrokenBatches; 2], set_up, |c, (mesh, textures), n| {
            for i in 0..210 {
                match n < FRAMES / 2 {
                    true => c.set_texture(&textures[i % 2]),
                    false => c.set_blend((i % 2 == 0).then_some(Blend::ALPHA)),
                }
                c.draw(mesh).unwrap();
            }
        });
        assert!(
            words[0].contains("texture ends 209") && words[1].contains("blending"),
            "{words:?}"
        );
    });
    with_library(&Driver::available()[0].options(), |library| {
        for (batches, draws_in_each) in [(20, 1), (210, 16)] {
            check(library, &[], set_up, |c, (mesh, textures), _| {
                for i in 0..batches * draws_in_each {
                    c.set_texture(&textures[i / draws_in_each % 2]);
                    c.draw(mesh).unwrap();
                }
            });
        }
    });
}

#[test]
fn none_unless_asked_for() {
    on_each_driver(|library, _| {
        let set_up = |c: &mut Context| {
            c.disable(ContextOption::Advice);
            film(c)
        };
        check(library, &[], set_up, |c, film, _| {
            send(c, film, Rgb8, 128, 7);
            c.screenshot().unwrap();
        });
    });
}
