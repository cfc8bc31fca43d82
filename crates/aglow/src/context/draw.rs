//! Drawing meshes.

use std::sync::{Arc, OnceLock};

use aglow_stream::{Command, Contents, Geometry, Grouping, Id, ShapeRef, Storage, Topology};
use aglow_types::vertex::Instance;
use aglow_types::{Result, ensure};
use foldhash::HashMap;

use super::Context;
use crate::Mesh;
use crate::object::{Action, decode};

const MAX_INSTANCES: usize = 1 << 22;
/// Every renderer takes indices up to this.
pub(super) const PORTABLE_MAX_INDEX: u32 = (1 << 24) - 1;

/// The meshes that are in the stream already, checked.
pub(super) struct Shapes {
    last: (Id, ShapeRef),
    known: HashMap<Id, Known>,
    /// Entries of earlier generations count as absent, so that an edit need not sweep the map.
    generation: u64,
}

#[derive(Clone, Copy)]
struct Known {
    generation: u64,
    /// `None` if it has nothing to draw.
    shape: Option<ShapeRef>,
    locations: u32,
    max_instances: usize,
    topology: Topology,
    decoded: bool,
}

impl Default for Shapes {
    fn default() -> Self {
        Self { last: (Id::NONE, ShapeRef::Span(0)), known: HashMap::default(), generation: 0 }
    }
}

impl Shapes {
    #[inline]
    pub fn forget_last(&mut self) {
        self.last.0 = Id::NONE;
    }

    /// For when a buffer may have another version.
    pub fn forget(&mut self) {
        self.forget_last();
        self.generation += 1;
    }

    /// For when the stream has been sent off.
    pub fn clear(&mut self) {
        self.forget_last();
        self.known.clear();
    }
}

/// Drawing.
impl Context {
    /// Draws a mesh with the current state.
    ///
    /// # Errors
    /// `OutOfRange` if its range or an index is past the end of its buffers.
    #[doc(alias = "glDrawArrays", alias = "glDrawElements")]
    #[inline]
    pub fn draw(&mut self, mesh: &Mesh) -> Result<()> {
        if self.shapes.last.0 == mesh.id && self.is_ready() {
            self.stream.draw(self.shapes.last.1, self.instance);
            self.stats.calls.mesh += 1;
            return Ok(());
        }
        self.draw_another(mesh)
    }

    fn draw_another(&mut self, mesh: &Mesh) -> Result<()> {
        logged!(self, "draw({mesh:?})");
        self.checked(|context| {
            if context.recorder.is_some() {
                mesh.buffers().try_for_each(|buffer| context.ensure_usable(buffer.header()))?;
                return context.record(Action::Draw(mesh.clone()));
            }
            context.draw_mesh(mesh)?;
            context.stats.calls.mesh += 1;
            Ok(())
        })
    }

    #[inline]
    pub(super) fn draw_mesh(&mut self, mesh: &Mesh) -> Result<()> {
        if let Some(shape) = self.shape_of(mesh, 1, Self::get_ready)? {
            self.stream.draw(shape, self.instance);
            if self.watch.log.is_none() {
                self.shapes.last = (mesh.id, shape);
            }
        }
        Ok(())
    }

    /// Draws a mesh once for each instance, as one instanced draw whatever its size.
    ///
    /// Buffers with a [per-instance](crate::VertexLayout::per_instance) layout start again at
    /// their first element.
    #[doc(alias = "glDrawElementsInstanced")]
    pub fn draw_instanced(&mut self, mesh: &Mesh, instances: &[Instance]) -> Result<()> {
        logged!(self, "draw_instanced({mesh:?}, {} instances)", instances.len());
        self.checked(|context| {
            let count = instances.len();
            ensure!(
                count <= MAX_INSTANCES,
                LimitExceeded,
                "{count} instances are over the limit of {MAX_INSTANCES}; draw them in parts"
            );
            recorded!(context, [mesh = mesh.clone(), all = instances.to_vec()], move |context| {
                context.draw_instanced(&mesh, &all)
            });
            if let Some(shape) =
                context.shape_of(mesh, count, |context| context.open_run(Grouping::Instanced))?
            {
                let base = context.instance;
                instances
                    .iter()
                    .for_each(|instance| context.stream.draw(shape, within(&base, instance)));
            }
            context.stats.calls.instanced += 1;
            Ok(())
        })
    }

    /// Opens a run with `open`, and checks that the mesh can be drawn in it `instances` times.
    #[inline]
    fn shape_of(
        &mut self,
        mesh: &Mesh,
        instances: usize,
        open: impl Fn(&mut Self) -> Result<()>,
    ) -> Result<Option<ShapeRef>> {
        open(self)?;
        let mut known = match self.shapes.known.get(&mesh.id) {
            Some(&known) if known.generation == self.shapes.generation => known,
            _ => {
                let was_projective = self.run.projective;
                mesh.layouts().for_each(|layout| self.notice_layout(layout));
                if self.run.projective != was_projective {
                    open(self)?;
                }
                let geometry = self.geometry_of(mesh)?;
                self.admit(mesh, geometry)?
            }
        };
        self.ensure_suits_run(known.locations, known.topology)?;
        ensure!(
            instances <= known.max_instances,
            OutOfRange,
            "{instances} instances are drawn, but the per-instance buffers of {mesh:?} hold {}; draw fewer",
            known.max_instances
        );
        if self.run.widens(known.topology) && !known.decoded && known.shape.is_some() {
            let geometry = self.decoded(mesh)?;
            open(self)?;
            known = self.admit(mesh, geometry)?;
        }
        Ok(known.shape)
    }

