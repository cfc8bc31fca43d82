//! The caller's own memory, aligned so that a device can import it.

use std::alloc::{self, Layout};
use std::ptr::NonNull;
use std::sync::Arc;

use aglow_stream::Memory;
use aglow_types::{Result, error};
use ash::vk;
use parking_lot::Mutex;

use crate::allocation::BUFFER_USAGE;
use crate::device::{Device, Owned};

/// The largest page of the systems that Aglow runs on, which is Apple silicon's.
pub(crate) const BLOCK_ALIGNMENT: usize = 16384;
const HANDLE: vk::ExternalMemoryHandleTypeFlags =
    vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT;

struct Import {
    buffer: Owned<vk::Buffer>,
    _memory: Owned<vk::DeviceMemory>,
}

pub struct HostBlock {
    start: NonNull<u8>,
    len: usize,
    layout: Layout,
    /// One for each device that has used it, since an earlier one may not have finished.
    imports: Mutex<Vec<Import>>,
}

// SAFETY: it owns its allocation, as a `Box<[u8]>` does.
unsafe impl Send for HostBlock {}
// SAFETY: `&self` only reads, and `aglow` lends no reference while the GPU writes.
unsafe impl Sync for HostBlock {}

impl HostBlock {
    /// `len` zeroed bytes.
    pub fn new(len: usize) -> Result<Self> {
        let failed = || {
            error!(OutOfMemory, "a block of {len} bytes could not be allocated; use a smaller one")
        };
        let layout = Layout::from_size_align(len.max(1), BLOCK_ALIGNMENT)
            .map_err(|_| failed())?
            .pad_to_align();
        // SAFETY: the size is above zero.
        let start = NonNull::new(unsafe { alloc::alloc_zeroed(layout) }).ok_or_else(failed)?;
        Ok(Self { start, len, layout, imports: Mutex::default() })
    }

    /// The buffer through which `device` sees the block, if it can.
    pub(crate) fn import(&self, device: &Arc<Device>) -> Option<vk::Buffer> {
        let mut imports = self.imports.lock();
        // An import keeps its device open, so it goes as soon as that has no more work.
        imports.retain(|import| !import.buffer.device.is_retired());
        if !device.adapter.caps.host_import {
            return None;
        }
        if !imports.iter().any(|import| Arc::ptr_eq(&import.buffer.device, device)) {
            imports.push(
                self.import_into(device)
                    .inspect_err(|why| log::debug!("a block is copied: {why}"))
                    .ok()?,
            );
        }
        imports
            .iter()
            .find(|import| Arc::ptr_eq(&import.buffer.device, device))
            .map(|import| import.buffer.raw)
    }

    fn import_into(&self, device: &Arc<Device>) -> Result<Import> {
        let size = self.layout.size() as u64;
        crate::allocation::ensure_allocatable(device, size)?;
        let pointer = self.start.as_ptr().cast();
        let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(HANDLE);
        let info =
            vk::BufferCreateInfo::default().size(size).usage(BUFFER_USAGE).push_next(&mut external);
        let mut properties = vk::MemoryHostPointerPropertiesEXT::default();
        // SAFETY: the extension is enabled. Pointer and size are aligned as the device asks, and
        // `drop` frees the import before the block.
        unsafe {
            let queried = (device.host_import.fp().get_memory_host_pointer_properties_ext)(
                device.raw.handle(),
                HANDLE,
                pointer,
                &mut properties,
            );
            device.check(queried.result(), "importing a block")?;
            let buffer = device.own(device.raw.create_buffer(&info, None), "importing a block")?;
            let requirements = device.raw.get_buffer_memory_requirements(buffer.raw);
            let allowed = requirements.memory_type_bits & properties.memory_type_bits;
            let types =
                device.instance.raw.get_physical_device_memory_properties(device.adapter.physical);
            let coherent = |&index: &usize| {
                allowed & 1 << index != 0
                    && types.memory_types[index]
                        .property_flags
                        .contains(vk::MemoryPropertyFlags::HOST_COHERENT)
            };
            let index = (0..types.memory_types_as_slice().len())
                .find(coherent)
                .filter(|_| requirements.size <= size);
            let index = index
                .ok_or_else(|| error!(Unsupported, "no coherent memory type can import it"))?;
            let mut import = vk::ImportMemoryHostPointerInfoEXT::default()
                .handle_type(HANDLE)
                .host_pointer(pointer);
            let info = vk::MemoryAllocateInfo::default()
                .allocation_size(size)
                .memory_type_index(index as u32)
                .push_next(&mut import);
            let memory =
                device.own(device.raw.allocate_memory(&info, None), "importing a block")?;
            device.check(
                device.raw.bind_buffer_memory(buffer.raw, memory.raw, 0),
                "importing a block",
            )?;
            Ok(Import { buffer, _memory: memory })
        }
    }
}

impl Memory for HostBlock {
    fn bytes(&self) -> &[u8] {
        // SAFETY: the allocation holds `len` initialised bytes.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: as above, and a submission that uses the block would hold a reference to it.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

impl Drop for HostBlock {
    fn drop(&mut self) {
        let in_use = self
            .imports
            .get_mut()
            .drain(..)
            .filter(|import| import.buffer.device.is_hung())
            .count()
            > 0;
        if !in_use {
            // SAFETY: it was allocated with this layout, and no device sees it any more.
            unsafe { alloc::dealloc(self.start.as_ptr(), self.layout) };
        }
    }
}
