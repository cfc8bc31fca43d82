//! The six stages draw one picture, and the advice leads from each to the next.

use aglow::{AdviceKind, Context, ContextOption, FormatRequest, Library};
use aglow_demos::tune_me::{Stage, TuneMe};
use aglow_testkit::{
    Driver, assert_close, assert_same, compare, context_on_pbuffer, on_each_driver, with_library,
};
use image::RgbaImage;

fn start(library: &Library, stage: Stage, size: (u32, u32)) -> (Context, TuneMe) {
    let mut context = context_on_pbuffer(library, &FormatRequest::rgba().depth(24), size);
    let exercise = TuneMe::new(&mut context, stage).unwrap();
    (context, exercise)
}

/// The picture of the last of `frames`.
fn draw((context, exercise): &mut (Context, TuneMe), frames: &[u64]) -> RgbaImage {
    for &frame in frames {
        exercise.draw(context, frame).unwrap();
        context.swap_buffers().unwrap();
    }
    context.dump_drawable().unwrap().color.unwrap().to_image()
}

#[test]
fn all_stages_draw_the_same_picture() {
    on_each_driver(|library, _| {
        let [first, rest @ .., shaded] = Stage::ALL.map(|stage| {
            let frames: &[_] = if stage == Stage::PipelinedReadback { &[2, 30, 30] } else { &[30] };
            draw(&mut start(library, stage, (241, 130)), frames)
        });
        rest.iter().for_each(|picture| assert_same(picture, &first));
        assert_close(&shaded, &first, 2, 0.995);

        let knot = || first.enumerate_pixels().filter(|&(x, ..)| x > 120).map(|(.., at)| at.0);
        let greys = knot().filter(|&[r, g, b, _]| r == g && g == b && r > 0).count();
        let colors = knot().filter(|&[r, g, b, _]| r.max(g).max(b) - r.min(g).min(b) > 40).count();
        assert!(greys > 500 && colors > 500, "{greys} grey and {colors} coloured pixels");
    });
}

#[test]
fn the_pipelined_knot_is_a_frame_behind_and_outlasts_a_loss_and_a_resize() {
    with_library(&Driver::available()[0].options(), |library| {
        let [mut prompt, mut late] =
            [Stage::DisplayList, Stage::PipelinedReadback].map(|at| start(library, at, (96, 48)));
        let expected = draw(&mut prompt, &[60]);
        assert!(compare(&draw(&mut late, &[0, 60]), &expected, 0).differing > 0);
        late.0.simulate_device_loss().unwrap();
        assert_same(&draw(&mut late, &[60]), &expected);

        for (context, _) in [&mut prompt, &mut late] {
            let narrow = context.create_pbuffer((1, 5)).unwrap();
            context.attach_pbuffer(&narrow).unwrap();
        }
        assert_same(&draw(&mut late, &[u64::MAX]), &draw(&mut prompt, &[u64::MAX]));
    });
}

#[test]
fn the_first_advice_at_each_stage_is_what_the_next_one_does() {
    use AdviceKind::*;
    let cures = [
        (ConvertedTexture, "\"gradient\" is converted from Rgba4444 to Rgba8"),
        (RepeatedUpload, "\"gradient\" is sent the same pixels"),
        (LooseVertices, "The same 161604 vertices"),
        (BlockingReadback, "`begin_read`"),
        (RoundTrip, "`copy_to_texture`"),
    ];
    with_library(&Driver::available()[0].options(), |library| {
        for (index, stage) in Stage::ALL.into_iter().enumerate() {
            let mut running = start(library, stage, (160, 80));
            running.0.enable(ContextOption::Advice);
            draw(&mut running, &[0, 1, 2, 3, 4]);
            let advice = running.0.take_advice();
            // The round trip is only mentioned once the readback no longer blocks.
            let expected = &cures[index..if index < 4 { 4 } else { 5 }];
            assert_eq!(advice.len(), expected.len(), "{stage:?}: {advice:#?}");
            for (advice, &(kind, words)) in advice.iter().zip(expected) {
                assert!(advice.kind() == kind && advice.to_string().contains(words), "{advice}");
            }
        }
    });
}

#[test]
fn the_demo_prints_the_advice() {
    let (_, said) = crate::picture("tune-me --stage 4 --frames 3 --size 64x32");
    assert!(said.starts_with("advice: Every frame waits for a readback"), "{said}");
    let refused = crate::run_in(&tempfile::tempdir().unwrap(), "tune-me --stage 7");
    assert_eq!(refused.status.code(), Some(2));
}
