//! Screenshots and recordings of a demo's windows.

use std::collections::VecDeque;
use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};

use aglow::{Context, ErrorKind, Picture, Readback, Window};
use anyhow::{Context as _, Result, ensure};
use image::{ImageFormat, RgbaImage};

use super::session::FRAMES_PER_SECOND;
use crate::y4m;

/// A readback is collected this many frames later, when the GPU has long finished it.
const FRAMES_IN_FLIGHT: usize = 2;

pub(super) fn save_screenshot(
    context: &mut Context,
    windows: &[Window],
    path: &Path,
) -> Result<()> {
    let pictures = match windows {
        [] => vec![context.screenshot()?],
        _ => windows.iter().map(|window| context.read_window(window)).collect::<Result<_, _>>()?,
    };
    let image = side_by_side(&pictures);
    ensure!(!image.is_empty(), "the window has no area");
    Ok(image.save_with_format(path, ImageFormat::Png)?)
}

fn side_by_side(pictures: &[Picture]) -> RgbaImage {
    if let [only] = pictures {
        return only.to_image();
    }
    let width = pictures.iter().map(|picture| picture.size().width).sum();
    let height = pictures.iter().map(|picture| picture.size().height).max().unwrap_or(0);
    let (mut row, mut left) = (RgbaImage::new(width, height), 0);
    for picture in pictures {
        image::imageops::replace(&mut row, &picture.to_image(), left, 0);
        left += i64::from(picture.size().width);
    }
    row
}

/// Writes every frame to a Y4M file, and never waits for the frame that was just drawn.
pub(super) struct Recorder {
    path: PathBuf,
    /// Made for the first frame, which sets the video's size.
    writer: Option<y4m::Writer<BufWriter<File>>>,
    /// For each frame, a readback of each window.
    in_flight: VecDeque<Vec<Readback>>,
}

impl Recorder {
    pub fn new(path: PathBuf) -> Self {
        Self { path, writer: None, in_flight: VecDeque::new() }
    }

    pub fn capture(&mut self, context: &mut Context, windows: &[Window]) -> Result<()> {
        let reads = match (windows, context.drawable_size()) {
            ([], Some(size)) => {
                let (layout, order) = (aglow::PixelLayout::Rgba8, aglow::RowOrder::TopFirst);
                vec![context.begin_read(size, layout, order)?]
            }
            _ => {
                let shown = windows.iter().filter(|window| !window.size().is_empty());
                shown.map(|window| context.begin_read_window(window)).collect::<Result<_, _>>()?
            }
        };
        self.in_flight.push_back(reads);
        self.write_all_but(FRAMES_IN_FLIGHT, context)
    }

    /// Writes the frames that are still in flight.
    pub fn drain(&mut self, context: &mut Context) -> Result<()> {
        self.write_all_but(0, context)
    }

    pub fn finish(mut self, context: &mut Context) -> Result<()> {
        self.drain(context)?;
        self.writer.take().map_or(Ok(()), y4m::Writer::finish).with_context(|| self.failure())
    }

    fn write_all_but(&mut self, newest: usize, context: &mut Context) -> Result<()> {
        while self.in_flight.len() > newest {
            let reads = self.in_flight.pop_front().unwrap_or_default();
            match reads.iter().map(|read| context.finish_read(read)).collect::<Result<Vec<_>, _>>()
            {
                Ok(pictures) if pictures.is_empty() => {}
                Ok(pictures) => {
                    self.write(&side_by_side(&pictures)).with_context(|| self.failure())?;
                }
                Err(error) if error.kind() == ErrorKind::DeviceLost => {
                    log::warn!("a frame of the recording was lost with the device");
                }
                Err(error) => return Err(error.into()),
            }
        }
        Ok(())
    }

    fn write(&mut self, image: &RgbaImage) -> std::io::Result<()> {
        let writer = match &mut self.writer {
            Some(writer) => writer,
            empty => {
                let file = BufWriter::new(File::create(&self.path)?);
                empty.insert(y4m::Writer::new(file, image.dimensions().into(), FRAMES_PER_SECOND)?)
            }
        };
        writer.write(image)
    }

    fn failure(&self) -> String {
        format!("cannot record to {}", self.path.display())
    }
}
