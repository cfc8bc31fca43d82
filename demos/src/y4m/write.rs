//! Writes 4:4:4 video, which suits any size and keeps sharp edges in colour.

use std::io::{Result, Write};

use aglow::Size;
use image::RgbaImage;

const BLACK: [u8; 3] = [16, 128, 128];

pub struct Writer<W> {
    output: W,
    size: Size,
    planes: [Vec<u8>; 3],
}

impl<W: Write> Writer<W> {
    pub fn new(mut output: W, size: Size, frames_per_second: u32) -> Result<Self> {
        let Size { width, height } = size;
        writeln!(
            output,
            "YUV4MPEG2 W{width} H{height} F{frames_per_second}:1 Ip A1:1 C444 XCOLORRANGE=LIMITED"
        )?;
        Ok(Self { output, size, planes: BLACK.map(|level| vec![level; size.area() as usize]) })
    }

    /// Adds a frame, over black. One of another size is cropped or padded at the right and bottom.
    pub fn write(&mut self, image: &RgbaImage) -> Result<()> {
        self.planes.iter_mut().zip(BLACK).for_each(|(plane, level)| plane.fill(level));
        let Size { width, height } = self.size;
        for (y, row) in image.rows().take(height as usize).enumerate() {
            for (x, pixel) in row.take(width as usize).enumerate() {
                for (plane, level) in self.planes.iter_mut().zip(ycbcr(pixel.0)) {
                    plane[y * width as usize + x] = level;
                }
            }
        }
        self.output.write_all(b"FRAME\n")?;
        self.planes.iter().try_for_each(|plane| self.output.write_all(plane))
    }

    pub fn finish(mut self) -> Result<()> {
        self.output.flush()
    }
}

/// The Y, Cb and Cr of a colour with straight alpha, over black.
pub fn ycbcr([red, green, blue, alpha]: [u8; 4]) -> [u8; 3] {
    let scale = f32::from(alpha) / (255.0 * 255.0);
    let [red, green, blue] = [red, green, blue].map(|channel| f32::from(channel) * scale);
    let luma = 0.299 * red + 0.587 * green + 0.114 * blue;
    [
        16.5 + 219.0 * luma,
        128.5 + 224.0 / 1.772 * (blue - luma),
        128.5 + 224.0 / 1.402 * (red - luma),
    ]
    .map(|level| level as u8)
}
