//! Moves a share group to another renderer, with what only the old one holds.

use std::sync::Arc;

use aglow_stream::{
    BufferVersion, Command, CommandEncoder, Contents, Image, ImageDesc, ImageView, ReadData, Reply,
};
use aglow_types::pixels::{self, RowOrder};
use aglow_types::stats::Stats;
use aglow_types::{ErrorKind, Result, ensure, error};
use aglow_vulkan::{Gpu, Progress};

use super::{ActiveDevice, ChangeCause, ShareGroup};
use crate::Window;
use crate::classic::FixedFunctionPrograms;
use crate::drawable::{quad, unpack};

impl ShareGroup {
    /// Checks that `adapter` could present to every window of the group, whichever context's.
    pub fn ensure_windows_follow(&self, adapter: usize) -> Result<()> {
        let target = &self.library.0.adapters[adapter];
        self.windows().iter().try_for_each(|window: &Window| {
            ensure!(
                window.is_reachable_from(target),
                BadWindow,
                "{} cannot present to a window of the share group; detach from it first",
                target.facts.name
            );
            window.ensure_neighbours_on(adapter, self)
        })
    }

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
        let buffers = residents.buffers.iter().map(|buffer| buffer.len as u64);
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
        let pinned = self.pinned.write();
        let residents = old.residents(self.id);
        let (mut blank, mut refills) = (Vec::new(), CommandEncoder::default());
        // A move that was not forced is called off, rather than lose anything to a working device.
        let may_lose = || cause == ChangeCause::OutOfMemory || old.is_lost() && self.recovers;
        let mut images = residents.images.clone();
        images.retain(|image| image.is_gpu_only());
        let buffers = || residents.buffers.iter().filter(|buffer| buffer.is_gpu_only());
        let migrated = (|| {
            for image in &images {
                match despite_shortage(&old, || {
                    migrate_image(&old, image, &mut refills, self.programs())
                }) {
                    Err(_) if may_lose() => {
                        image.lose_device();
                        blank.push(image.owner.object);
                    }
                    result => result?,
                }
            }
            for buffer in buffers() {
                match despite_shortage(&old, || migrate_buffer(&old, buffer)) {
                    Err(_) if may_lose() => blank.push(buffer.owner.object),
                    result => result?,
                }
            }
            Ok(())
        })();
        if migrated.is_err() {
            images.iter().for_each(|image| image.forget_source());
            buffers().for_each(|buffer| buffer.set_initial_contents(None));
            return migrated;
        }
        old.drain();
        let cause =
            if old.is_lost() && !blank.is_empty() { ChangeCause::DeviceLost } else { cause };
        self.activate(ActiveDevice { adapter, gpu: new }, cause, &blank);
        drop(pinned);
        if let Err(error) = self.execute(&refills.finish(None), &mut Stats::default()) {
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

fn submit(gpu: &Gpu, command: Command) -> Result<()> {
    let mut encoder = CommandEncoder::default();
    encoder.push(command);
    gpu.execute(&encoder.finish(None), &mut Progress::default(), &mut Stats::default())
}

/// Runs one reading command, and hands its bytes to `take`.
fn read<T>(
    gpu: &Gpu,
    command: impl FnOnce(Reply) -> Command,
    take: impl FnOnce(&ReadData) -> Result<T>,
) -> Result<T> {
    let reply = Reply::default();
    submit(gpu, command(reply.clone()))?;
    let outcome = reply.get().and_then(|outcome| outcome.as_ref().ok());
    let (done, data) = outcome
        .and_then(|outcome| Some((&outcome.done, outcome.data.as_ref()?)))
        .ok_or_else(|| error!(Driver, "a readback gave no answer"))?;
    done.wait()?;
    take(data)
}

/// Puts the image's contents in its source. Samples cannot be uploaded, so `refills` draws those.
fn migrate_image(
    gpu: &Gpu,
    image: &Arc<Image>,
    refills: &mut CommandEncoder,
    programs: &FixedFunctionPrograms,
) -> Result<()> {
    let desc = image.desc;
    let Some(layout) = desc.format.layout() else { return Ok(()) };
    if desc.samples > 1 {
        let resolved = Image::new(
            image.owner.clone(),
            ImageDesc::render_target(desc.format, desc.size),
            false,
        );
        submit(gpu, Command::Resolve { from: image.clone().into(), to: resolved.clone().into() })?;
        migrate_image(gpu, &resolved, refills, programs)?;
        return quad::fill(refills, programs, image.clone().into(), resolved);
    }
    let aspect = pixels::info(layout).aspect;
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
            Ok(Arc::new(bytes))
        })
    };
    image.set_migrated_planes(desc.planes().map(plane).collect::<Result<_>>()?);
    Ok(())
}

fn migrate_buffer(gpu: &Gpu, buffer: &Arc<BufferVersion>) -> Result<()> {
    if let Contents::DeviceLocal(_) = &buffer.contents {
        let command = |reply| Command::ReadBuffer { buffer: buffer.clone(), reply };
        let bytes = read(gpu, command, |data| Ok(data.memory.bytes().to_vec()))?;
        buffer.set_initial_contents(Some(Arc::new(bytes)));
    }
    Ok(())
}
