//! Each way to get a picture into a texture.

use aglow::{
    Block, Context, Loan, PixelLayout, Plane, Sampler, Stats, Texture, TextureOptions, UploadPath,
    Usage, Wrap,
};
use anyhow::Result;
use clap::ValueEnum;

use super::loader::Loader;
use super::video::Video;

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum)]
pub enum Path {
    /// Whichever Aglow takes to be fastest
    #[default]
    Auto,
    /// Through staging memory
    Staged,
    /// From a mapped pixel buffer
    PixelBuffer,
    /// From the caller's own memory, in place
    ClientStorage,
    /// By host image copy
    HostCopy,
    /// Straight into the sampled image
    Direct,
    /// From a second context on its own thread
    LoaderThread,
    /// Drawn into a pbuffer, and copied from there
    Framebuffer,
}

impl Path {
    /// The paths that the context's renderer has.
    pub fn available(context: &Context) -> Vec<Self> {
        let is_there = |path: &Self| match (path, path.forced()) {
            (Self::ClientStorage, _) => context.imports_blocks(),
            (_, Some(forced)) => context.supports_upload_path(forced, PixelLayout::Rgba8),
            (_, None) => true,
        };
        Self::value_variants().iter().copied().filter(is_there).collect()
    }

    fn forced(self) -> Option<UploadPath> {
        match self {
            Self::Staged => Some(UploadPath::Staged),
            Self::HostCopy => Some(UploadPath::HostCopy),
            Self::Direct => Some(UploadPath::Direct),
            _ => None,
        }
    }
}

/// Fills two textures in turn, so that the next picture is on its way while this one is drawn.
pub struct Uploader {
    pub path: Path,
    /// What a helping context did for the latest picture.
    pub helper_stats: Stats,
    /// The first was filled last. Each has the loan of the block that filled it.
    textures: [(Texture, Option<Loan>); 2],
    helper: Helper,
}

enum Helper {
    None,
    Loader(Loader),
    Painter(Box<Context>),
}

impl Uploader {
    /// Starts with the video's current picture.
    pub fn new(context: &mut Context, path: Path, video: &Video) -> Result<Self> {
        let clamped = Sampler::DEFAULT.wrap(Wrap::ClampToEdge);
        let mut options = TextureOptions::new().usage(Usage::Streaming).sampler(clamped);
        if let Some(forced) = path.forced() {
            options = options.upload_path(forced);
        }
        let (layout, size) = video.format();
        let layout = if path == Path::Framebuffer { PixelLayout::Rgba8 } else { layout };
        let mut texture = || context.create_empty_texture(layout, size, &options);
        let textures = [(texture()?, None), (texture()?, None)];
        // Another context may use an object only once its maker has flushed.
        context.flush()?;
        let helper = match path {
            Path::LoaderThread => {
                Helper::Loader(Loader::start(context.new_shared()?, video.rows()))
            }
            Path::Framebuffer => {
                let mut painter = context.new_shared()?;
                let pbuffer = painter.create_pbuffer(size)?;
                painter.attach_pbuffer(&pbuffer)?;
                Helper::Painter(Box::new(painter))
            }
            _ => Helper::None,
        };
        let mut uploader = Self { path, helper_stats: Stats::default(), textures, helper };
        uploader.send(context, video)?;
        Ok(uploader)
    }

    /// Starts the video's current picture on its way.
    pub fn send(&mut self, context: &mut Context, video: &Video) -> Result<()> {
        self.textures.reverse();
        let ((texture, loan), rows) = (&mut self.textures[0], video.rows());
        match (&mut self.helper, self.path) {
            (Helper::Loader(loader), _) => loader.send(texture, &video.bytes)?,
            (Helper::Painter(painter), _) => {
                painter.set_raster_pixel([0.0; 3])?;
                painter.draw_pixels(rows.pixels(&video.bytes))?;
                painter.copy_to_texture(texture, Plane::DEFAULT, (0, 0), texture.size().into())?;
                painter.flush()?;
            }
            (_, Path::PixelBuffer | Path::ClientStorage) => {
                let mut block = match loan.take() {
                    Some(loan) => context.reclaim(loan)?,
                    None if self.path == Path::PixelBuffer => {
                        context.map_block(video.bytes.len())?
                    }
                    None => Block::new(video.bytes.len())?,
                };
                block.copy_from_slice(&video.bytes);
                let plane = Plane::DEFAULT;
                *loan =
                    Some(context.update_texture_from_block(texture, plane, (0, 0), block, rows)?);
            }
            _ => context.update_texture(texture, (0, 0), rows.pixels(&video.bytes))?,
        }
        Ok(())
    }

    /// The texture with the picture that was sent last.
    pub fn latest(&mut self) -> Result<&Texture> {
        self.helper_stats = match &mut self.helper {
            Helper::None => Stats::default(),
            Helper::Loader(loader) => loader.wait()?,
            Helper::Painter(painter) => painter.take_stats(),
        };
        Ok(&self.textures[0].0)
    }
}
