//! Vertices that live in no buffer: those between begin and end, and client arrays.

use std::sync::{Arc, OnceLock};

use aglow_stream::{
    COLOR, Contents, DEFAULTS, Geometry, NORMAL, POSITION, SMALL_INDICES, SMALL_VERTICES, STANDARD,
    Span, Storage, TEX_COORD, Topology, VertexInput, is_list, unroll,
};
use aglow_types::vertex::{CheckedLayout, Indices, Primitive, VertexLayout};
use aglow_types::{Result, ensure};
use bytemuck::NoUninit;
use glam::{Vec2, Vec3, Vec4};

use super::draw::PORTABLE_MAX_INDEX;
use super::{Context, ContextOption};
use crate::Block;
use crate::object::{decode, order_of};

const STANDARD_LOCATIONS: u32 = (1 << STANDARD) - 1;

type Lengths = [u32; STANDARD + 1];

/// The vertices between [`Context::begin`] and [`Immediate::end`].
///
/// A vertex takes the attributes that were set last, which start at white, +Z and zero.
/// Dropping this ends it too, and leaves any error to [`Context::take_error`].
#[must_use = "add vertices, and then call `end`"]
pub struct Immediate<'a> {
    context: &'a mut Context,
    /// `None` once it has ended.
    primitive: Option<Primitive>,
    start: Lengths,
    count: usize,
    current: [Vec4; STANDARD],
    /// A bit for each attribute that has been set. The others take no room.
    used: u32,
}

impl Immediate<'_> {
    #[inline]
    fn set(&mut self, attribute: usize, value: Vec4) -> &mut Self {
        if self.used & 1 << attribute == 0 {
            self.used |= 1 << attribute;
            let length =
                self.start[attribute] as usize + self.count.min(PORTABLE_MAX_INDEX as usize);
            self.context.stream.arrays.attributes[attribute].resize(length, DEFAULTS[attribute]);
        }
        self.current[attribute] = value;
        self
    }

    /// Sets the colour of the vertices that follow. The context's colour multiplies it.
    #[doc(alias = "glColor")]
    #[inline]
    pub fn color(&mut self, color: impl Into<Vec4>) -> &mut Self {
        self.set(COLOR, color.into())
    }

    /// Sets the normal of the vertices that follow.
    #[doc(alias = "glNormal")]
    #[inline]
    pub fn normal(&mut self, normal: impl Into<Vec3>) -> &mut Self {
        self.set(NORMAL, normal.into().extend(0.0))
    }

    /// Sets the first texture coordinates of the vertices that follow.
    #[doc(alias = "glTexCoord")]
    #[inline]
    pub fn tex_coord(&mut self, coords: impl Into<Vec2>) -> &mut Self {
        self.tex_coord_3d(coords.into().extend(0.0))
    }

    /// As [`tex_coord`](Self::tex_coord), with the direction that a cube texture takes.
    #[inline]
    pub fn tex_coord_3d(&mut self, coords: impl Into<Vec3>) -> &mut Self {
        self.set(TEX_COORD, coords.into().extend(1.0))
    }

    /// Sets the second texture coordinates of the vertices that follow.
    #[doc(alias = "glMultiTexCoord")]
    #[inline]
    pub fn second_tex_coord(&mut self, coords: impl Into<Vec2>) -> &mut Self {
        self.set(TEX_COORD + 1, coords.into().extend(0.0).extend(1.0))
    }

    /// Adds a vertex.
    #[doc(alias = "glVertex")]
    #[inline]
    pub fn vertex(&mut self, position: impl Into<Vec3>) -> &mut Self {
        self.count += 1;
        if self.count <= PORTABLE_MAX_INDEX as usize {
            let arrays = &mut self.context.stream.arrays.attributes;
            arrays[POSITION].push(position.into().extend(1.0));
            for attribute in [NORMAL, COLOR, TEX_COORD, TEX_COORD + 1] {
                if self.used & 1 << attribute != 0 {
                    arrays[attribute].push(self.current[attribute]);
                }
            }
        }
        self
    }

    /// Draws the vertices.
    ///
    /// # Errors
    /// `LimitExceeded` past 16,777,215 of them. Then none is drawn.
    #[doc(alias = "glEnd")]
    #[inline]
    pub fn end(mut self) -> Result<()> {
        self.close()
    }

    #[inline]
    fn close(&mut self) -> Result<()> {
        let Some(primitive) = self.primitive.take() else { return Ok(()) };
        let (start, count) = (self.start, self.count);
        self.context.checked(|context| {
            if count > PORTABLE_MAX_INDEX as usize {
                context.stream.arrays.truncate(start);
            }
            ensure!(count <= PORTABLE_MAX_INDEX as usize, LimitExceeded, "{count} vertices between begin and end are over the limit of {PORTABLE_MAX_INDEX}; end sooner");
            if context.recorder.is_none() {
                context.stats.calls.immediate += 1;
                if context.is_enabled(ContextOption::Advice) {
                    context.advise_on_span(start, count);
                }
            }
            context.draw_span(primitive, start, None)
        })
    }
}

