//! Edits to buffers: who sees them, and what they cost.

use super::*;

/// A triangle around one pixel's centre.
fn dot(x: u32) -> [[f32; 2]; 3] {
    [[0.0, 0.0], [1.2, 0.0], [0.0, 1.2]]
        .map(|[dx, dy]| [(x as f32 + dx) / 8.0 - 1.0, dy / 8.0 - 1.0])
}

fn lit_pixels(context: &mut Context) -> Vec<u32> {
    let picture = context.screenshot().unwrap();
    clear(context, [0; 4]);
    (0..SIDE).filter(|&x| picture.rgba8(x, 0) != Some([0; 4])).collect()
}

#[test]
fn two_contexts_update_different_parts_of_a_buffer_of_any_size_and_usage() {
    on_lavapipe(|library| {
        let mut a = small_context(library);
        let mut b = a.new_shared().unwrap();
        for usage in [Usage::Static, Usage::StaticWithoutCopy, Usage::Streaming] {
            for len in [64, 32_768, 32_776, 100_000] {
                let vertices = a.create_buffer(&vec![0u8; len], usage).unwrap();
                let mesh = Mesh::builder(Primitive::Triangles)
                    .vertices(&vertices, &XY)
                    .range(0..6)
                    .build()
                    .unwrap();
                a.flush().unwrap();
                a.update_buffer(&vertices, 0, &dot(1)).unwrap();
                b.update_buffer(&vertices, 24, &dot(2)).unwrap();
                b.flush().unwrap();
                for _before_and_after_its_flush in 0..2 {
                    a.draw(&mesh).unwrap();
                    assert_eq!(lit_pixels(&mut a), [1, 2], "{len} bytes of {usage:?} vertices");
                }

                let dots = a.create_buffer(&[dot(3), dot(4)], usage).unwrap();
                let indices = a.create_index_buffer(&vec![0u16; len / 2], usage).unwrap();
                let mesh = Mesh::builder(Primitive::Triangles)
                    .vertices(&dots, &XY)
                    .indices(&indices)
                    .build()
                    .unwrap();
                a.flush().unwrap();
                a.update_buffer(&indices, 0, &[0u16, 1, 2]).unwrap();
                b.update_buffer(&indices, len / 12 * 6, &[3u16, 4, 5]).unwrap();
                b.flush().unwrap();
                a.draw(&mesh).unwrap();
                assert_eq!(lit_pixels(&mut a), [3, 4], "{len} bytes of {usage:?} indices");
            }
        }
    });
}

#[test]
fn a_small_update_of_a_large_index_buffer_costs_little_with_or_without_a_draw() {
    on_lavapipe(|library| {
        let mut context = small_context(library);
        let mesh = context
            .create_indexed_mesh(Primitive::Triangles, &XY, &[dot(0), dot(1)], &vec![0u32; 4 << 20])
            .unwrap();
        let (indices, start) = (mesh.index_buffer().unwrap(), mesh.with_range(0..3000));
        context.draw(&start).unwrap();
        context.finish().unwrap();
        for draws in [false, true] {
            let before = context.memory_use();
            let allocated = HEAP.measure(|| {
                for step in 0..200 {
                    context.update_buffer(indices, step * 80_004, &[3u32, 4, 5]).unwrap();
                    draws.then(|| context.draw(&start).unwrap());
                }
                context.finish().unwrap();
            });
            // One copy of the buffer would be 16 MiB.
            assert!(allocated.bytes < 8 << 20, "{allocated:?}");
            assert_eq!(context.memory_use().buffers, before.buffers);
        }
        assert_eq!(lit_pixels(&mut context), [1]);
    });
}

#[test]
fn each_draw_has_the_indices_that_a_large_buffer_had_then() {
    everywhere(|library| {
        let mut context = small_context(library);
        let dots: Vec<_> = (0..SIDE).map(dot).collect();
        for usage in [Usage::Static, Usage::Streaming] {
            let vertices = context.create_buffer(&dots, Usage::Static).unwrap();
            let indices = context.create_index_buffer(&vec![0u32; 30_000], usage).unwrap();
            let mesh = Mesh::builder(Primitive::Triangles)
                .vertices(&vertices, &XY)
                .indices(&indices)
                .build()
                .unwrap();
            let show = |context: &mut Context, place: usize, x: u32| {
                context
                    .update_buffer(&indices, place * 12, &[0, 1, 2].map(|corner| x * 3 + corner))
                    .unwrap();
                context.draw(&mesh)
            };
            context.draw(&mesh).unwrap();
            // The second place lies across two pages.
            for (place, x) in [(0, 1), (0, 2), (1365, 3), (1365, 4), (9999, 5), (0, 6)] {
                show(&mut context, place, x).unwrap();
            }
            assert_eq!(lit_pixels(&mut context), [1, 2, 3, 4, 5, 6]);
            assert_eq!(show(&mut context, 5000, SIDE).unwrap_err().kind(), ErrorKind::OutOfRange);
            show(&mut context, 5000, 7).unwrap();
            assert_eq!(lit_pixels(&mut context), [4, 5, 6, 7]);
            context.simulate_device_loss().unwrap();
            context.draw(&mesh).unwrap();
            assert_eq!(lit_pixels(&mut context), [4, 5, 6, 7]);
        }
    });
}

