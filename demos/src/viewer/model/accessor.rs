//! Typed, checked access to any element of an accessor, without decoding the rest.

use std::ops::RangeInclusive;

use glam::Vec4;
use gltf::json::accessor::sparse::Sparse;
use gltf::json::accessor::{ComponentType, GenericComponentType, IndexComponentType, Type};
use gltf::json::validation::Checked::{Invalid, Valid};
use gltf::json::validation::USize64;
use gltf::json::{self, Index};

use super::resources::Resources;
use super::{Result, item, size};

const NOT_INDICES: &str = "indices must be unsigned integers";

fn read_component(component: ComponentType, bytes: &[u8], normalized: bool) -> f32 {
    use ComponentType::*;
    let bits = unsigned(bytes);
    let (value, largest) = match component {
        I8 => (f32::from(bits as i8), 127.0),
        U8 => (bits as f32, 255.0),
        I16 => (f32::from(bits as i16), 32_767.0),
        U16 => (bits as f32, 65_535.0),
        U32 => (bits as f32, u32::MAX as f32),
        F32 => return f32::from_bits(bits),
    };
    if normalized { (value / largest).max(-1.0) } else { value }
}

/// A little-endian number of up to four bytes.
fn unsigned(bytes: &[u8]) -> u32 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte))
}

/// Evenly spaced elements, all known to lie within `bytes`.
struct Elements<'a> {
    bytes: &'a [u8],
    stride: usize,
    size: usize,
}

impl<'a> Elements<'a> {
    fn new(
        resources: &'a Resources,
        (view, offset): (Index<json::buffer::View>, USize64),
        count: usize,
        size: usize,
    ) -> Result<Self> {
        let (bytes, stride) = resources.view(view.value())?;
        let stride = if stride == 0 { size } else { stride };
        if stride < size {
            bail!("its elements take {size} bytes, but are only {stride} apart");
        }
        let length = count.checked_sub(1).map(|last| last.saturating_mul(stride));
        let length = length.map_or(0, |start_of_last| start_of_last.saturating_add(size));
        match bytes.get(super::size(offset)..).and_then(|rest| rest.get(..length)) {
            Some(bytes) => Ok(Self { bytes, stride, size }),
            None => bail!("its {count} elements run past the end of buffer view {view}"),
        }
    }

    fn get(&self, index: usize) -> &'a [u8] {
        &self.bytes[index * self.stride..][..self.size]
    }
}

pub struct Accessor<'a> {
    pub count: usize,
    component: ComponentType,
    components: usize,
    normalized: bool,
    /// `None` stands for zeros.
    base: Option<Elements<'a>>,
    /// The ascending indices of the elements that are replaced, and their values.
    sparse: Option<(Vec<u32>, Elements<'a>)>,
}

impl<'a> Accessor<'a> {
    /// Opens an accessor, which must have a number of components in `widths`.
    pub fn open(
        resources: &'a Resources,
        index: Index<json::Accessor>,
        widths: RangeInclusive<usize>,
    ) -> Result<Self> {
        let accessor = item(&resources.document.accessors, index.value(), "accessor")?;
        Self::check(resources, accessor, widths)
            .map_err(|error| error.within(format_args!("accessor {index}")))
    }

    fn check(
        resources: &'a Resources,
        accessor: &json::Accessor,
        widths: RangeInclusive<usize>,
    ) -> Result<Self> {
        const TYPES: [&str; 5] = ["", "SCALAR", "VEC2", "VEC3", "VEC4"];
        let wanted = || TYPES[widths.clone()].join(" or ");
        let components = match accessor.type_ {
            Valid(kind) if kind != Type::Mat2 && widths.contains(&kind.multiplicity()) => {
                kind.multiplicity()
            }
            Valid(kind) => bail!("its type is {}, not {}", serde_json::json!(kind), wanted()),
            Invalid => bail!("its type is unknown, not {}", wanted()),
        };
        let Valid(GenericComponentType(component)) = accessor.component_type else {
            bail!("its componentType is not a component type");
        };
        let (count, size) = (size(accessor.count), components * component.size());
        let base = match accessor.buffer_view {
            Some(view) => Some(Elements::new(
                resources,
                (view, accessor.byte_offset.unwrap_or_default()),
                count,
                size,
            )?),
            None => resources.limits.implicit_elements.charge(count).map(|()| None)?,
        };
        let sparse = accessor.sparse.as_ref().map(|part| read_sparse(resources, part, count, size));
        let sparse = sparse.transpose().map_err(|error| error.within("sparse data"))?;
        Ok(Self { count, component, components, normalized: accessor.normalized, base, sparse })
    }

    /// Reads integers as fractions, even if the file forgot to say so.
    pub fn normalized(self) -> Self {
        Self { normalized: true, ..self }
    }

    /// An element below `count`. Missing components are those of (0, 0, 0, 1).
    pub fn vector(&self, index: u32) -> Vec4 {
        let mut vector = [0.0, 0.0, 0.0, 1.0];
        let components = self.element(index).chunks_exact(self.component.size());
        for (value, bytes) in vector.iter_mut().zip(components) {
            *value = read_component(self.component, bytes, self.normalized);
        }
        Vec4::from_array(vector)
    }

    /// Every element of a scalar accessor.
    pub fn indices(&self) -> Result<Vec<u32>> {
        if !matches!(self.component, ComponentType::U8 | ComponentType::U16 | ComponentType::U32) {
            bail!("{NOT_INDICES}");
        }
        Ok((0..self.count as u32).map(|index| unsigned(self.element(index))).collect())
    }

    fn element(&self, index: u32) -> &[u8] {
        if let Some((replaced, values)) = &self.sparse
            && let Ok(place) = replaced.binary_search(&index)
        {
            return values.get(place);
        }
        match &self.base {
            Some(base) => base.get(index as usize),
            None => &[0; 16][..self.components * self.component.size()],
        }
    }
}

fn read_sparse<'a>(
    resources: &'a Resources,
    sparse: &Sparse,
    accessor_count: usize,
    element_size: usize,
) -> Result<(Vec<u32>, Elements<'a>)> {
    let (count, Sparse { indices, values, .. }) = (size(sparse.count), sparse);
    let open = |place, size| Elements::new(resources, place, count, size);
    let Valid(IndexComponentType(index_type)) = indices.component_type else {
        bail!("{NOT_INDICES}")
    };
    let indices = open((indices.buffer_view, indices.byte_offset), index_type.size())?;
    resources.limits.indices.charge(count)?;
    let indices: Vec<u32> = (0..count).map(|place| unsigned(indices.get(place))).collect();
    if !indices.is_sorted_by(|earlier, later| earlier < later) {
        bail!("its indices do not ascend");
    }
    if let Some(last) = indices.last().filter(|&&last| last as usize >= accessor_count) {
        bail!("index {last} is past the accessor's {accessor_count} elements");
    }
    Ok((indices, open((values.buffer_view, values.byte_offset), element_size)?))
}
