//! The loaded Vulkan library, and its renderers.

use std::collections::VecDeque;
use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, Weak};

use aglow_stream::ChunkSizes;
use aglow_types::device::Emulation;
use aglow_types::format::{self, FormatRequest, RendererInfo, ScreenFormat};
use aglow_types::{Result, ensure, error};
use aglow_vulkan::{Adapter, Gpu, Instance, InstanceOptions};
use parking_lot::Mutex;

use crate::PixelFormat;
use crate::classic::FixedFunctionPrograms;
use crate::window::WindowShared;

const DEFAULT_FORMAT_CACHE_SIZE: usize = 5;

/// How to load the library. What is not set here comes from the environment.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct LibraryOptions {
    renderer: Option<String>,
    validation: Option<bool>,
    emulation: Option<Emulation>,
    vulkan_library: Option<PathBuf>,
    pub(crate) alias_transfer_queue: bool,
    pub(crate) chunks: ChunkSizes,
}

impl LibraryOptions {
    /// Everything from the environment.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps only the renderers whose name holds `text`, in any case (`AGLOW_RENDERER`).
    pub fn renderer(self, text: impl Into<String>) -> Self {
        Self { renderer: Some(text.into()), ..self }
    }

    /// Turns on Vulkan's validation layer, whose messages go to `log` (`AGLOW_VALIDATION`).
    pub fn validation(self, on: bool) -> Self {
        Self { validation: Some(on), ..self }
    }

    /// Hides capabilities (`AGLOW_EMULATE`).
    pub fn emulation(self, emulation: Emulation) -> Self {
        Self { emulation: Some(emulation), ..self }
    }

    /// The Vulkan library to try first (`AGLOW_VULKAN_LIBRARY`).
    pub fn vulkan_library(self, path: impl Into<PathBuf>) -> Self {
        Self { vulkan_library: Some(path.into()), ..self }
    }

    fn for_instance(&self) -> Result<InstanceOptions> {
        let emulation = match (self.emulation, variable("AGLOW_EMULATE").as_deref()) {
            (Some(emulation), _) => emulation,
            (None, None | Some("none")) => Emulation::None,
            (None, Some("moltenvk")) => Emulation::MoltenVk,
            (None, Some("minimal")) => Emulation::Minimal,
            (None, Some(other)) => {
                return Err(error!(
                    BadValue,
                    "AGLOW_EMULATE is {other:?}; set it to moltenvk or minimal, or unset it"
                ));
            }
        };
        let is_on = |value: String| !["0", "false", "off", "no"].contains(&value.as_str());
        let loader = std::env::var_os("AGLOW_VULKAN_LIBRARY").filter(|path| !path.is_empty());
        Ok(InstanceOptions {
            loader: self.vulkan_library.clone().or(loader.map(PathBuf::from)),
            validation: self
                .validation
                .unwrap_or_else(|| variable("AGLOW_VALIDATION").is_some_and(is_on)),
            emulation,
            alias_transfer_queue: self.alias_transfer_queue,
            chunks: self.chunks,
        })
    }
}

/// In lower case, unless it is unset or blank.
fn variable(name: &str) -> Option<String> {
    Some(std::env::var_os(name)?.to_string_lossy().trim().to_lowercase())
        .filter(|value| !value.is_empty())
}

/// A device that Aglow cannot use.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RefusedRenderer {
    /// The device's name.
    pub name: String,
    /// What it lacks.
    pub reason: String,
}

/// Vulkan, loaded. Clones are the same library, which stays loaded while anything made from it lives.
#[doc(alias = "Instance")]
#[derive(Clone)]
pub struct Library(pub(crate) Arc<LibraryShared>);

pub(crate) struct LibraryShared {
    renderers: Vec<RendererInfo>,
    refused: Vec<RefusedRenderer>,
    formats: Mutex<FormatCache>,
    open: Mutex<OpenRenderers>,
    pub windows: Mutex<Vec<Weak<WindowShared>>>,
    pub programs: FixedFunctionPrograms,
    /// One for each of `renderers`.
    pub adapters: Vec<Adapter>,
    pub instance: Arc<Instance>,
}

struct FormatCache {
    /// Most recently used first.
    entries: VecDeque<(FormatRequest, Arc<[ScreenFormat]>)>,
    size: usize,
}

struct OpenRenderers {
    /// By adapter: the device, and the reference that retains it.
    gpus: Vec<(Weak<Gpu>, Option<Arc<Gpu>>)>,
    retain: bool,
}

impl Library {
    /// Loads Vulkan, and finds the renderers. It needs no display.
    ///
    /// # Errors
    /// `NoLoader`, `NoDriver` or `NoRenderer`, with what to install.
    pub fn load() -> Result<Self> {
        Self::load_with(&LibraryOptions::new())
    }

