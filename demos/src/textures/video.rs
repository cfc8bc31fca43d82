//! The video: a Y4M file that loops, or moving colours that are made up.

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use aglow::{BlockLayout, PixelLayout, RowOrder, Size};
use anyhow::{Context as _, Result, ensure};

use crate::y4m;

/// A video faster than this plays slowly, so that no frame has to read without end.
const FASTEST: f64 = 240.0;

pub struct Video {
    /// The current picture, as [`Video::rows`] describes it.
    pub bytes: Vec<u8>,
    /// The part of the picture that is shown. The stored width is even.
    pub size: Size,
    /// Its width over its height on screen.
    pub aspect: f32,
    /// Whether Aglow converts it from YCbCr. Otherwise its bytes go up as they are, for a program.
    pub decodes_on_cpu: bool,
    file: Option<Playback>,
}

struct Playback {
    path: PathBuf,
    reader: y4m::Reader<BufReader<File>>,
    /// The number of the current picture, counted on through every loop.
    position: u64,
}

impl Video {
    pub fn generated(size: Size) -> Self {
        let aspect = size.width as f32 / size.height as f32;
        let mut video = Self { bytes: Vec::new(), size, aspect, decodes_on_cpu: false, file: None };
        video.generate(0.0);
        video
    }

    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            let (mut reader, mut bytes) =
                (y4m::Reader::new(BufReader::new(File::open(path)?))?, Vec::new());
            ensure!(reader.read(&mut bytes)?, "it holds no whole frame");
            let size = reader.size();
            let aspect = reader.pixel_aspect() as f32 * size.width as f32 / size.height as f32;
            let file = Some(Playback { path: path.to_owned(), reader, position: 0 });
            Ok(Self { bytes, size, aspect, decodes_on_cpu: false, file })
        };
        open().with_context(|| cannot_play(path))
    }

    pub fn stored_size(&self) -> Size {
        Size::new(self.size.width.next_multiple_of(2), self.size.height)
    }

    /// How Aglow is to see the bytes.
    pub fn format(&self) -> (PixelLayout, Size) {
        let size = self.stored_size();
        match self.decodes_on_cpu {
            true => (PixelLayout::YCbCr422, size),
            false => (PixelLayout::Rgba8, Size::new(size.width / 2, size.height)),
        }
    }

    pub fn rows(&self) -> BlockLayout {
        let (layout, size) = self.format();
        BlockLayout::new(layout, size, RowOrder::TopFirst)
    }

    /// Moves on to the picture for `time`, and says whether that is another.
    pub fn advance(&mut self, time: f32) -> Result<bool> {
        let Some(Playback { path, reader, position }) = &mut self.file else {
            self.generate(time);
            return Ok(true);
        };
        // The margin keeps a time that falls on a picture's start from rounding to the one before.
        let due = (f64::from(time) * reader.frames_per_second().min(FASTEST) + 0.01) as u64;
        let mut changed = false;
        while *position < due {
            *position += 1;
            let mut next = || -> Result<bool> {
                Ok(reader.read(&mut self.bytes)?
                    || reader.rewind().is_ok() && reader.read(&mut self.bytes)?)
            };
            changed |= next().with_context(|| cannot_play(path))?;
        }
        Ok(changed)
    }

    /// Each channel joins a wave across and a wave down, which is cheap, and stays within RGB.
    fn generate(&mut self, time: f32) {
        let Size { width, height } = self.stored_size();
        let waves = |place: f32, shift: f32| {
            [(5.0, 0.9), (19.0, 2.1), (7.0, -1.3)].map(|(frequency, speed)| {
                let bend = (3.0 * place + 0.7 * time + shift).sin();
                (127.0 * (frequency * place + speed * (time + shift) + bend).sin()) as i16
            })
        };
        let columns: Vec<_> = (0..width).map(|x| waves(x as f32 / height as f32, 0.0)).collect();
        self.bytes.resize(2 * columns.len() * height as usize, 0);
        for (y, row) in self.bytes.chunks_exact_mut(2 * columns.len()).enumerate() {
            let [blue, luma, red] = waves(y as f32 / height as f32, 2.0);
            for (to, pair) in row.as_chunks_mut().0.iter_mut().zip(columns.as_chunks().0) {
                let [left, right] = pair;
                *to = [
                    (128 + (left[0] + blue) / 7) as u8,
                    (126 + left[1] * luma / 384) as u8,
                    (128 + (left[2] + red) / 6) as u8,
                    (126 + right[1] * luma / 384) as u8,
                ];
            }
        }
    }
}

fn cannot_play(path: &Path) -> String {
    format!("cannot play {}", path.display())
}
