//! Wrong calls: each gives its typed error, and leaves the frame as if it had not been made.

use aglow::ErrorKind::*;
use aglow::*;
use aglow_testkit::on_each_driver;

use crate::gallery::{COLORED, Gallery, MANY, mesh_of, square, strip};
use crate::stage::{few, plain_context, refused};

/// Runs `mistakes` in the middle of a frame. That frame and the next must be right.
pub fn amid_frames(mistakes: impl Fn(&mut Context)) {
    on_each_driver(|library, _| {
        let mut context = plain_context(library);
        let gallery = Gallery::only(&mut context, few).unwrap();
        let right = gallery.check(&mut context);
        gallery.draw(&mut context).unwrap();
        mistakes(&mut context);
        assert_eq!(context.screenshot().unwrap().bytes(), right.bytes());
        context.swap_buffers().unwrap();
        assert_eq!(gallery.check(&mut context).bytes(), right.bytes());
    });
}

#[test]
fn a_short_slice() {
    amid_frames(|context| {
        refused(context.create_texture(square(4, &[0; 63])), ShortData, "63");
        let texture = context.create_texture(square(4, &[0; 64])).unwrap();
        let padded = square(4, &[0; 64]).row_bytes(20);
        refused(context.update_texture(&texture, (0, 0), padded), ShortData, "64");
        refused(context.draw_pixels(square(4, &[255; 8])), ShortData, "8");
        refused(context.create_bitmap((9, 2), [0.0; 2], [0.0; 2], &[0; 3]), ShortData, "4 bytes");
        let cut = &strip([255; 4], 4)[..47];
        refused(context.draw_arrays(Primitive::TriangleStrip, &COLORED, cut), ShortData, "47");
        let (rect, layout, order) = (Size::new(4, 4), PixelLayout::Rgba8, RowOrder::TopFirst);
        refused(context.read_pixels_into(rect, layout, order, &mut [0; 60]), ShortData, "60");
        let (block, rows) = (Block::new(60).unwrap(), BlockLayout::new(layout, rect, order));
        let lent = context.update_texture_from_block(&texture, Plane::DEFAULT, (0, 0), block, rows);
        refused(lent, ShortData, "60");
    });
}

#[test]
fn a_bad_range() {
    amid_frames(|context| {
        for count in [4, MANY] {
            let buffer = context.create_buffer(&strip([255; 4], count), Usage::Static).unwrap();
            let (mesh, len, end) = (mesh_of(&buffer).unwrap(), count * 12, count as u32);
            for range in [0..end + 1, end..u32::MAX, std::ops::Range { start: 3, end: 2 }] {
                refused(context.draw(&mesh.with_range(range)), OutOfRange, "range");
            }
            for offset in [len - 3, usize::MAX] {
                refused(context.update_buffer(&buffer, offset, &[0u8; 4]), OutOfRange, "bytes");
            }
            refused(context.map_buffer(&buffer, 4..len + 1), OutOfRange, "bytes");
            refused(
                context.map_buffer(&buffer, 0..8).unwrap().flush_range(4..9),
                OutOfRange,
                "4..9",
            );
        }
        let texture = context.create_texture(square(2, &[0; 16])).unwrap();
        for at in [(2, 0), (0, u32::MAX)] {
            refused(
                context.update_texture(&texture, at, square(1, &[0; 4])),
                OutOfRange,
                "outside",
            );
        }
        for rect in [Rect::new(-1, 0, 2, 2), Rect::new(i32::MAX, 0, u32::MAX, u32::MAX)] {
            let read = context.read_pixels(rect, PixelLayout::Rgba8, RowOrder::TopFirst);
            refused(read, OutOfRange, "outside");
            refused(context.copy_pixels(rect), OutOfRange, "outside");
        }
    });
}

#[test]
fn an_index_past_the_end() {
    amid_frames(|context| {
        for count in [4, MANY] {
            let (vertices, kind) = (strip([255; 4], count), Primitive::Triangles);
            for last in [count as u32, u32::MAX] {
                let (indices, words) = ([0, 1, last], format!("index {last}"));
                refused(
                    context.draw_elements(kind, &COLORED, &vertices, &indices),
                    OutOfRange,
                    &words,
                );
                let mesh = context.create_indexed_mesh(kind, &COLORED, &vertices, &indices);
                refused(mesh, OutOfRange, &words);
            }
            // An index can also come to be past the end later, by an edit of either buffer.
            let mesh = context.create_indexed_mesh(kind, &COLORED, &vertices, &[3u16; 3]).unwrap();
            context.draw(&mesh).unwrap();
            context.update_buffer(mesh.index_buffer().unwrap(), 0, &[0xFFFFu16]).unwrap();
            refused(context.draw(&mesh), OutOfRange, "index 65535");
            context.update_buffer(mesh.index_buffer().unwrap(), 0, &[3u16]).unwrap();
            context.draw(&mesh).unwrap();
            context.replace_buffer(mesh.vertex_buffer(), &vertices[..36]).unwrap();
            refused(context.draw(&mesh), OutOfRange, "index 3");
        }
    });
}

#[test]
fn a_list_that_calls_itself() {
    amid_frames(|context| {
        context.begin_list().unwrap();
        let inner = context.end_list().unwrap();
        context.begin_list().unwrap();
        context.call_list(&inner).unwrap();
        let outer = context.end_list().unwrap();
        for callee in [&inner, &outer] {
            context.begin_list().unwrap();
            context.clear(Clear::color([1.0; 4])).unwrap();
            context.call_list(callee).unwrap();
            refused(context.end_list_into(&inner), Recursion, "would call itself");
            context.call_list(&outer).unwrap();
        }
    });
}

#[test]
fn a_chain_of_lists_that_grew_too_long_is_refused_and_can_be_dropped() {
    amid_frames(|context| {
        let empty = |context: &mut Context| context.begin_list().and_then(|()| context.end_list());
        let first = empty(context).unwrap();
        let mut last = first.clone();
        for _ in 0..50_000 {
            let next = empty(context).unwrap();
            context.begin_list().unwrap();
            context.call_list(&next).unwrap();
            context.end_list_into(&last).unwrap();
            last = next;
        }
        refused(context.call_list(&first), LimitExceeded, "64 deep");
    });
}
