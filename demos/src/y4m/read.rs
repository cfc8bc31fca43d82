//! Reads 8-bit video, a frame at a time, as packed 4:2:2.

use std::io::{BufRead, Read, Seek, SeekFrom};

use aglow::Size;
use anyhow::{Context as _, Result, bail, ensure};

const MAX_SIDE: u32 = 8192;
const MAX_LINE: u64 = 4096;

pub struct Reader<R> {
    input: R,
    header_len: u64,
    size: Size,
    frames_per_second: f64,
    pixel_aspect: f64,
    /// How many pixels across and down share a chroma sample, unless the video is grey.
    subsampling: Option<(usize, usize)>,
    has_alpha: bool,
    full_range: bool,
    planes: Vec<u8>,
}

impl<R: BufRead + Seek> Reader<R> {
    pub fn new(mut input: R) -> Result<Self> {
        let header = line(&mut input)?;
        let tags = header.strip_prefix("YUV4MPEG2 ").and_then(|tags| tags.strip_suffix('\n'));
        let tags =
            tags.context("it is not a Y4M file; make one with `ffmpeg -i VIDEO video.y4m`")?;
        let tag = |name: &str| tags.split_whitespace().find_map(|tag| tag.strip_prefix(name));
        let side = |name, meaning| {
            let side = tag(name).and_then(|text| text.parse().ok());
            side.filter(|side| (1..=MAX_SIDE).contains(side))
                .with_context(|| format!("its {meaning} is not a number from 1 to {MAX_SIDE}"))
        };
        // The format writes 0:0 for a ratio that is not known.
        let ratio = |name| {
            let (above, below) = tag(name)?.split_once(':')?;
            let ratio =
                f64::from(above.parse::<u32>().ok()?) / f64::from(below.parse::<u32>().ok()?);
            ratio.is_normal().then_some(ratio)
        };
        let colors = tag("C").unwrap_or("420");
        let subsampling = match colors {
            "420" | "420jpeg" | "420mpeg2" | "420paldv" => Some((2, 2)),
            "411" => Some((4, 1)),
            "422" => Some((2, 1)),
            "444" | "444alpha" => Some((1, 1)),
            "mono" => None,
            _ => bail!(
                "its colour space {colors:?} is not read; convert it with ffmpeg's `-pix_fmt yuv422p`"
            ),
        };
        Ok(Self {
            input,
            header_len: header.len() as u64,
            size: Size::new(side("W", "width")?, side("H", "height")?),
            frames_per_second: ratio("F").unwrap_or(25.0),
            pixel_aspect: ratio("A").unwrap_or(1.0),
            subsampling,
            has_alpha: colors == "444alpha",
            full_range: tag("XCOLORRANGE=") == Some("FULL"),
            planes: Vec::new(),
        })
    }

    pub fn size(&self) -> Size {
        self.size
    }

    pub fn frames_per_second(&self) -> f64 {
        self.frames_per_second
    }

    /// A pixel's width over its height.
    pub fn pixel_aspect(&self) -> f64 {
        self.pixel_aspect
    }

    /// Goes back to the first frame. A pipe cannot.
    pub fn rewind(&mut self) -> std::io::Result<()> {
        self.input.seek(SeekFrom::Start(self.header_len)).map(drop)
    }

    /// Reads the next frame as Cb Y Cr Y, top row first, with an odd width made even. At the end of
    /// the file, or in a last frame that was cut short, it returns false and leaves `packed` alone.
    pub fn read(&mut self, packed: &mut Vec<u8>) -> Result<bool> {
        let marker = line(&mut self.input)?;
        if "FRAME".starts_with(&marker) {
            return Ok(false);
        }
        ensure!(marker.starts_with("FRAME"), "a frame does not start with FRAME");
        let (width, height) = (self.size.width as usize, self.size.height as usize);
        let (across, down) = self.subsampling.unwrap_or((1, 1));
        let chroma_width = width.div_ceil(across);
        let chroma_len = self.subsampling.map_or(0, |_| chroma_width * height.div_ceil(down));
        let len = width * height * (1 + usize::from(self.has_alpha)) + 2 * chroma_len;
        // This grows with what the file holds, and not with what it claims.
        self.planes.clear();
        if self.input.by_ref().take(len as u64).read_to_end(&mut self.planes)? < len {
            return Ok(false);
        }

        let (luma, chroma) = self.planes.split_at(width * height);
        packed.clear();
        for (y, row) in luma.chunks_exact(width).enumerate() {
            for left in (0..width).step_by(2) {
                let right = (left + 1).min(width - 1);
                let mean = |plane: usize| {
                    let start = plane * chroma_len + y / down * chroma_width;
                    let at = |x: usize| u16::from(chroma[start + x / across]);
                    if chroma_len == 0 { 128 } else { (at(left) + at(right)).div_ceil(2) as u8 }
                };
                packed.extend([mean(0), row[left], mean(1), row[right]]);
            }
        }
        if self.full_range {
            for pair in packed.chunks_exact_mut(2) {
                pair[0] = (128.5 + (f32::from(pair[0]) - 128.0) * (224.0 / 255.0)) as u8;
                pair[1] = (16.5 + f32::from(pair[1]) * (219.0 / 255.0)) as u8;
            }
        }
        Ok(true)
    }
}

/// A line with its newline, or what there is of it before the limit or the end of the file.
fn line(input: &mut impl BufRead) -> Result<String> {
    let mut bytes = Vec::new();
    input.take(MAX_LINE).read_until(b'\n', &mut bytes)?;
    Ok(bytes.iter().map(|&byte| if byte.is_ascii() { char::from(byte) } else { '?' }).collect())
}
