//! Vertices that are given one by one.

use aglow_stream::{ArrayMark, ArrayRange, VertexArrays};
use aglow_types::limits::PORTABLE_MAX_INDEX;
use aglow_types::vertex::location::{POSITION, STANDARD};
use aglow_types::vertex::{DEFAULTS, Primitive};
use aglow_types::{Result, ensure};
use glam::Vec4;

const MAX_VERTICES: usize = PORTABLE_MAX_INDEX as usize;

/// Appends to some arrays, and keeps each attribute that is in use as long as the positions.
pub(crate) struct ImmediateVertices {
    start: ArrayMark,
    count: usize,
    current: [Vec4; STANDARD],
    /// A bit for each attribute that has been set. The others take no room.
    used: u32,
}

impl ImmediateVertices {
    #[inline]
    pub fn new(arrays: &VertexArrays) -> Self {
        Self { start: arrays.mark(), count: 0, current: DEFAULTS, used: 0 }
    }

    #[inline]
    pub fn set(&mut self, arrays: &mut VertexArrays, attribute: usize, value: Vec4) {
        if self.used & 1 << attribute == 0 {
            self.used |= 1 << attribute;
            let length = self.start.attributes[attribute] as usize + self.count.min(MAX_VERTICES);
            arrays.attributes[attribute].resize(length, DEFAULTS[attribute]);
        }
        self.current[attribute] = value;
    }

    #[inline]
    pub fn push(&mut self, arrays: &mut VertexArrays, position: Vec4) {
        self.count += 1;
        if self.count <= MAX_VERTICES {
            arrays.attributes[POSITION].push(position);
            for attribute in POSITION + 1..STANDARD {
                if self.used & 1 << attribute != 0 {
                    arrays.attributes[attribute].push(self.current[attribute]);
                }
            }
        }
    }

    /// `None` if they make no whole primitive.
    #[inline]
    pub fn close(
        &self,
        arrays: &mut VertexArrays,
        primitive: Primitive,
    ) -> Result<Option<ArrayRange>> {
        let count = self.count;
        if count > MAX_VERTICES {
            arrays.truncate(self.start);
        }
        ensure!(
            count <= MAX_VERTICES,
            LimitExceeded,
            "{count} vertices between begin and end are over the limit of {MAX_VERTICES}; end sooner"
        );
        Ok(arrays.close(primitive, self.start, None))
    }
}