impl Drop for Immediate<'_> {
    #[inline]
    fn drop(&mut self) {
        if let Err(error) = self.close() {
            self.context.mailbox.lock().defer(error);
        }
    }
}

impl Context {
    /// Starts a run of vertices that are given one by one.
    #[doc(alias = "glBegin")]
    #[inline]
    pub fn begin(&mut self, primitive: Primitive) -> Result<Immediate<'_>> {
        logged!(self, "begin({primitive:?})");
        self.checked(|context| context.ready_for_span(primitive))?;
        let start = self.stream.arrays.lengths();
        Ok(Immediate {
            context: self,
            primitive: Some(primitive),
            start,
            count: 0,
            current: DEFAULTS,
            used: 0,
        })
    }

    #[inline]
    fn ready_for_span(&mut self, primitive: Primitive) -> Result<()> {
        if self.recorder.is_some() {
            return Ok(());
        }
        self.make_room();
        self.get_ready()?;
        self.ensure_suits_run(STANDARD_LOCATIONS, Topology::of(primitive))
    }

    /// Draws the vertices that the stream's arrays have gained since `start`.
    #[inline]
    fn draw_span(
        &mut self,
        primitive: Primitive,
        start: Lengths,
        indices: Option<Indices>,
    ) -> Result<()> {
        let (arrays, topology) = (&mut self.stream.arrays, Topology::of(primitive));
        let count = arrays.attributes[POSITION].len() - start[POSITION] as usize;
        let as_they_are =
            indices.is_none() && is_list(primitive) && count.is_multiple_of(topology.corners());
        match indices {
            _ if as_they_are => {}
            None => unroll(primitive, count, |i| i as u32, &mut arrays.indices),
            Some(indices) => unroll(
                primitive,
                indices.len(),
                |i| indices.get(i).unwrap_or(0),
                &mut arrays.indices,
            ),
        }
        let span = Span { topology, start, end: arrays.lengths() };
        if count == 0 || !as_they_are && span.end[STANDARD] == start[STANDARD] {
            arrays.truncate(start);
        } else if self.recorder.is_some() {
            return self.record_span(span);
        } else {
            let shape = self.stream.add_span(span);
            self.stream.draw(shape, self.instance);
        }
        Ok(())
    }

    /// Draws vertices from the caller's slice, which is copied before the call returns.
    #[doc(alias = "glVertexPointer")]
    pub fn draw_arrays<V: NoUninit>(
        &mut self,
        primitive: Primitive,
        layout: &VertexLayout,
        vertices: &[V],
    ) -> Result<()> {
        logged!(self, "draw_arrays({primitive:?}, {} bytes)", size_of_val(vertices));
        self.checked(|context| {
            context.draw_client(primitive, layout, bytemuck::cast_slice(vertices), None)
        })
    }

    /// As [`draw_arrays`](Self::draw_arrays), in the order of 8-, 16- or 32-bit indices.
    pub fn draw_elements<'a, V: NoUninit>(
        &mut self,
        primitive: Primitive,
        layout: &VertexLayout,
        vertices: &[V],
        indices: impl Into<Indices<'a>>,
    ) -> Result<()> {
        let indices = indices.into();
        logged!(
            self,
            "draw_elements({primitive:?}, {} bytes, {} indices)",
            size_of_val(vertices),
            indices.len()
        );
        self.checked(|context| {
            context.draw_client(primitive, layout, bytemuck::cast_slice(vertices), Some(indices))
        })
    }

    fn draw_client(
        &mut self,
        primitive: Primitive,
        given: &VertexLayout,
        bytes: &[u8],
        indices: Option<Indices>,
    ) -> Result<()> {
        let layout = CheckedLayout::new(given)?;
        ensure!(
            layout.attributes[POSITION].is_some() && !layout.per_instance,
            BadValue,
            "client arrays need a position for each vertex; add `Attribute::Position` to the layout"
        );
        Block::check_len(bytes.len().max(indices.map_or(0, |indices| indices.bytes().len())))?;
        let count = layout.count_in(bytes.len());
        ensure!(
            bytes.len() <= count * layout.stride as usize,
            ShortData,
            "{} bytes end in the middle of a vertex of {} bytes; check the layout against the vertex type",
            bytes.len(),
            layout.stride
        );
        if let Some(highest) = indices.and_then(|indices| indices.highest()) {
            ensure!(
                (highest as usize) < count,
                OutOfRange,
                "index {highest} is past the end of the {count} vertices; correct the indices, or pass more vertices"
            );
        }
        self.notice_layout(&layout);
        let small =
            count <= SMALL_VERTICES && indices.is_none_or(|indices| indices.len() <= SMALL_INDICES);
        if small && layout.attributes[STANDARD..].iter().all(Option::is_none) {
            self.ready_for_span(primitive)?;
            let start = self.stream.arrays.lengths();
            self.stream.arrays.decode(&layout, bytes, 0..count);
            self.draw_span(primitive, start, indices)?;
        } else if self.recorder.is_some() {
            let mesh = self.new_mesh(primitive, given, bytes, indices)?;
            self.draw(&mesh)?;
        } else {
            self.draw_copied(primitive, &layout, bytes, indices)?;
        }
        self.stats.calls.arrays += u64::from(self.recorder.is_none());
        self.stats.bytes_uploaded += bytes.len() as u64;
        Ok(())
    }

    /// Copies the vertices once, to where the GPU fetches them as they are.
    fn draw_copied(
        &mut self,
        primitive: Primitive,
        layout: &CheckedLayout,
        bytes: &[u8],
        indices: Option<Indices>,
    ) -> Result<()> {
        self.make_room();
        let contents = Contents::Streamed(self.copy_to_mapped(bytes)?);
        self.get_ready()?;
        let storage = Storage::new(self.group.own(), bytes.len(), contents);
        let order = order_of(primitive, layout.count_in(bytes.len()), indices, None, &storage)?;
        let mut input = VertexInput::default();
        input.add(0, layout);
        self.ensure_suits_run(input.locations(), order.topology)?;
        let decoded = match self.run.widens(order.topology) {
            true => decode(&order, [(layout, bytes)].into_iter()).into(),
            false => OnceLock::new(),
        };
        self.stream.held_bytes += bytes.len().max(4096) + order.list_len() * 4;
        let geometry = Geometry {
            input,
            streams: vec![(storage, 0)],
            order,
            small: false,
            decoded,
            max_instances: usize::MAX,
        };
        if let Some(shape) = self.add_geometry(Arc::new(geometry))? {
            self.stream.draw(shape, self.instance);
        }
        Ok(())
    }
}
