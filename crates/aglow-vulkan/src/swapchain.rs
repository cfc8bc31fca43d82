//! A window's one swapchain, made again whenever it no longer fits.

use std::collections::VecDeque;
use std::ptr::null;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use aglow_stream::{Image, SyncPoint, scope};
use aglow_types::device::{Emulation, PresentMode};
use aglow_types::{Result, Size, ensure, error};
use ash::vk::{self, CompositeAlphaFlagsKHR as Composite, PresentModeKHR as Present};

use crate::device::Owned;
use crate::fence::Fence;
use crate::instance::lock_layer;
use crate::{Gpu, WindowSurface};

/// A hidden window may never give an image back, so a frame is dropped after this long.
const ACQUIRE_TIMEOUT: Duration = Duration::from_millis(250);

/// What the window system does with the alpha that it is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alpha {
    Ignored,
    Premultiplied,
    Straight,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SwapchainRequest {
    pub size: Size,
    pub mode: PresentMode,
    pub transparent: bool,
    pub srgb: bool,
}

fn choose_mode(wanted: PresentMode, offered: &[Present], wayland: bool) -> (PresentMode, Present) {
    let [immediate, mailbox] =
        [(PresentMode::Immediate, Present::IMMEDIATE), (PresentMode::Mailbox, Present::MAILBOX)];
    let order: &[_] = match wanted {
        PresentMode::Immediate | PresentMode::Mailbox => &[immediate, mailbox],
        // FIFO can block for ever on a hidden Wayland window, and Aglow paces by itself anyway.
        _ if wayland => &[mailbox],
        PresentMode::FifoRelaxed => &[(PresentMode::FifoRelaxed, Present::FIFO_RELAXED)],
        _ => &[],
    };
    order
        .iter()
        .copied()
        .find(|(_, mode)| offered.contains(mode))
        .unwrap_or((PresentMode::Fifo, Present::FIFO))
}

fn choose_alpha(transparent: bool, offered: Composite) -> (Alpha, Composite) {
    let mut order = [
        (Alpha::Ignored, Composite::OPAQUE),
        (Alpha::Premultiplied, Composite::PRE_MULTIPLIED),
        (Alpha::Straight, Composite::POST_MULTIPLIED),
        (Alpha::Premultiplied, Composite::INHERIT),
    ];
    if transparent {
        order.rotate_left(1);
    }
    order
        .into_iter()
        .find(|&(_, flag)| offered.contains(flag))
        .unwrap_or((Alpha::Ignored, Composite::OPAQUE))
}

fn choose_format(srgb: bool, offered: &[vk::SurfaceFormatKHR]) -> Option<vk::SurfaceFormatKHR> {
    let plain = [vk::Format::B8G8R8A8_UNORM, vk::Format::R8G8B8A8_UNORM];
    let encoded = [vk::Format::B8G8R8A8_SRGB, vk::Format::R8G8B8A8_SRGB];
    let order = if srgb { [encoded, plain] } else { [plain, encoded] };
    let find = |format| {
        offered
            .iter()
            .find(|o| o.format == format && o.color_space == vk::ColorSpaceKHR::SRGB_NONLINEAR)
    };
    order.into_iter().flatten().find_map(find).or(offered.first()).copied()
}

struct Swapchain {
    handle: Owned<vk::SwapchainKHR>,
    images: Vec<vk::Image>,
    /// The copy signals one and its present waits for it. There is one for each image, because
    /// only acquiring that image again shows that the wait is over.
    copied: Vec<Owned<vk::Semaphore>>,
    /// An acquire signals one and the copy waits for it. It is free again once that copy's fence is done.
    acquired: VecDeque<(Owned<vk::Semaphore>, Option<Arc<Fence>>)>,
    size: Size,
    request: SwapchainRequest,
    mode: PresentMode,
    alpha: Alpha,
    srgb: bool,
    family: u32,
    stale: bool,
    /// Whether it has ever been optimal. If not, as on a rotated phone, a new one would be no better.
    was_optimal: bool,
    surface: Arc<WindowSurface>,
}

