//! Moves a share group to another renderer, with what only the old one holds.

use std::sync::Arc;

use aglow_stream::{
    Aspect, Command, Contents, Image, ImageDesc, ImageView, ReadData, Reply, Storage, Stream,
};
use aglow_types::pixels::RowOrder;
use aglow_types::stats::Stats;
use aglow_types::{Result, ensure, error};
use aglow_vulkan::{Capabilities, Gpu, Progress};

use super::{ChangeCause, Group, Site};
use crate::drawable::{quad, unpack};

impl Group {
    pub fn move_to(&self, adapter: usize, cause: ChangeCause) -> Result<()> {
        let _runner = self.runner.lock();
        self.drain_as_runner();
        self.move_as_runner(adapter, cause)
    }

    /// Checks that everything on the device would fit `adapter`.
    pub fn ensure_fits(&self, adapter: usize) -> Result<()> {
        let adapter = &self.library.0.adapters[adapter];
        for image in self.gpu().residents(self.id).images {
            let (size, limit) = (image.desc.size, side_limit(&adapter.caps, &image.desc));
            ensure!(
                size.width.max(size.height) <= limit,
                LimitExceeded,
                "an image of {size} is over the limit of {limit} a side on {}; drop it before moving there",
                adapter.facts.name
            );
        }
        Ok(())
    }

    pub(super) fn move_as_runner(&self, adapter: usize, cause: ChangeCause) -> Result<()> {
        let old = self.replace_if_lost()?;
        if adapter == self.adapter() {
            return Ok(());
        }
        self.ensure_fits(adapter)?;
        let new = self.library.open(adapter)?;
        let _stay = self.stay.write();
        let residents = old.residents(self.id);
        let (mut blank, mut refills) = (Vec::new(), Stream::default());
        for image in residents.images.iter().filter(|image| image.source.lock().gpu_only) {
            if carry_image(&old, image, &mut refills).is_err() {
                image.source.lock().gpu_only = false;
                blank.push(image.owner.object);
            }
        }
        for storage in &residents.storages {
            if carry_storage(&old, storage).is_err() {
                blank.push(storage.owner.object);
            }
        }
        old.drain();
        self.settle_on(Site { adapter, gpu: new.clone() }, cause, &blank);
        if let Err(error) = submit(&new, &mut refills) {
            log::warn!("multisampled drawables are blank on the new renderer: {error}");
        }
        Ok(())
    }
}

/// The longest side that an image like this may have.
pub(crate) fn side_limit(caps: &Capabilities, desc: &ImageDesc) -> u32 {
    let limit = if desc.layers == 6 { caps.max_cube_size } else { caps.max_texture_size };
    if desc.target { limit.min(caps.max_target_size) } else { limit }
}

fn submit(gpu: &Gpu, stream: &mut Stream) -> Result<()> {
    stream.seal();
    gpu.execute(stream, &mut Progress::default(), &mut Stats::default())
}

/// Runs one reading command, and hands its bytes to `take`.
fn read<T>(
    gpu: &Gpu,
    command: impl FnOnce(Reply) -> Command,
    take: impl FnOnce(&ReadData) -> Result<T>,
) -> Result<T> {
    let (reply, mut stream) = (Reply::default(), Stream::default());
    stream.push(command(reply.clone()));
    submit(gpu, &mut stream)?;
    let outcome = reply.get().and_then(|outcome| outcome.as_ref().ok());
    let (ticket, data) = outcome
        .and_then(|outcome| Some((&outcome.ticket, outcome.data.as_ref()?)))
        .ok_or_else(|| error!(Driver, "a readback gave no answer"))?;
    ticket.wait()?;
    take(data)
}

/// Puts the image's contents in its source. Samples cannot be uploaded, so `refills` draws those.
fn carry_image(gpu: &Gpu, image: &Arc<Image>, refills: &mut Stream) -> Result<()> {
    let desc = image.desc;
    let Some(layout) = desc.format.layout() else { return Ok(()) };
    if desc.samples > 1 {
        let flat =
            Image::new(image.owner.clone(), ImageDesc::canvas(desc.format, desc.size), false);
        let mut stream = Stream::default();
        stream.push(Command::Resolve { from: image.clone(), to: flat.clone().into() });
        submit(gpu, &mut stream)?;
        carry_image(gpu, &flat, refills)?;
        quad::fill(refills, image.clone().into(), flat);
        return Ok(());
    }
    let aspect = if layout.is_depth() { Aspect::Depth } else { Aspect::Color };
    let plane = |(layer, level)| {
        let from = ImageView { image: image.clone(), level, layer };
        let size = from.size();
        let command =
            |reply| Command::ReadImage { from, aspect, rect: size.into(), into: None, reply };
        read(gpu, command, |data| {
            let mut bytes = vec![0; layout.image_bytes(size)];
            unpack(
                data,
                size,
                1,
                &mut bytes,
                (layout, layout.row_bytes(size.width), RowOrder::BottomFirst),
            )?;
            Ok(Some(Arc::new(bytes)))
        })
    };
    let planes = desc.planes().map(plane).collect::<Result<_>>()?;
    image.source.lock().planes = planes;
    Ok(())
}

fn carry_storage(gpu: &Gpu, storage: &Arc<Storage>) -> Result<()> {
    if let Contents::Patched(source) = &storage.contents
        && storage.is_gpu_only()
    {
        let command = |reply| Command::ReadStorage { storage: storage.clone(), reply };
        let bytes = read(gpu, command, |data| Ok(data.memory.bytes().to_vec()))?;
        source.lock().bytes = Some(Arc::new(bytes));
    }
    Ok(())
}
