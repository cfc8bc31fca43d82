//! Textures and buffers as pictures.

use aglow::*;
use aglow_testkit::{context_on_pbuffer, on_each_driver};

use crate::{filled, new_context};

fn greys(picture: &Picture) -> Vec<u8> {
    assert_eq!((picture.layout(), picture.order()), (PixelLayout::Rgba8, RowOrder::TopFirst));
    let pixels = picture.bytes().as_chunks::<4>().0;
    assert!(pixels.iter().all(|&[r, g, b, a]| [g, b, a] == [r, r, 255]), "{pixels:?}");
    pixels.iter().map(|pixel| pixel[0]).collect()
}

/// Clears the rows of a 1×4 drawable, from the bottom, to ever greater values. The top one is the background.
fn clear_rows(context: &mut Context) {
    let rows = [(0.2, 0.9, 1), (0.4, 0.925, 2), (0.6, 1.0 - 1e-4, 5), (1.0, 1.0, 0)];
    for (y, (grey, depth, stencil)) in (0..).zip(rows) {
        context.set_scissor(Rect::new(0, y, 1, 1));
        context.clear(Clear::color([grey, grey, grey, 1.0]).depth(depth).stencil(stencil)).unwrap();
    }
}

/// Top row first. The second from the bottom is a quarter of the way from 255 to 64.
const DEPTH_GREYS: [u8; 4] = [0, 64, 207, 255];

#[test]
fn a_drawable_shows_colour_depth_and_stencil() {
    let full = FormatRequest::rgba().depth(24).stencil(8);
    on_each_driver(|library, _| {
        for request in [full.clone(), full.clone().samples(4)] {
            let mut context = context_on_pbuffer(library, &request, (1, 4));
            clear_rows(&mut context);
            let dump = context.dump_drawable().unwrap();
            assert_eq!(greys(&dump.color.unwrap()), [255, 153, 102, 51]);
            assert_eq!(greys(&dump.depth.unwrap()), DEPTH_GREYS);
            assert_eq!(greys(&dump.stencil.unwrap()), [0, 255, 102, 51]);
            assert_eq!(context.take_stats().blocking_reads, 0);
        }
        let mut context = new_context(library);
        let dump = context.dump_drawable().unwrap();
        assert!(dump.color.is_some() && dump.depth.is_none() && dump.stencil.is_none());
        context.detach();
        assert_eq!(context.dump_drawable().unwrap_err().kind(), ErrorKind::NoDrawable);
    });
}

#[test]
fn a_depth_texture_shows_as_greys() {
    on_each_driver(|library, _| {
        for layout in [PixelLayout::Depth16, PixelLayout::Depth32F] {
            let mut context = new_context(library);
            let options = TextureOptions::new().render_target();
            let depth = context.create_empty_texture(layout, (1, 4), &options).unwrap();
            context.attach_textures(&[], Some((&depth, Plane::DEFAULT))).unwrap();
            clear_rows(&mut context);
            let picture = context.dump_texture(depth.id(), Plane::DEFAULT).unwrap();
            assert_eq!(greys(&picture), DEPTH_GREYS);
            let dump = context.dump_drawable().unwrap();
            assert_eq!((dump.color, dump.depth, dump.stencil), (None, Some(picture), None));
        }
    });
}

#[test]
fn every_layout_of_colour_is_dumped_from_the_list_of_objects() {
    let is_color = |layout: &&PixelLayout| !layout.is_depth() && **layout != PixelLayout::Stencil8;
    on_each_driver(|library, _| {
        let mut maker = new_context(library);
        let mut inspector = maker.new_shared().unwrap();
        for &layout in PixelLayout::ALL.iter().filter(is_color) {
            let source = filled(layout, 8, 0x3A);
            let _texture = maker.create_texture(&source).unwrap();
            maker.flush().unwrap();
            let newest = inspector.live_objects().pop().unwrap();
            let dump = inspector.dump_texture(newest.id, Plane::DEFAULT).unwrap();
            assert_eq!(dump, source.convert(PixelLayout::Rgba8, RowOrder::TopFirst).unwrap());
        }
    });
}

#[test]
fn any_face_and_level_of_a_pbuffer_is_dumped() {
    on_each_driver(|library, _| {
        let mut context = new_context(library);
        let options = PbufferOptions::new().kind(TextureKind::Cube).mipmaps(Mipmaps::Given);
        let cube = context.create_pbuffer_with((4, 4), &options).unwrap();
        let plane = Plane::from(CubeFace::NegativeY).level(1);
        context.attach_pbuffer_plane(&cube, plane).unwrap();
        context.clear(Clear::color([1.0; 4])).unwrap();
        assert_eq!(greys(&context.dump_texture(cube.id(), plane).unwrap()), [255; 4]);
        assert_eq!(context.dump_texture(cube.id(), CubeFace::NegativeY).unwrap().bytes(), [0; 64]);
        let error = context.dump_texture(cube.id(), plane.level(3)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::OutOfRange);
    });
}

#[test]
fn an_id_that_names_no_live_texture_is_refused() {
    on_each_driver(|library, _| {
        let (mut context, mut stranger) = (new_context(library), new_context(library));
        let picture = filled(PixelLayout::Rgba8, 2, 1);
        let dropped = context.create_texture(&picture).unwrap().id();
        let foreign = stranger.create_texture(&picture).unwrap();
        let buffer = context.create_buffer(&[0u8; 4], Usage::Static).unwrap();
        for id in [dropped, foreign.id(), buffer.id()] {
            let error = context.dump_texture(id, Plane::DEFAULT).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::BadValue);
            assert!(error.to_string().contains("`live_objects`"), "{error}");
        }
    });
}