impl Swapchain {
    fn new(
        gpu: &Gpu,
        surface: &Arc<WindowSurface>,
        request: SwapchainRequest,
    ) -> Result<Option<Self>> {
        let device = &gpu.device;
        let (adapter, queries) = (&device.adapter, &device.instance.surface);
        ensure!(
            !surface.is_stuck.load(Ordering::Acquire),
            BadWindow,
            "a device that hung still holds the window; open another window"
        );
        let family = surface.present_family(adapter).ok_or_else(|| {
            error!(
                BadWindow,
                "{} cannot present to this window; it may have been destroyed", adapter.facts.name
            )
        })?;
        let action = "asking about a window";
        let caps = device.check(surface.capabilities(adapter), action)?;
        // SAFETY: the surface and the physical device belong to this instance.
        let (mut formats, mut modes) = unsafe {
            (
                device.check(
                    queries.get_physical_device_surface_formats(adapter.physical, surface.raw),
                    action,
                )?,
                device.check(
                    queries
                        .get_physical_device_surface_present_modes(adapter.physical, surface.raw),
                    action,
                )?,
            )
        };
        let mut composite = caps.supported_composite_alpha;
        match device.instance.options.emulation {
            Emulation::None => {}
            Emulation::MoltenVk => {
                modes.retain(|&mode| mode == Present::IMMEDIATE);
                formats.retain(|f| {
                    matches!(f.format, vk::Format::B8G8R8A8_UNORM | vk::Format::B8G8R8A8_SRGB)
                });
                composite &= !Composite::PRE_MULTIPLIED;
            }
            _ => modes.clear(),
        }
        let (low, high) = (caps.min_image_extent, caps.max_image_extent);
        let size = match caps.current_extent.width {
            u32::MAX => Size::new(
                request.size.width.max(low.width).min(high.width),
                request.size.height.max(low.height).min(high.height),
            ),
            width => Size::new(width, caps.current_extent.height),
        };
        if size.is_empty() {
            return Ok(None);
        }
        let usage = vk::ImageUsageFlags::TRANSFER_DST;
        ensure!(
            caps.supported_usage_flags.contains(usage),
            BadWindow,
            "{} cannot copy into this window; try another renderer",
            adapter.facts.name
        );
        let format = choose_format(request.srgb, &formats).ok_or_else(|| {
            error!(BadWindow, "the window offers no pixel format; try another renderer")
        })?;
        let (mode, present_mode) = choose_mode(request.mode, &modes, surface.is_wayland());
        let (alpha, composite) = choose_alpha(request.transparent, composite);
        let alpha = match surface.has_alpha() {
            Some(true) => Alpha::Premultiplied,
            Some(false) => Alpha::Ignored,
            None => alpha,
        };
        let most = if caps.max_image_count == 0 { u32::MAX } else { caps.max_image_count };
        let identity = vk::SurfaceTransformFlagsKHR::IDENTITY;
        let families = [adapter.graphics_family, family];
        let mut info = vk::SwapchainCreateInfoKHR::default()
            .surface(surface.raw)
            .min_image_count(caps.min_image_count.max(3).min(most))
            .image_format(format.format)
            .image_color_space(format.color_space)
            .image_extent(vk::Extent2D { width: size.width, height: size.height })
            .image_array_layers(1)
            .image_usage(usage)
            .pre_transform(if caps.supported_transforms.contains(identity) {
                identity
            } else {
                caps.current_transform
            })
            .composite_alpha(composite)
            .present_mode(present_mode)
            .clipped(true);
        if family != adapter.graphics_family {
            info = info
                .image_sharing_mode(vk::SharingMode::CONCURRENT)
                .queue_family_indices(&families);
        }
        let (functions, raw_device, action) =
            (&device.swapchain, device.raw.handle(), "making a swapchain");
        // SAFETY: every value is one that the surface offers, its old swapchain is gone, and
        // `images` has room for the count that is passed.
        let (handle, images) = unsafe {
            let _exclusive = surface.supporter.lock();
            let mut raw = vk::SwapchainKHR::null();
            let layer = lock_layer(&device.instance.options);
            let result = (functions.create_swapchain_khr)(raw_device, &info, null(), &mut raw);
            drop(layer);
            let handle = device.own(result.result_with_success(raw), action)?;
            let mut count = 0;
            device.check(
                (functions.get_swapchain_images_khr)(
                    raw_device,
                    raw,
                    &mut count,
                    std::ptr::null_mut(),
                )
                .result(),
                action,
            )?;
            let mut images = vec![vk::Image::null(); count as usize];
            device.check(
                (functions.get_swapchain_images_khr)(
                    raw_device,
                    raw,
                    &mut count,
                    images.as_mut_ptr(),
                )
                .result(),
                action,
            )?;
            (handle, images)
        };
        Ok(Some(Self {
            handle,
            copied: images.iter().map(|_| device.semaphore()).collect::<Result<_>>()?,
            images,
            acquired: VecDeque::new(),
            size,
            request,
            mode,
            alpha,
            srgb: matches!(format.format, vk::Format::B8G8R8A8_SRGB | vk::Format::R8G8B8A8_SRGB),
            family,
            stale: false,
            was_optimal: false,
            surface: surface.clone(),
        }))
    }

