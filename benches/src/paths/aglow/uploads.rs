//! Fills a texture by each way to upload, and draws it.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;

use aglow::{Block, BlockLayout, Context, Loan, Mesh, Pbuffer, PixelLayout, Pixels, Plane};
use aglow::{RowOrder, Sampler, Stats, Texture, TextureOptions, UploadPath, Usage};
use anyhow::{Context as _, Result};
use glam::UVec2;

use super::fixture::{self, Frames};
use super::objects::create_mesh;
use crate::paths::{Opened, unavailable};
use crate::picture::Picture;
use crate::work::scene;
use crate::work::texels::Texels;
use crate::work::uploads::{THUMBNAIL, Uploads};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Upload {
    Default,
    /// A static texture that keeps no copy for recovery.
    WithoutCopy,
    Forced(UploadPath),
    PixelBuffer,
    ClientStorage,
    LoaderThread,
    Framebuffer,
}

/// Where each frame's pixels come from.
enum Source {
    Borrowed,
    /// By phase. A block is out from its upload until it is needed again.
    Blocks(Vec<(Option<Block>, Option<Loan>)>),
    Loader(Loader),
    /// By phase.
    Pbuffers(Vec<Pbuffer>),
}

struct UploadFrames {
    work: Arc<Uploads>,
    upload: Upload,
    source: Source,
    texture: Texture,
    square: Mesh,
    thumbnail: Pbuffer,
}

fn layout(texels: Texels) -> PixelLayout {
    match texels {
        Texels::Rgba => PixelLayout::Rgba8,
        Texels::Bgra => PixelLayout::Bgra8,
        Texels::Rgb => PixelLayout::Rgb8,
        Texels::Rgba4444 => PixelLayout::Rgba4444,
        Texels::Argb1555 => PixelLayout::Argb1555,
        Texels::YCbCr => PixelLayout::YCbCr422,
        Texels::Half => PixelLayout::Rgba16F,
        Texels::Float => PixelLayout::Rgba32F,
        Texels::Bc1 => PixelLayout::Bc1,
    }
}

fn rows(work: &Uploads, size: UVec2) -> BlockLayout {
    BlockLayout::new(layout(work.texels), fixture::size(size), RowOrder::BottomFirst)
}

fn update(context: &mut Context, texture: &Texture, work: &Uploads, phase: usize) -> Result<()> {
    let (layout, size) = (layout(work.texels), fixture::size(work.tile));
    for (origin, bytes) in work.updates(&work.frames[phase]) {
        let pixels = Pixels::new(layout, size, RowOrder::BottomFirst, bytes);
        context.update_texture(texture, origin.into(), pixels)?;
    }
    Ok(())
}

fn show(context: &mut Context, square: &Mesh, texture: &Texture, on: &Pbuffer) -> Result<()> {
    if context.pbuffer().is_none_or(|(attached, _)| attached.id() != on.id()) {
        context.attach_pbuffer(on)?;
        context.set_viewport(on.size());
    }
    fixture::clear(context)?;
    context.set_texture(texture);
    Ok(context.draw(square)?)
}

pub fn uploads(renderer: &str, work: &Arc<Uploads>, upload: Upload) -> Opened {
    let (mut context, thumbnail) = fixture::open(renderer, THUMBNAIL, false)?;
    let plain = TextureOptions::new().sampler(Sampler::NEAREST);
    let usage = if work.is_static { Usage::Static } else { Usage::Streaming };
    let options = match upload {
        Upload::Forced(path) if !context.supports_upload_path(path, layout(work.texels)) => {
            return Err(unavailable(match path {
                UploadPath::HostCopy => "the renderer has no host image copy for this layout",
                _ => "the renderer cannot sample this layout from memory that the CPU writes",
            }));
        }
        Upload::ClientStorage if !context.imports_blocks() => {
            return Err(unavailable("the renderer cannot read the caller's memory in place"));
        }
        Upload::Forced(path) => plain.usage(usage).upload_path(path),
        Upload::WithoutCopy => plain.usage(Usage::StaticWithoutCopy),
        _ => plain.usage(usage),
    };
    let whole = rows(work, work.size);
    let texture = context.create_texture_with(whole.pixels(&work.initial), &options)?;
    let square = create_mesh(&mut context, &scene::Mesh::square())?;
    let source = match upload {
        Upload::PixelBuffer | Upload::ClientStorage => {
            let fill = |bytes: &Vec<u8>| {
                let mut block = match upload {
                    Upload::PixelBuffer => context.map_block(bytes.len())?,
                    _ => Block::new(bytes.len())?,
                };
                block.copy_from_slice(bytes);
                Ok((Some(block), None))
            };
            Source::Blocks(work.frames.iter().map(fill).collect::<Result<_>>()?)
        }
        Upload::LoaderThread => {
            context.flush()?;
            Source::Loader(Loader::start(context.new_shared()?, texture.clone(), work.clone())?)
        }
        Upload::Framebuffer => {
            let draw = |phase| {
                let pbuffer = context.create_pbuffer(fixture::size(work.size))?;
                update(&mut context, &texture, work, phase)?;
                show(&mut context, &square, &texture, &pbuffer).map(|()| pbuffer)
            };
            Source::Pbuffers((0..work.frames.len()).map(draw).collect::<Result<_>>()?)
        }
        _ => Source::Borrowed,
    };
    let work = work.clone();
    fixture::path(context, UploadFrames { work, upload, source, texture, square, thumbnail })
}