    /// Checks vertices that fill `locations` against the open run.
    #[inline]
    pub(super) fn ensure_suits_run(&self, locations: u32, topology: Topology) -> Result<()> {
        let missing = self.run.needs & !locations;
        ensure!(
            missing == 0,
            BadProgram,
            "the program reads vertex location {}, which the vertices lack; add that attribute",
            missing.trailing_zeros()
        );
        ensure!(
            !(self.run.widens(topology) && self.state.program.is_some()),
            Unsupported,
            "this renderer lacks lines of that width, and only the built-in program's can be widened; set the width to 1"
        );
        Ok(())
    }

    fn geometry_of(&self, mesh: &Mesh) -> Result<Arc<Geometry>> {
        mesh.geometry(|buffer| {
            let storage = self.version_of(buffer)?;
            ensure!(
                !matches!(&storage.contents, Contents::Lent(lease) if lease.lock().is_none()),
                BadState,
                "the block of {buffer:?} has been reclaimed; lend it again, or replace the buffer's contents"
            );
            Ok(storage)
        })
    }

    /// Puts a geometry in the stream, unless it is empty.
    pub(super) fn add_geometry(&mut self, geometry: Arc<Geometry>) -> Result<Option<ShapeRef>> {
        let highest = geometry.order.vertices.end.saturating_sub(1);
        ensure!(
            highest <= PORTABLE_MAX_INDEX || highest <= self.caps().max_index,
            LimitExceeded,
            "vertex {highest} is past this renderer's limit of {}; split the mesh",
            self.caps().max_index
        );
        Ok((geometry.order.list_len() > 0).then(|| self.stream.add_geometry(geometry)))
    }

    fn admit(&mut self, mesh: &Mesh, geometry: Arc<Geometry>) -> Result<Known> {
        let known = Known {
            generation: self.shapes.generation,
            locations: geometry.input.locations(),
            max_instances: geometry.max_instances,
            topology: geometry.order.topology,
            decoded: geometry.decoded.get().is_some(),
            shape: self.add_geometry(geometry)?,
        };
        self.shapes.known.insert(mesh.id, known);
        Ok(known)
    }

    /// The mesh with its vertices on the CPU, where lines and points are widened. This may flush.
    #[cold]
    fn decoded(&mut self, mesh: &Mesh) -> Result<Arc<Geometry>> {
        let geometry = self.geometry_of(mesh)?;
        let copies: Vec<_> = geometry
            .streams
            .iter()
            .map(|(storage, _)| self.bytes_of(storage))
            .collect::<Result<_>>()?;
        let streams = copies
            .iter()
            .zip(&geometry.streams)
            .map(|(bytes, &(_, offset))| bytes.get(offset..).unwrap_or_default());
        let arrays = decode(&geometry.order, mesh.layouts().zip(streams));
        if geometry
            .streams
            .iter()
            .all(|(storage, _)| !matches!(storage.contents, Contents::Patched(_)))
        {
            geometry.decoded.get_or_init(|| arrays);
            return Ok(geometry);
        }
        // Writes change such a storage in place, so its vertices are not kept with the mesh.
        self.stream.held_bytes += size_of_val(arrays.attributes[0].as_slice()) * 2;
        let (streams, order) = (geometry.streams.clone(), geometry.order.clone());
        Ok(Arc::new(Geometry { streams, order, decoded: OnceLock::from(arrays), ..*geometry }))
    }

    /// What the storage holds at this point of the stream.
    fn bytes_of(&mut self, storage: &Arc<Storage>) -> Result<Arc<Vec<u8>>> {
        let bytes = match &storage.contents {
            Contents::Frozen { bytes, .. } => Some(bytes.clone()),
            Contents::Streamed(memory) => Some(memory.bytes().to_vec()),
            Contents::Lent(lease) => lease.lock().as_ref().map(|block| block.bytes().to_vec()),
            Contents::Patched(source) if source.lock().keep => {
                if self
                    .stream
                    .commands
                    .iter()
                    .any(|command| matches!(command, Command::Write { .. }))
                {
                    self.submit();
                }
                self.group.drain();
                return Ok(source
                    .lock()
                    .bytes
                    .clone()
                    .unwrap_or_else(|| Arc::new(vec![0; storage.len])));
            }
            Contents::Patched(_) => Some(self.read_storage(storage)?),
        };
        Ok(Arc::new(bytes.unwrap_or_else(|| vec![0; storage.len])))
    }
}

/// `inner`, placed and tinted by `outer`.
#[inline]
pub(super) fn within(outer: &Instance, inner: &Instance) -> Instance {
    Instance::new(outer.transform * inner.transform).color(outer.color * inner.color)
}
