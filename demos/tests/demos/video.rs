//! Y4M files in both directions, with ffmpeg as the judge.

use std::process::Command;

use aglow_testkit::{Requirement, assert_close, compare};
use image::RgbaImage;

use crate::run::{Run, any_driver, usual_picture};

/// Makes ffmpeg round carefully, and repeat a chroma sample as Aglow does.
const EXACT: &str = "-sws_flags neighbor+accurate_rnd+full_chroma_int";

fn ffmpeg(words: &str, folder: &std::path::Path) -> Vec<u8> {
    let mut command = Command::new("ffmpeg");
    command.args(["-nostdin", "-v", "warning"]).args(words.split(' ')).current_dir(folder);
    let output = command.output().unwrap_or_else(|_| Requirement::Ffmpeg.missing());
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

fn decode(video: &[u8], (width, height): (u32, u32)) -> Vec<RgbaImage> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("video.y4m"), video).unwrap();
    let raw = ffmpeg(&format!("-i video.y4m {EXACT} -pix_fmt rgba -f rawvideo -"), folder.path());
    let frames = raw.chunks((width * height * 4) as usize);
    frames.map(|frame| RgbaImage::from_raw(width, height, frame.to_vec()).unwrap()).collect()
}

fn play(video: &[u8], flags: &str) -> Run {
    Run::new("textures video.y4m").file("video.y4m", video).words(flags).on(any_driver())
}

#[test]
fn ffmpeg_finds_every_frame_of_a_recording() {
    if Requirement::Ffmpeg.is_left_out() {
        return;
    }
    let flags = "--record video.y4m --stats --lose-device-at 2";
    let ended = Run::short("shader").on(any_driver()).words(flags).headless().clean();
    assert_eq!(ended.stat("reads"), "1 pipelined reads");
    let frames = decode(&std::fs::read(ended.path("video.y4m")).unwrap(), (160, 120));
    assert_eq!(frames.len(), 4);
    assert_close(&frames[3], &usual_picture("shader", any_driver()), 2, 1.0);
    let second = Run::new("shader --frames 2 --size 160x120").on(any_driver()).picture();
    assert_close(&frames[1], &second, 2, 1.0);
    assert!(compare(&frames[2], &second, 2).fraction_within < 0.9);
}

#[test]
fn videos_from_ffmpeg_play_as_it_decodes_them() {
    if Requirement::Ffmpeg.is_left_out() {
        return;
    }
    // The pixel format, the size and rate, the frames to run, and the picture that is then due.
    let cases = [
        ("yuv420p", (64, 48), 60, 3, 2),
        ("yuv422p", (64, 48), 30, 5, 2),
        ("yuvj420p", (64, 48), 60, 5, 1),
        ("yuv411p", (64, 48), 60, 1, 0),
        ("gray", (63, 47), 60, 2, 1),
    ];
    for (format, (width, height), rate, frames, due) in cases {
        eprintln!("{format}");
        let source = format!("-f lavfi -i testsrc=size={width}x{height}:rate=2 -frames:v 3");
        let words = format!(
            "{source} -vf setpts=N/{rate}/TB -r {rate} -pix_fmt {format} -f yuv4mpegpipe -"
        );
        let video = ffmpeg(&words, &std::env::temp_dir());
        let expected = decode(&video, (width, height));
        assert!(compare(&expected[due], &expected[(due + 1) % 3], 3).fraction_within < 0.95);
        for decoder in ["", "--cpu-decode"] {
            let flags = format!("--size {width}x{height} --frames {frames} {decoder}");
            assert_close(&play(&video, &flags).picture(), &expected[due], 3, 1.0);
        }
    }
}

#[test]
fn a_recording_plays_back() {
    let ended =
        Run::short("textures").on(any_driver()).words("--record video.y4m").headless().clean();
    let video = std::fs::read(ended.path("video.y4m")).unwrap();
    assert_close(&play(&video, "--size 160x120 --frames 4").picture(), &ended.picture(), 3, 1.0);
}

#[test]
fn a_broken_video_is_refused_with_its_cause() {
    let cases = [
        ("", "not a Y4M file"),
        ("RIFF\n", "not a Y4M file"),
        ("YUV4MPEG2 W0 H2\n", "width"),
        ("YUV4MPEG2 W2 H4000000000\n", "height"),
        ("YUV4MPEG2 W2 H2 C420p10\n", "420p10"),
        ("YUV4MPEG2 W8192 H8192\nFRAME\nshort", "no whole frame"),
        ("YUV4MPEG2 W2 H2\nFRAME\n123456garbage", "FRAME"),
    ];
    for (video, cause) in cases {
        play(video.as_bytes(), "--size 8x8 --frames 4")
            .headless()
            .failed_with(&["video.y4m", cause]);
    }
}