    /// Whether the frame was shown.
    fn present(&mut self, gpu: &Gpu, image: &Arc<Image>) -> Result<bool> {
        let device = self.handle.device.clone();
        let is_free = |(_, fence): &mut (_, Option<Arc<Fence>>)| {
            fence.as_ref().is_none_or(|fence| fence.is_done().unwrap_or(false))
        };
        let semaphore = match self.acquired.pop_front_if(is_free) {
            Some((semaphore, _)) => semaphore,
            None => device.semaphore()?,
        };
        let (acquired, mut index) = (semaphore.raw, 0);
        self.acquired.push_front((semaphore, None));
        let timeout = ACQUIRE_TIMEOUT.as_nanos() as u64;
        // SAFETY: `&mut` guards the swapchain, and the semaphore has no signal or wait pending.
        let result = unsafe {
            (device.swapchain.acquire_next_image_khr)(
                device.raw.handle(),
                self.handle.raw,
                timeout,
                acquired,
                vk::Fence::null(),
                &mut index,
            )
        };
        if !self.accept(result, "acquiring a window's image")? {
            return Ok(false);
        }
        let (Some(&to), Some(copied)) =
            (self.images.get(index as usize), self.copied.get(index as usize))
        else {
            return Err(error!(
                Driver,
                "the driver gave swapchain image {index}, which does not exist"
            ));
        };
        let (waits, swapchains, indices) = ([copied.raw], [self.handle.raw], [index]);
        let fence = gpu.executor.lock().show(image, to, self.size, [acquired, copied.raw])?;
        self.acquired[0].1 = Some(fence);
        self.acquired.rotate_left(1);
        let info = vk::PresentInfoKHR::default()
            .wait_semaphores(&waits)
            .swapchains(&swapchains)
            .image_indices(&indices);
        // SAFETY: the queue is locked, and the copy that signals the semaphore has been submitted.
        let result = unsafe {
            (device.swapchain.queue_present_khr)(*device.queues[self.family as usize].lock(), &info)
        };
        self.was_optimal |= result == vk::Result::SUCCESS;
        self.accept(result, "presenting")
    }

