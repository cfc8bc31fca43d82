//! Moves a share group to another renderer, with what only the old one holds.

use std::sync::Arc;

use aglow_stream::{
    Aspect, Command, Contents, Image, ImageDesc, ImageView, ReadData, Reply, Storage, Stream,
};
use aglow_types::pixels::RowOrder;
use aglow_types::stats::Stats;
use aglow_types::{ErrorKind, Result, ensure, error};
use aglow_vulkan::{Gpu, Progress};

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
        let residents = self.gpu().residents(self.id);
        let images = residents.images.iter().map(|image| image.desc.bytes());
        let buffers = residents.storages.iter().map(|storage| storage.len as u64);
        let (largest, limit) =
            (images.chain(buffers).max().unwrap_or(0), adapter.caps.max_allocation);
        ensure!(
            largest <= limit,
            LimitExceeded,
            "an object of {largest} bytes is over the limit of {limit} on {}; drop it before moving there",
            adapter.facts.name
        );
        for image in residents.images {
            let (size, limit) = (image.desc.size, adapter.caps.side_limit(&image.desc));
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
        let stay = self.stay.write();
        let residents = old.residents(self.id);
        let (mut blank, mut refills) = (Vec::new(), Stream::default());
        // A move that was not forced is called off, rather than lose anything to a working device.
        let may_lose = || cause == ChangeCause::OutOfMemory || old.is_lost() && self.recovers;
        let mut images = residents.images.clone();
        images.retain(|image| image.source.lock().gpu_only);
        let storages = || residents.storages.iter().filter(|storage| storage.is_gpu_only());
        let carried = (|| {
            for image in &images {
                match despite_shortage(&old, || carry_image(&old, image, &mut refills)) {
                    Err(_) if may_lose() => {
                        image.source.lock().gpu_only = false;
                        blank.push(image.owner.object);
                    }
                    result => result?,
                }
            }
            for storage in storages() {
                match despite_shortage(&old, || carry_storage(&old, storage)) {
                    Err(_) if may_lose() => blank.push(storage.owner.object),
                    result => result?,
                }
            }
            Ok(())
        })();
        if carried.is_err() {
            images.iter().for_each(|image| image.forget_source());
            storages().for_each(|storage| storage.forget_source());
            return carried;
        }
        old.drain();
        let cause =
            if old.is_lost() && !blank.is_empty() { ChangeCause::DeviceLost } else { cause };
        self.settle_on(Site { adapter, gpu: new }, cause, &blank);
        drop(stay);
        if let Err(error) = self.execute(&refills, &mut Stats::default()) {
            log::warn!("multisampled drawables are blank on the new renderer: {error}");
        }
        Ok(())
    }
}

/// Runs `attempt`, and once more with the caches freed if memory ran out.
fn despite_shortage(gpu: &Gpu, mut attempt: impl FnMut() -> Result<()>) -> Result<()> {
    attempt().or_else(|error| match error.kind() {
        ErrorKind::OutOfMemory => {
            gpu.trim();
            attempt()
        }
        _ => Err(error),
    })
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
    if let Contents::Patched(source) = &storage.contents {
        let command = |reply| Command::ReadStorage { storage: storage.clone(), reply };
        let bytes = read(gpu, command, |data| Ok(data.memory.bytes().to_vec()))?;
        source.lock().bytes = Some(Arc::new(bytes));
    }
    Ok(())
}
