//! `windows`, `clip`, `cubemap`, `offscreen` and `switch`, by their pictures.

use aglow_testkit::{Driver, assert_same};
use image::RgbaImage;
use image::imageops::crop_imm;

use crate::{picture, picture_in, run_in};

#[test]
fn each_window_keeps_its_own_rate_even_through_a_loss() {
    let run = |rest: &str| picture(&format!("windows --size 150x80 --frames {rest}")).0;
    let changed = |a: &RgbaImage, b: &RgbaImage| {
        [0, 50, 100]
            .map(|x| crop_imm(a, x, 0, 50, 80).to_image() != crop_imm(b, x, 0, 50, 80).to_image())
    };
    let [one, two, three, four] = ["1", "2", "3", "4"].map(run);
    assert_eq!(changed(&one, &two), [true, false, false]);
    assert_eq!(changed(&two, &three), [true, true, false]);
    assert_eq!(changed(&three, &four), [true, false, true]);
    assert_same(&run("2 --lose-device-at 1"), &two);

    // Without the loader's map, the planet would be grey.
    let planet = crop_imm(&one, 17, 32, 16, 16).to_image();
    assert!(planet.pixels().any(|pixel| pixel[2] > pixel[0].saturating_add(40)));
}

#[test]
fn the_scene_shows_only_within_its_region_and_through_the_overlay() {
    let [cloud, panes] =
        [1, 3].map(|shape| picture(&format!("clip --size 200x100 --frames 1 --shape {shape}")).0);
    let is_content = |picture: &RgbaImage, x, y| picture.get_pixel(x, y)[0] >= 200;
    // A corner of the surface; the bar between the panes, in front of the knot; and the slider.
    assert!(is_content(&cloud, 50, 7) && !is_content(&panes, 50, 7));
    assert!(!is_content(&cloud, 120, 12) && is_content(&panes, 120, 12));
    assert!(is_content(&cloud, 170, 73) && is_content(&panes, 170, 73));

    // The glass is half of (0.1, 0, 0.2), here over the panel's (200, 205, 214).
    let tinted = cloud.get_pixel(36, 72).0;
    let expected = [113, 102, 132, 255];
    assert!(tinted.iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= 1), "{tinted:?}");
}

#[test]
fn the_ball_mirrors_the_sky_above_and_the_floor_below() {
    let (picture, _) = picture("cubemap --size 128x128 --frames 1");
    let [red, _, blue, _] = picture.get_pixel(64, 42).0;
    assert!(blue > red.saturating_add(80), "{red} {blue}");
    let below = || (52..76).flat_map(|x| (78..90).map(move |y| (x, y)));
    let count = |tile: [u8; 3]| {
        let tinted = [0, 1, 2].map(|i| (f32::from(tile[i]) * [0.88, 0.9, 0.94][i]).round() as u8);
        let is_tile =
            |&(x, y): &_| (0..3).all(|i| picture.get_pixel(x, y)[i].abs_diff(tinted[i]) <= 8);
        below().filter(is_tile).count()
    };
    assert!(count([240, 232, 220]) > 10 && count([50, 56, 76]) > 10);
}

#[test]
fn the_callers_memory_holds_the_picture_and_its_padding_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let words = "offscreen --size 50x40 --frames 2 --raw memory --row-bytes";
    let (picture, _) = picture_in(&folder, &format!("{words} 212"));
    let memory = std::fs::read(folder.path().join("memory")).unwrap();
    assert_eq!(memory.len(), 212 * 40);
    for (bytes, row) in memory.chunks(212).zip(picture.rows()) {
        let bgra: Vec<_> = row.flat_map(|pixel| [2, 1, 0, 3].map(|i| pixel[i])).collect();
        assert_eq!(bytes.split_at(200), (&*bgra, &[0; 12][..]));
    }
    let reds = picture.pixels().filter(|pixel| pixel[0] / 2 > pixel[2]).count();
    assert!(reds > 200, "{reds} pixels of the knot");

    let refused = run_in(&folder, &format!("{words} 199"));
    let said = String::from_utf8_lossy(&refused.stderr);
    assert!(refused.status.code() == Some(1) && said.contains("199"), "{said}");
}

#[test]
fn every_renderers_tiles_come_along_and_are_laid_again_after_a_loss() {
    let words = "switch --size 160x120 --frames 61";
    let (picture, said) = crate::picture(words);
    let count = |is_it: fn(&[u8; 4]) -> bool| picture.pixels().filter(|at| is_it(&at.0)).count();
    let seconds_tiles = count(|&[r, _, b, _]| r < 70 && b > 150);
    if Driver::available().len() > 1 {
        let frames: Vec<_> = said.lines().filter_map(|line| line.split(": ").nth(1)).collect();
        assert_eq!(frames, ["frame 30", "frame 60"]);
        assert!(seconds_tiles > 100, "{seconds_tiles}");
    } else {
        assert!(said.contains("only one renderer") && seconds_tiles == 0, "{said}");
    }
    assert_same(&crate::picture(&format!("{words} --lose-device-at 45")).0, &picture);
}
