//! Typed, checked access to any element of an accessor, without decoding the rest.

use std::ops::RangeInclusive;

use glam::Vec4;

use super::Result;
use super::resources::Resources;
use super::schema::{self, Whole, item};

#[derive(Clone, Copy, PartialEq)]
enum Component {
    I8,
    U8,
    I16,
    U16,
    U32,
    F32,
}

impl Component {
    fn from_code(code: Whole) -> Result<Self> {
        Ok(match code.0 {
            5120 => Self::I8,
            5121 => Self::U8,
            5122 => Self::I16,
            5123 => Self::U16,
            5125 => Self::U32,
            5126 => Self::F32,
            other => bail!("{other} is not a component type"),
        })
    }

    fn for_indices(self) -> Result<Self> {
        match self {
            Self::U8 | Self::U16 | Self::U32 => Ok(self),
            _ => bail!("indices must be unsigned integers"),
        }
    }

    fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::U32 | Self::F32 => 4,
        }
    }

    fn read(self, bytes: &[u8], normalized: bool) -> f32 {
        let bits = unsigned(bytes);
        let (value, largest) = match self {
            Self::I8 => (f32::from(bits as i8), 127.0),
            Self::U8 => (bits as f32, 255.0),
            Self::I16 => (f32::from(bits as i16), 32_767.0),
            Self::U16 => (bits as f32, 65_535.0),
            Self::U32 => (bits as f32, u32::MAX as f32),
            Self::F32 => return f32::from_bits(bits),
        };
        if normalized { (value / largest).max(-1.0) } else { value }
    }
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
        (view, offset): (Whole, Whole),
        count: usize,
        size: usize,
    ) -> Result<Self> {
        let (bytes, stride) = resources.view(view.0)?;
        let stride = if stride == 0 { size } else { stride };
        if stride < size {
            bail!("its elements take {size} bytes, but are only {stride} apart");
        }
        let length = count.checked_sub(1).map(|last| last.saturating_mul(stride));
        let length = length.map_or(0, |start_of_last| start_of_last.saturating_add(size));
        match bytes.get(offset.0..).and_then(|rest| rest.get(..length)) {
            Some(bytes) => Ok(Self { bytes, stride, size }),
            None => bail!("its {count} elements run past the end of buffer view {}", view.0),
        }
    }

    fn get(&self, index: usize) -> &'a [u8] {
        &self.bytes[index * self.stride..][..self.size]
    }
}

pub struct Accessor<'a> {
    pub count: usize,
    component: Component,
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
        index: Whole,
        widths: RangeInclusive<usize>,
    ) -> Result<Self> {
        let accessor = item(&resources.document.accessors, index.0, "accessor")?;
        Self::check(resources, accessor, widths)
            .map_err(|error| error.within(format_args!("accessor {}", index.0)))
    }

    fn check(
        resources: &'a Resources,
        accessor: &schema::Accessor,
        widths: RangeInclusive<usize>,
    ) -> Result<Self> {
        const SHAPES: [&str; 5] = ["", "SCALAR", "VEC2", "VEC3", "VEC4"];
        let Some(components) = widths.clone().find(|&width| SHAPES[width] == accessor.shape) else {
            bail!("its type is {:?}, not {}", accessor.shape, SHAPES[widths].join(" or "));
        };
        let component = Component::from_code(accessor.component_type)?;
        let (count, size) = (accessor.count.0, components * component.size());
        let base = match accessor.buffer_view {
            Some(view) => {
                Some(Elements::new(resources, (view, accessor.byte_offset), count, size)?)
            }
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
            *value = self.component.read(bytes, self.normalized);
        }
        Vec4::from_array(vector)
    }

    /// Every element of a scalar accessor.
    pub fn indices(&self) -> Result<Vec<u32>> {
        self.component.for_indices()?;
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
    sparse: &schema::Sparse,
    accessor_count: usize,
    element_size: usize,
) -> Result<(Vec<u32>, Elements<'a>)> {
    let count = sparse.count.0;
    let open = |part: &schema::SparsePart, size| {
        Elements::new(resources, (part.buffer_view, part.byte_offset), count, size)
    };
    let index_type = Component::from_code(sparse.indices.component_type)?.for_indices()?;
    let indices = open(&sparse.indices, index_type.size())?;
    resources.limits.indices.charge(count)?;
    let indices: Vec<u32> = (0..count).map(|place| unsigned(indices.get(place))).collect();
    if !indices.is_sorted_by(|earlier, later| earlier < later) {
        bail!("its indices do not ascend");
    }
    if let Some(last) = indices.last().filter(|&&last| last as usize >= accessor_count) {
        bail!("index {last} is past the accessor's {accessor_count} elements");
    }
    Ok((indices, open(&sparse.values, element_size)?))
}
