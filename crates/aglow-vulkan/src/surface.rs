//! A window's Vulkan surface. It belongs to the instance, so it outlives any one device.

use std::ffi::c_void;
use std::ptr::NonNull;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use aglow_types::format::RendererKind;
use aglow_types::{Result, Size, ensure, error};
use ash::{khr, vk};
use parking_lot::Mutex;
use raw_window_handle::{
    HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle, XcbDisplayHandle,
    XcbWindowHandle,
};

use crate::xcb::XcbWindow;
use crate::{Adapter, Instance};

/// Raw handles, with the window that keeps them valid.
struct NativeFormat {
    display: RawDisplayHandle,
    window: RawWindowHandle,
    xcb: Option<XcbWindow>,
    _owner: Arc<dyn Send + Sync>,
}

// SAFETY: the handles are plain identifiers of a window that is `Send + Sync`. Where a system ties
// their use to the main thread, `WindowSurface::renew` does not use them again.
unsafe impl Send for NativeFormat {}
// SAFETY: as above.
unsafe impl Sync for NativeFormat {}

pub struct WindowSurface {
    pub(crate) raw: vk::SurfaceKHR,
    /// The last device that was found to support it, since no other may be asked about it.
    /// The lock also keeps queries apart from the making of a swapchain, as Vulkan demands.
    pub(crate) supporter: Mutex<vk::PhysicalDevice>,
    /// Set when a hung device keeps its swapchain. Then it can never have another.
    pub(crate) is_stuck: AtomicBool,
    native: Arc<NativeFormat>,
    instance: Arc<Instance>,
}

/// The xcb connection beneath an Xlib display, for drivers that have only xcb surfaces.
fn xcb_connection(display: NonNull<c_void>) -> Option<NonNull<c_void>> {
    static LIBRARY: OnceLock<Option<libloading::Library>> = OnceLock::new();
    // SAFETY: this is the system's library and the function's documented signature, and the
    // display is open because its window is alive.
    unsafe {
        let library =
            LIBRARY.get_or_init(|| libloading::Library::new("libX11-xcb.so.1").ok()).as_ref()?;
        let function = library
            .get::<unsafe extern "C" fn(*mut c_void) -> *mut c_void>(b"XGetXCBConnection\0")
            .ok()?;
        NonNull::new(function(display.as_ptr()))
    }
}

fn prefer_xcb(
    display: RawDisplayHandle,
    window: RawWindowHandle,
) -> Option<(RawDisplayHandle, RawWindowHandle)> {
    let (RawDisplayHandle::Xlib(display), RawWindowHandle::Xlib(window)) = (display, window) else {
        return None;
    };
    let display = XcbDisplayHandle::new(Some(xcb_connection(display.display?)?), display.screen);
    Some((
        display.into(),
        XcbWindowHandle::new(u32::try_from(window.window).ok()?.try_into().ok()?).into(),
    ))
}

