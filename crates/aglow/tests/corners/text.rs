//! Characters that draw nothing, and the cost of new glyphs.

use super::*;

fn write(context: &mut Context, font: &Font, text: &str) {
    clear(context, [0; 4]);
    context.set_raster_pixel([1.0, 20.0, 0.0]).unwrap();
    context.draw_text(font, text).unwrap();
}

fn context_and_font(library: &Library) -> (Context, Font) {
    let mut context = context_on_pbuffer(library, &FormatRequest::rgba(), (64, 40));
    let font = context.create_font(FontSource::Default, 14.0, FontStyle::default()).unwrap();
    (context, font)
}

#[test]
fn ignorable_characters_draw_nothing() {
    on_lavapipe(|library| {
        let (mut context, font) = context_and_font(library);
        let mut picture = |text: &str| {
            write(&mut context, &font, text);
            (context.screenshot().unwrap(), context.raster_position(), font.measure(text))
        };
        let plain = picture("ab");
        for ignorable in
            ['\u{200B}', '\u{200D}', '\u{AD}', '\u{FE0F}', '\u{FEFF}', '\u{2066}', '\u{E0041}']
        {
            assert!(picture(&format!("a{ignorable}b")) == plain, "{ignorable:?}");
        }
        assert!(picture("a\u{2028}b") == picture("a\nb"));
        assert!(picture("a\u{10FFFF}b") != plain);
    });
}

#[test]
fn new_glyphs_travel_in_the_stream_of_each_context_that_draws_them() {
    on_lavapipe(|library| {
        let (mut first, font) = context_and_font(library);
        first.flush().unwrap();
        let mut second = first.new_shared().unwrap();
        let pbuffer = second.create_pbuffer((64, 40)).unwrap();
        second.attach_pbuffer(&pbuffer).unwrap();

        let submissions = std::rc::Rc::new(std::cell::Cell::new(0));
        let counter = submissions.clone();
        aglow::testing::set_plan(Some(Box::new(move |name| {
            counter.set(counter.get() + u32::from(name == "vkQueueSubmit"));
            None
        })));
        write(&mut first, &font, "glyphs");
        write(&mut second, &font, "glyphs");
        aglow::testing::set_plan(None);
        assert_eq!(submissions.get(), 0);

        // The context that rasterised them flushes last.
        let (early, late) = (second.screenshot().unwrap(), first.screenshot().unwrap());
        assert!(early == late && early.bytes().contains(&255));
        assert_eq!(first.take_stats().passes, 1);
    });
}
