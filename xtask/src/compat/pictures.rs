//! Runs each released demo on both sides, and compares the last frames.

use std::collections::HashMap;
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use super::build::{Builder, DEMOS};
use super::{Options, Side, run_logged};

/// The runs whose pictures differ because a fault of the release was corrected, with the reason.
/// A name is the one that the report prints, such as `clip/2`.
const CORRECTED: &[(&str, &str)] =
    &[("viewer/BoxTextured", "mipmaps of odd sizes weigh every texel, and its texture is 211×211")];

/// The demo `switch` changes its renderer at frame 30. At this height the demo `pbuffer` has a
/// side of 128, whose mipmaps no correction has changed.
const COMMON_FLAGS: [&str; 5] = ["--headless", "--size", "320x192", "--frames", "32"];
const MODELS: &str = "/usr/share/assimp/models/glTF2";

/// What differs between the runs of one demo.
enum Variants {
    One,
    /// A flag, and its values. With no values, the demo lists those that the renderer has.
    Values(&'static str, &'static [&'static str]),
    /// Without a flag, and with it.
    Switch(&'static str),
    /// Files under [`MODELS`].
    Models(&'static [&'static str]),
}

/// Each released demo, the flags that keep it quick, and its variants.
const RELEASED_DEMOS: [(&str, &[&str], Variants); 13] = [
    ("pbuffer", &[], Variants::Values("--surface", &["trefoil", "klein", "moebius"])),
    (
        "viewer",
        &[],
        Variants::Models(&[
            "2CylinderEngine-glTF-Binary/2CylinderEngine.glb",
            "BoxTextured-glTF/BoxTextured.gltf",
            "textureTransform/TextureTransformTest.gltf",
        ]),
    ),
    ("crowd", &["--count", "1000"], Variants::One),
    ("vertices", &["--width", "24", "--height", "24"], Variants::Values("--path", &[])),
    ("textures", &["--video-size", "160x120"], Variants::Values("--path", &[])),
    ("shader", &[], Variants::Switch("--glsl")),
    ("windows", &[], Variants::One),
    ("clip", &[], Variants::Values("--shape", &["1", "2", "3"])),
    ("cubemap", &[], Variants::One),
    ("offscreen", &[], Variants::One),
    ("switch", &[], Variants::One),
    ("tune-me", &[], Variants::Values("--stage", &["1", "2", "3", "4", "5", "6"])),
    ("bevy", &[], Variants::One),
];

pub fn check_names(names: &[String]) -> Result<(), String> {
    let known = RELEASED_DEMOS.map(|(name, ..)| name);
    match names.iter().find(|name| !known.contains(&name.as_str())) {
        Some(name) => Err(format!("the release has no demo {name:?}; it has {}", known.join(", "))),
        None => Ok(()),
    }
}

struct Runner<'a> {
    options: &'a Options,
    programs: [PathBuf; 2],
    folder: PathBuf,
}

pub fn compare(builder: &Builder, options: &Options) -> Result<(), String> {
    let is_chosen =
        |demo: &str| options.names.is_empty() || options.names.iter().any(|it| it == demo);
    let programs = builder.build(&DEMOS, if is_chosen("bevy") { "bevy" } else { "" })?;
    let runner = Runner { options, programs, folder: builder.output_folder("pictures")? };
    let mut failures = Vec::new();
    for (demo, flags, variants) in RELEASED_DEMOS.iter().filter(|(demo, ..)| is_chosen(demo)) {
        for (variant, extra) in runner.variants(demo, variants)? {
            let name =
                if variant.is_empty() { demo.to_string() } else { format!("{demo}/{variant}") };
            let extra: Vec<_> = extra.iter().map(String::as_str).collect();
            let difference = runner.compare(&name, &[&[*demo], *flags, &extra].concat());
            let reason = CORRECTED.iter().find(|(run, _)| *run == name).map(|(_, reason)| *reason);
            let verdict = judge(difference, reason);
            println!("{name:<30} {}", verdict.as_ref().unwrap_or_else(|text| text));
            failures.extend(verdict.is_err().then_some(name));
        }
    }
    println!("Pictures: {}", runner.folder.display());
    match failures.is_empty() {
        true => Ok(()),
        false => Err(format!(
            "these do not draw what they did in the release: {}. If a fault was corrected, list \
             the run and the reason in CORRECTED, in xtask/src/compat/pictures.rs.",
            failures.join(", ")
        )),
    }
}

impl Runner<'_> {
    /// The name and the arguments of each.
    fn variants(
        &self,
        demo: &str,
        variants: &Variants,
    ) -> Result<Vec<(String, Vec<String>)>, String> {
        let with_value = |flag: &str, value: &str| (value.into(), vec![flag.into(), value.into()]);
        Ok(match variants {
            Variants::One => vec![Default::default()],
            Variants::Switch(flag) => {
                vec![
                    Default::default(),
                    (flag.trim_start_matches('-').into(), vec![flag.to_string()]),
                ]
            }
            Variants::Values(flag, []) => {
                let mut list = self.options.command(&self.programs[0], &[demo, flag, "list"]);
                let printed = crate::package::run(&mut list)?;
                printed.lines().map(|value| with_value(flag, value)).collect()
            }
            Variants::Values(flag, values) => {
                values.iter().map(|it| with_value(flag, it)).collect()
            }
            Variants::Models(_) if !Path::new(MODELS).is_dir() => {
                println!("{demo:<30} left out: it needs Assimp's test models, in {MODELS}");
                Vec::new()
            }
            Variants::Models(files) => {
                let name = |file: &str| file.rsplit(['/', '.']).nth(1).unwrap_or(file).to_owned();
                files.iter().map(|file| (name(file), vec![format!("{MODELS}/{file}")])).collect()
            }
        })
    }