    /// Whether the call did its work.
    fn accept(&mut self, result: vk::Result, action: &str) -> Result<bool> {
        self.stale |= result == vk::Result::ERROR_OUT_OF_DATE_KHR
            || result == vk::Result::SUBOPTIMAL_KHR && self.was_optimal;
        match result {
            vk::Result::SUCCESS | vk::Result::SUBOPTIMAL_KHR => Ok(true),
            vk::Result::TIMEOUT | vk::Result::NOT_READY | vk::Result::ERROR_OUT_OF_DATE_KHR => {
                Ok(false)
            }
            _ => self.handle.device.check(Err(result), action),
        }
    }
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        // A present has no fence, so only an idle queue shows that it is done with its semaphore.
        // That wait has no limit, so one that has comes first.
        if !self.handle.device.is_hung() {
            let _ = Fence::catch_up(&self.handle.device);
        }
        self.handle.device.wait_idle();
        if self.handle.device.is_hung() {
            // The swapchain is never destroyed, so its surface must not be either.
            self.surface.is_stuck.store(true, Ordering::Release);
            std::mem::forget(self.surface.clone());
        }
    }
}

/// What a window system granted.
#[derive(Clone, Copy, Debug)]
pub struct SwapchainConfig {
    pub mode: PresentMode,
    pub alpha: Alpha,
    /// Whether the copy encodes to sRGB.
    pub srgb: bool,
}

#[derive(Default)]
pub struct Presenter {
    swapchain: Option<Swapchain>,
}

impl Presenter {
    /// Makes sure of a swapchain that fits. `None` means that the window has no area.
    pub fn configure(
        &mut self,
        gpu: &Gpu,
        surface: &Arc<WindowSurface>,
        request: SwapchainRequest,
    ) -> Result<Option<SwapchainConfig>> {
        gpu.device.ensure_alive()?;
        let fits = |old: &Swapchain| {
            !old.stale
                && old.request == request
                && Arc::ptr_eq(&old.handle.device, &gpu.device)
                && Arc::ptr_eq(&old.surface, surface)
        };
        if !self.swapchain.as_ref().is_some_and(fits) {
            // The old one goes first: MoltenVK 1.2.7 to 1.4.1 gives 1x1 images to a swapchain that
            // replaces one of the same size (https://github.com/KhronosGroup/MoltenVK/issues/2226).
            self.release();
            self.swapchain = Swapchain::new(gpu, surface, request)?;
        }
        Ok(self.swapchain.as_ref().map(|made| SwapchainConfig {
            mode: made.mode,
            alpha: made.alpha,
            srgb: made.srgb,
        }))
    }

    /// Shows `image` through the swapchain of the last `configure`, and says whether it was shown.
    pub fn present(&mut self, gpu: &Gpu, image: &Arc<Image>) -> Result<bool> {
        scope!("present");
        let Some(swapchain) = &mut self.swapchain else { return Ok(false) };
        // After a failure an image may be left acquired, so the swapchain is not used again.
        swapchain.present(gpu, image).inspect_err(|_| self.release())
    }

    /// Whether the last present found that the swapchain no longer fits.
    pub fn is_stale(&self) -> bool {
        self.swapchain.as_ref().is_some_and(|swapchain| swapchain.stale)
    }

    pub fn release(&mut self) {
        self.swapchain = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn transparency_falls_back_to_opaque_where_only_that_exists() {
        assert_eq!(choose_alpha(true, Composite::OPAQUE), (Alpha::Ignored, Composite::OPAQUE));
        let moltenvk = Composite::OPAQUE | Composite::POST_MULTIPLIED | Composite::INHERIT;
        assert_eq!(choose_alpha(true, moltenvk).0, Alpha::Straight);
        assert_eq!(choose_alpha(false, moltenvk).0, Alpha::Ignored);
    }

    #[test]
    fn wayland_avoids_a_present_that_can_block() {
        let offered = [Present::FIFO, Present::MAILBOX];
        assert_eq!(choose_mode(PresentMode::Fifo, &offered, true).0, PresentMode::Mailbox);
        assert_eq!(choose_mode(PresentMode::Fifo, &offered, false).0, PresentMode::Fifo);
        assert_eq!(choose_mode(PresentMode::Immediate, &offered, false).0, PresentMode::Mailbox);
        assert_eq!(choose_mode(PresentMode::FifoRelaxed, &offered, false).0, PresentMode::Fifo);
    }
}