impl Frames for UploadFrames {
    fn record(&mut self, context: &mut Context, phase: usize) -> Result<()> {
        let (work, texture, plane) = (&*self.work, &self.texture, Plane::DEFAULT);
        match &mut self.source {
            Source::Borrowed => update(context, texture, work, phase)?,
            Source::Blocks(blocks) => {
                let (home, loan) = &mut blocks[phase];
                let block = match loan.take() {
                    Some(loan) => context.reclaim(loan).map_err(aglow::Error::from)?,
                    None => home.take().context("the block was lost")?,
                };
                let rows = rows(work, work.size);
                let lent = context.update_texture_from_block(texture, plane, (0, 0), block, rows);
                *loan = Some(lent.map_err(aglow::Error::from)?);
            }
            Source::Loader(loader) => loader.request(phase)?,
            Source::Pbuffers(pbuffers) => {
                context.attach_pbuffer(&pbuffers[phase])?;
                context.copy_to_texture(texture, plane, (0, 0), fixture::size(work.size).into())?;
            }
        }
        show(context, &self.square, texture, &self.thumbnail)
    }

    fn finish(&mut self, _: &mut Context) -> Result<Stats> {
        match &mut self.source {
            Source::Loader(loader) => loader.wait(),
            _ => Ok(Stats::default()),
        }
    }

    fn picture(&mut self, context: &mut Context) -> Result<Picture> {
        let full_size = context.create_pbuffer(fixture::size(self.work.size))?;
        show(context, &self.square, &self.texture, &full_size)?;
        let picture = fixture::read_drawable(context);
        show(context, &self.square, &self.texture, &self.thumbnail)?;
        context.finish()?;
        picture
    }

    fn is_proved_by(&self, stats: &Stats) -> bool {
        let count = match self.upload {
            Upload::Forced(UploadPath::HostCopy) => stats.uploads.host_copy,
            Upload::Forced(UploadPath::Direct) => stats.uploads.direct,
            Upload::Forced(_) => stats.uploads.staged,
            Upload::PixelBuffer => stats.uploads.pixel_buffer,
            Upload::ClientStorage => stats.uploads.client_storage,
            Upload::Framebuffer => stats.uploads.framebuffer,
            Upload::Default | Upload::WithoutCopy | Upload::LoaderThread => stats.bytes_uploaded,
        };
        count >= stats.swaps
    }
}

/// A thread with a context of the same share group, which uploads a phase on request.
struct Loader {
    requests: Option<SyncSender<usize>>,
    replies: Receiver<Result<Stats>>,
    unanswered: usize,
    thread: Option<JoinHandle<()>>,
}

impl Loader {
    fn start(mut context: Context, texture: Texture, work: Arc<Uploads>) -> Result<Self> {
        let ((requests, phases), (answers, replies)) =
            (sync_channel(1), std::sync::mpsc::channel());
        let mut load = move |phase| {
            update(&mut context, &texture, &work, phase)?;
            context.finish()?;
            Ok(context.take_stats())
        };
        let serve = move || {
            // The replies outlive this thread, so sending cannot fail.
            phases.iter().for_each(|phase| drop(answers.send(load(phase))));
        };
        let thread = std::thread::Builder::new().name("loader".into()).spawn(serve)?;
        Ok(Self { requests: Some(requests), replies, unanswered: 0, thread: Some(thread) })
    }

    fn request(&mut self, phase: usize) -> Result<()> {
        self.unanswered += 1;
        Ok(self.requests.as_ref().context("the loader has stopped")?.send(phase)?)
    }

    fn wait(&mut self) -> Result<Stats> {
        let count = std::mem::take(&mut self.unanswered);
        (0..count).map(|_| self.replies.recv()?).sum()
    }
}

impl Drop for Loader {
    fn drop(&mut self) {
        self.requests = None;
        drop(self.thread.take().map(JoinHandle::join));
    }
}