    fn compare(&self, name: &str, arguments: &[&str]) -> Result<Difference, String> {
        let [released, current] = Side::BOTH.map(|side| {
            let file = |ending| {
                self.folder.join(format!("{}.{}.{ending}", name.replace('/', "-"), side.name()))
            };
            let mut command = self.options.command(&self.programs[side as usize], arguments);
            command.args(COMMON_FLAGS).arg("--screenshot").arg(file("png"));
            run_logged(command, &file("log"))
                .and_then(|_| Picture::read(&file("png")))
                .map_err(|why| format!("with the {} libraries, {why}", side.name()))
        });
        Difference::between(&released?, &current?)
    }
}

/// The report's words for a run. `reason` says why it may differ.
fn judge(difference: Result<Difference, String>, reason: Option<&str>) -> Result<String, String> {
    let difference = difference.map_err(|why| format!("FAILED: {why}"))?;
    let Difference { covered, changed, worst } = difference;
    let amount = format!("{changed} of {covered} covered pixels differ by over a level");
    match reason {
        _ if worst == 0 => Ok("identical".into()),
        // The oracle's rule for two ways to draw one picture.
        _ if changed * 500 <= covered => Ok(format!("the same but for rounding: {amount}")),
        Some(reason) => Ok(format!("corrected: {reason} ({amount})")),
        None => Err(format!("DIFFERENT: {amount}, by up to {worst}")),
    }
}

struct Picture {
    size: (u32, u32),
    pixels: Vec<[u8; 4]>,
}

impl Picture {
    fn read(file: &Path) -> Result<Self, String> {
        let decode = || -> Result<Self, Box<dyn std::error::Error>> {
            let mut decoder = png::Decoder::new(BufReader::new(File::open(file)?));
            decoder.set_transformations(png::Transformations::ALPHA);
            let mut reader = decoder.read_info()?;
            if reader.output_color_type() != (png::ColorType::Rgba, png::BitDepth::Eight) {
                return Err("it is not 8-bit colour".into());
            }
            let mut bytes = vec![0; reader.output_buffer_size().ok_or("it is too large")?];
            let frame = reader.next_frame(&mut bytes)?;
            Ok(Self { size: (frame.width, frame.height), pixels: bytes.as_chunks().0.to_vec() })
        };
        decode().map_err(|error| format!("{} cannot be read: {error}", file.display()))
    }
}

#[derive(Clone, Copy, Debug)]
struct Difference {
    /// All pixels but those of the background, which is the commonest colour that both agree on.
    covered: usize,
    /// The pixels that differ by more than one level.
    changed: usize,
    worst: u8,
}

impl Difference {
    fn between(released: &Picture, current: &Picture) -> Result<Self, String> {
        if released.size != current.size {
            return Err(format!("its size was {:?}, and is {:?}", released.size, current.size));
        }
        let (mut agreed, mut changed, mut worst) = (HashMap::<_, usize>::new(), 0, 0);
        for (before, after) in released.pixels.iter().zip(&current.pixels) {
            let levels =
                (0..4).fold(0, |most, channel| before[channel].abs_diff(after[channel]).max(most));
            *agreed.entry(before).or_default() += usize::from(levels == 0);
            changed += usize::from(levels > 1);
            worst = worst.max(levels);
        }
        match released.pixels.len() - agreed.into_values().max().unwrap_or(0) {
            0 => Err("both pictures are blank, which proves nothing".into()),
            covered => Ok(Self { covered, changed, worst }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A thousand grey pixels on a wide black ground, of which the first few are `levels` brighter.
    fn picture(brighter: usize, levels: u8) -> Picture {
        let mut pixels = vec![[0; 4]; 10_000];
        pixels[..1000].fill([100; 4]);
        pixels[..brighter].fill([100, 100 + levels, 100, 100]);
        Picture { size: (100, 100), pixels }
    }

    #[test]
    fn only_rounding_and_listed_corrections_pass() {
        let verdict = |brighter, levels, reason| {
            judge(Difference::between(&picture(0, 0), &picture(brighter, levels)), reason)
        };
        assert_eq!(verdict(0, 0, None).unwrap(), "identical");
        assert!(verdict(1000, 1, None).unwrap().contains("rounding"));
        assert!(verdict(2, 90, None).unwrap().contains("rounding"));
        assert!(verdict(3, 2, None).unwrap_err().contains("3 of 1000"));
        assert!(
            verdict(3, 2, Some("fog was added twice")).unwrap().contains("fog was added twice")
        );
    }

    #[test]
    fn a_correction_excuses_no_crash_or_blank_picture() {
        assert!(judge(Err("it crashed".into()), Some("a reason")).is_err());
        let blank = Picture { size: (2, 1), pixels: vec![[7; 4]; 2] };
        assert!(Difference::between(&blank, &blank).unwrap_err().contains("blank"));
        assert!(Difference::between(&blank, &picture(0, 0)).unwrap_err().contains("size"));
    }
}