    /// As [`Library::load`], with options that take the place of the environment's.
    pub fn load_with(options: &LibraryOptions) -> Result<Self> {
        let instance = Instance::load(options.for_instance()?)?;
        let (mut adapters, mut refused) = (Vec::new(), Vec::new());
        for (index, found) in instance.adapters()?.into_iter().enumerate() {
            match found {
                Ok(mut adapter) => {
                    adapter.facts.index = index;
                    adapters.push(adapter);
                }
                Err((name, reason)) => refused.push(RefusedRenderer { name, reason }),
            }
        }
        ensure!(
            !adapters.is_empty(),
            NoRenderer,
            "no Vulkan device has what Aglow needs ({}). {}",
            refused
                .iter()
                .map(|one| format!("{}: {}", one.name, one.reason))
                .collect::<Vec<_>>()
                .join("; "),
            Instance::driver_advice()
        );
        if let Some(text) = options.renderer.clone().or_else(|| variable("AGLOW_RENDERER")) {
            let names: Vec<_> = adapters.iter().map(|adapter| adapter.facts.name.clone()).collect();
            adapters
                .retain(|adapter| adapter.facts.name.to_lowercase().contains(&text.to_lowercase()));
            ensure!(
                !adapters.is_empty(),
                NoRenderer,
                "no renderer's name holds {text:?}; choose from: {}",
                names.join("; ")
            );
        }
        Ok(Self(Arc::new(LibraryShared {
            renderers: adapters
                .iter()
                .map(|adapter| format::renderer_info(adapter.facts.clone()))
                .collect(),
            refused,
            formats: Mutex::new(FormatCache {
                entries: VecDeque::new(),
                size: DEFAULT_FORMAT_CACHE_SIZE,
            }),
            open: Mutex::new(OpenRenderers {
                gpus: vec![Default::default(); adapters.len()],
                retain: false,
            }),
            windows: Mutex::default(),
            programs: FixedFunctionPrograms::default(),
            adapters,
            instance,
        })))
    }

    /// Aglow's major and minor version.
    #[doc(alias = "aglGetVersion")]
    pub fn version() -> (u32, u32) {
        let number = |text: &str| text.parse().unwrap_or(0);
        (number(env!("CARGO_PKG_VERSION_MAJOR")), number(env!("CARGO_PKG_VERSION_MINOR")))
    }

    /// The renderers that Aglow can use.
    #[doc(alias = "aglQueryRendererInfo", alias = "aglNextRendererInfo")]
    #[doc(alias = "aglDestroyRendererInfo", alias = "AGL_RENDERER_COUNT")]
    pub fn renderers(&self) -> &[RendererInfo] {
        &self.0.renderers
    }

    /// The devices that it cannot use, and why.
    pub fn refused_renderers(&self) -> &[RefusedRenderer] {
        &self.0.refused
    }

    /// The format that suits `request` best, on every renderer that can serve it.
    ///
    /// # Errors
    /// `NoMatchingFormat`, with the attribute to blame and the nearest value on offer.
    #[doc(alias = "aglChoosePixelFormat")]
    pub fn choose_format(&self, request: &FormatRequest) -> Result<PixelFormat> {
        let cache = &mut *self.0.formats.lock();
        let known = cache.entries.iter().position(|(known, _)| known == request);
        let entry = match known.and_then(|place| cache.entries.remove(place)) {
            Some(entry) => entry,
            None => (request.clone(), format::choose(request, &self.0.renderers)?.into()),
        };
        let format = PixelFormat::new(self.clone(), entry.1.clone());
        cache.entries.push_front(entry);
        cache.entries.truncate(cache.size);
        Ok(format)
    }

    /// Sets how many recent choices of format are remembered: 5 at first.
    #[doc(alias = "aglConfigure", alias = "AGL_FORMAT_CACHE_SIZE")]
    pub fn set_format_cache_size(&self, size: usize) {
        let mut cache = self.0.formats.lock();
        cache.size = size;
        cache.entries.truncate(size);
    }

    /// Forgets the remembered formats.
    #[doc(alias = "AGL_CLEAR_FORMAT_CACHE")]
    pub fn clear_format_cache(&self) {
        self.0.formats.lock().entries.clear();
    }

    /// How many formats are remembered.
    pub fn cached_formats(&self) -> usize {
        self.0.formats.lock().entries.len()
    }

    /// Sets whether a renderer stays open, with its compiled pipelines, after its last context is gone.
    #[doc(alias = "AGL_RETAIN_RENDERERS")]
    pub fn set_retain_renderers(&self, retain: bool) {
        let mut open = self.0.open.lock();
        open.retain = retain;
        for (gpu, retained) in &mut open.gpus {
            *retained = gpu.upgrade().filter(|_| retain);
        }
    }

    /// How many renderers are open.
    pub fn open_renderers(&self) -> usize {
        self.0.open.lock().gpus.iter().filter(|(gpu, _)| gpu.strong_count() > 0).count()
    }

    /// Restores the default settings, empties the format cache and lets go of retained renderers.
    /// Live contexts carry on.
    #[doc(alias = "aglResetLibrary")]
    pub fn reset(&self) {
        self.clear_format_cache();
        self.set_format_cache_size(DEFAULT_FORMAT_CACHE_SIZE);
        self.set_retain_renderers(false);
    }

    /// The place in `adapters` of one of this library's renderers.
    pub(crate) fn adapter_of(&self, renderer: &RendererInfo) -> usize {
        self.0.renderers.iter().position(|other| other.id() == renderer.id()).unwrap_or(0)
    }

    /// The adapter's working device, which is opened if there is none.
    pub(crate) fn open(&self, adapter: usize) -> Result<Arc<Gpu>> {
        let mut open = self.0.open.lock();
        if let Some(gpu) = open.gpus[adapter].0.upgrade().filter(|gpu| !gpu.is_lost()) {
            return Ok(gpu);
        }
        open.gpus[adapter] = Default::default();
        let gpu = Gpu::open(&self.0.instance, &self.0.adapters[adapter])?;
        open.gpus[adapter] = (Arc::downgrade(&gpu), open.retain.then(|| gpu.clone()));
        Ok(gpu)
    }
}

impl fmt::Debug for Library {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Library").field("renderers", &self.0.renderers).finish_non_exhaustive()
    }
}