impl WindowSurface {
    /// On macOS and Windows, this must run on the main thread.
    pub fn new<W: HasWindowHandle + HasDisplayHandle + Send + Sync + 'static>(
        instance: &Arc<Instance>,
        owner: Arc<W>,
    ) -> Result<Arc<Self>> {
        let unavailable = |why| {
            error!(
                BadWindow,
                "the window gave no handle ({why}); on macOS and Windows, ask on the main thread"
            )
        };
        let mut handles = (
            owner.display_handle().map_err(unavailable)?.as_raw(),
            owner.window_handle().map_err(unavailable)?.as_raw(),
        );
        if instance.extensions.contains(&khr::xcb_surface::NAME) {
            handles = prefer_xcb(handles.0, handles.1).unwrap_or(handles);
        }
        // SAFETY: `owner` keeps the connection open, and is stored with it.
        let xcb = unsafe { XcbWindow::new(handles.0, handles.1) };
        Self::create(
            instance,
            Arc::new(NativeFormat { display: handles.0, window: handles.1, xcb, _owner: owner }),
        )
    }

    fn create(instance: &Arc<Instance>, native: Arc<NativeFormat>) -> Result<Arc<Self>> {
        let failed = |why| {
            error!(
                BadWindow,
                "no Vulkan surface can be made for this window ({why:?}); render off-screen instead"
            )
        };
        for &name in ash_window::enumerate_required_extensions(native.display).map_err(failed)? {
            // SAFETY: ash's extension names are static C strings.
            let name = unsafe { std::ffi::CStr::from_ptr(name) };
            ensure!(
                instance.extensions.contains(&name),
                BadWindow,
                "no driver offers {name:?}, which this window system needs; install one that does, or render off-screen"
            );
        }
        // SAFETY: the extensions are enabled, and `native` keeps the window until the surface is gone.
        let raw = unsafe {
            ash_window::create_surface(
                &instance.entry,
                &instance.raw,
                native.display,
                native.window,
                None,
            )
        }
        .map_err(failed)?;
        Ok(Arc::new(Self {
            raw,
            supporter: Mutex::default(),
            is_stuck: AtomicBool::new(false),
            native,
            instance: instance.clone(),
        }))
    }

    /// A new surface for the same window, after this one was lost.
    pub fn renew(&self) -> Result<Arc<Self>> {
        ensure!(
            !matches!(self.native.window, RawWindowHandle::AppKit(_) | RawWindowHandle::UiKit(_)),
            BadWindow,
            "the window's surface was lost; call `Window::resume` on the main thread"
        );
        Self::create(&self.instance, self.native.clone())
    }

    pub fn is_same_window(&self, other: &Self) -> bool {
        self.native.window == other.native.window && self.native.display == other.native.display
    }

    /// Whether its alpha is blended, where the window decides that and not the swapchain.
    pub(crate) fn has_alpha(&self) -> Option<bool> {
        self.native.xcb.as_ref().map(XcbWindow::has_alpha)
    }

    /// Whether its pictures must go through [`WindowSurface::put`], not a swapchain. A software driver
    /// would send the same pixels, but Mesa 22's says that they are 24 bits deep, and none shows.
    pub fn takes_pixels_from(&self, adapter: &Adapter) -> bool {
        adapter.facts.kind == RendererKind::Software && self.has_alpha() == Some(true)
    }

    /// Shows premultiplied BGRA pixels, top row first. `size` is not empty.
    pub fn put(&self, size: Size, pixels: &[u8]) -> Result<()> {
        self.native.xcb.as_ref().map_or(Ok(()), |window| window.put(size, pixels))
    }

    pub(crate) fn is_wayland(&self) -> bool {
        matches!(self.native.window, RawWindowHandle::Wayland(_))
    }

    /// The queue family that presents to it, which is the graphics one if possible.
    pub(crate) fn present_family(&self, adapter: &Adapter) -> Option<u32> {
        #[cfg(feature = "faults")]
        if crate::faults::is_cut_off(&adapter.facts.name) {
            return None;
        }
        let mut supporter = self.supporter.lock();
        let families = [adapter.graphics_family].into_iter().chain(0..adapter.family_count);
        families
            .filter(|_| adapter.facts.window)
            .find(|&family| {
                // SAFETY: the surface and the physical device belong to this instance.
                unsafe {
                    self.instance.surface.get_physical_device_surface_support(
                        adapter.physical,
                        family,
                        self.raw,
                    )
                }
                .unwrap_or(false)
            })
            .inspect(|_| *supporter = adapter.physical)
    }

    pub fn is_supported_by(&self, adapter: &Adapter) -> bool {
        self.present_family(adapter).is_some()
    }

    pub(crate) fn capabilities(
        &self,
        adapter: &Adapter,
    ) -> ash::prelude::VkResult<vk::SurfaceCapabilitiesKHR> {
        #[cfg(feature = "faults")]
        crate::faults::answer("vkGetPhysicalDeviceSurfaceCapabilitiesKHR")?;
        let _exclusive = self.supporter.lock();
        // SAFETY: the surface and the physical device belong to this instance, and callers have checked support.
        unsafe {
            self.instance
                .surface
                .get_physical_device_surface_capabilities(adapter.physical, self.raw)
        }
    }

    /// The window's size, if the window system tells. Wayland does not.
    pub fn size(&self, adapter: &Adapter) -> Option<Size> {
        let is_known = *self.supporter.lock() == adapter.physical;
        if !is_known {
            self.present_family(adapter)?;
        }
        let extent = self.capabilities(adapter).ok()?.current_extent;
        (extent.width != u32::MAX).then_some(Size::new(extent.width, extent.height))
    }
}

impl Drop for WindowSurface {
    fn drop(&mut self) {
        // SAFETY: a swapchain holds an `Arc` of its surface, so none is left.
        unsafe { self.instance.surface.destroy_surface(self.raw, None) };
    }
}