/// Each step makes the stream hold at least `bytes` more, by another way.
#[test]
fn whatever_a_stream_holds_counts_towards_its_limit() {
    let strip: Vec<u16> = (0..1536).map(|i| i % 3).collect();
    let all = XY
        .with(Attribute::Normal, VertexFormat::F32)
        .with(Attribute::Color, VertexFormat::F32)
        .with(Attribute::TexCoord0, VertexFormat::F32)
        .with(Attribute::TexCoord1, VertexFormat::F32);
    type Step<'a> = &'a dyn Fn(&mut Context) -> Result<()>;
    let ways: [(&str, usize, Step); 5] = [
        ("indices", 1534 * 12, &|context| {
            context.draw_elements(Primitive::TriangleStrip, &XY, &[[9.0f32; 2]; 3], &strip)
        }),
        ("attributes", 255 * 80, &|context| {
            context.draw_arrays(Primitive::Triangles, &all, &[[9.0f32; 6]; 255])
        }),
        ("pbuffers", 1 << 20, &|context| {
            let pbuffer = context.create_pbuffer((512, 512))?;
            context.attach_pbuffer(&pbuffer)?;
            context.clear(Clear::color([0.0; 4]))
        }),
        ("empty textures", 1 << 20, &|context| {
            let texture = context.create_empty_texture(
                PixelLayout::Rgba8,
                (512, 512),
                &TextureOptions::new(),
            )?;
            context.set_texture(&texture);
            context.draw_arrays(Primitive::Points, &XY, &[[9.0f32; 2]])
        }),
        ("edits of dropped buffers", 1 << 20, &|context| {
            let buffer = context.create_index_buffer(&[0u16], Usage::Static)?;
            context.replace_buffer(&buffer, &vec![0u8; 1 << 20])?;
            context.clear(Clear::color([0.0; 4]))
        }),
    ];
    on_lavapipe(|library| {
        for (name, bytes, step) in ways {
            let mut context = small_context(library);
            (0..(34 << 20) / bytes).for_each(|_| step(&mut context).unwrap());
            assert_eq!(context.take_stats().flushes, 1, "{name}");
        }
    });
}

#[test]
fn what_draws_of_one_state_bring_counts_towards_the_limit_of_a_stream() {
    on_lavapipe(|library| {
        let mut context = small_context(library);
        let mut check = |name: &str, count: usize, step: &dyn Fn(&mut Context) -> Result<()>| {
            context.finish().unwrap();
            context.take_stats();
            (0..count).for_each(|_| step(&mut context).unwrap());
            assert!(context.take_stats().flushes > 0, "{name}");
        };
        let made = std::cell::OnceCell::new();
        let objects = |context: &mut Context| {
            made.get_or_init(|| {
                let mut make = |primitive, vertices, indices: Vec<u32>| {
                    let vertices = vec![[9f32; 2]; vertices];
                    context.create_indexed_mesh(primitive, &XY, &vertices, &indices).unwrap()
                };
                [
                    make(Primitive::TriangleStrip, 70_000, vec![69_999; 100_000]),
                    make(Primitive::Points, 256, (0..256).collect()),
                    make(Primitive::Triangles, 70_000, vec![69_999; 300_000]),
                ]
            })
        };
        check("ranges of a strip", 40, &|context| {
            let [strip, ..] = objects(context);
            context.draw(&strip.with_range(0..100_000))
        });
        check("small meshes that are decoded again", 7000, &|context| {
            let [_, small, _] = objects(context);
            context.update_buffer(small.vertex_buffer(), 0, &[9f32])?;
            context.draw(small)
        });
        check("lent blocks", 40, &|context| {
            let buffer = context.create_buffer(&[0u8; 8], Usage::Streaming)?;
            drop(context.lend_to_buffer(&buffer, Block::new(1 << 20)?));
            context
                .draw(&Mesh::builder(Primitive::Points).vertices(&buffer, &XY).range(0..1).build()?)
        });
        check("indices that are rotated for flat shading", 40, &|context| {
            let [.., list] = objects(context);
            context.set_flat_shading(true);
            context.update_buffer(list.index_buffer().unwrap(), 0, &[1u32])?;
            context.draw(list)
        });
    });
}

#[test]
fn an_update_after_another_context_has_resized_the_buffer_is_kept() {
    on_lavapipe(|library| {
        let mut a = small_context(library);
        let mut b = a.new_shared().unwrap();
        let vertices = a.create_buffer(&[[0f32; 2]; 6], Usage::Static).unwrap();
        let mesh = Mesh::builder(Primitive::Triangles).vertices(&vertices, &XY).build().unwrap();
        a.flush().unwrap();
        a.update_buffer(&vertices, 0, &dot(1)).unwrap();
        b.replace_buffer(&vertices, &[[0f32; 2]; 9]).unwrap();
        b.flush().unwrap();
        assert_eq!(a.buffer_len(&vertices).unwrap(), 72);
        a.update_buffer(&vertices, 24, &dot(2)).unwrap();
        a.update_buffer(&vertices, 48, &dot(3)).unwrap();
        a.draw(&mesh).unwrap();
        assert_eq!(lit_pixels(&mut a), [2, 3]);
    });
}
