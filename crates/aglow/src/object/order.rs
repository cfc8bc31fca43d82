//! Checks what is drawn of some vertices, and turns it into a list.

use std::ops::Range;
use std::sync::Arc;

use aglow_stream::{
    BufferVersion, Contents, DecodedVertices, DrawOrder, IndexList, Owner, SMALL_INDICES, Topology,
    is_list, unroll,
};
use aglow_types::vertex::{CheckedLayout, IndexFormat, Indices, Primitive};
use aglow_types::{Result, ensure};

#[derive(Clone, Copy)]
pub(crate) enum IndexSource<'a> {
    None,
    /// The caller's, for one draw.
    Borrowed(Indices<'a>),
    Buffer(&'a Arc<BufferVersion>, IndexFormat),
}

/// The order in which `range` of the indices, or else of `count` vertices, is drawn. A list that
/// has to be made belongs to `owner`.
pub(crate) fn draw_order(
    primitive: Primitive,
    count: usize,
    source: IndexSource,
    range: Option<Range<u32>>,
    owner: &Owner,
) -> Result<Arc<DrawOrder>> {
    let (available, noun) = match source {
        IndexSource::None => (count, "vertices"),
        IndexSource::Borrowed(indices) => (indices.len(), "indices"),
        IndexSource::Buffer(version, format) => (version.len / format.bytes(), "indices"),
    };
    let mut range = range.unwrap_or(0..available as u32);
    ensure!(
        range.start <= range.end && range.end as usize <= available,
        OutOfRange,
        "the range {range:?} is not within the mesh's {available} {noun}; shorten it, or fill the buffer first"
    );
    if is_list(primitive) {
        range.end -= (range.len() % Topology::of(primitive).corners()) as u32;
    }
    let transient = owner.object == aglow_stream::Id::NONE
        || matches!(source, IndexSource::Buffer(version, _) if matches!(version.contents, Contents::Immutable { transient: true, .. }));
    let unrolled = |at: &dyn Fn(usize) -> u32| {
        let mut list = Vec::with_capacity(range.len());
        unroll(primitive, range.len(), at, &mut list);
        IndexList::new(&list, owner, transient)
    };
    let bytes_of = |format: IndexFormat| {
        range.start as usize * format.bytes()..range.end as usize * format.bytes()
    };
    let (format, bytes, in_place) =
        match source {
            IndexSource::None => {
                let list = (!is_list(primitive)).then(|| unrolled(&|i| range.start + i as u32));
                return Ok(DrawOrder::new(primitive, list, range));
            }
            IndexSource::Borrowed(all) => {
                (all.format(), all.bytes()[bytes_of(all.format())].into(), None)
            }
            IndexSource::Buffer(version, format) => {
                let in_place = (is_list(primitive) && format != IndexFormat::U8)
                    .then(|| IndexList { buffer: version.clone(), format, range: range.clone() });
                // A long list is drawn where it is, so only the pages that were edited are read again.
                if let Some(list) = in_place.clone().filter(|_| range.len() > SMALL_INDICES) {
                    let end = end_of(version.highest_index(format, bytes_of(format)), count)?;
                    return Ok(DrawOrder::new(primitive, Some(list), 0..end));
                }
                (format, version.host_bytes(bytes_of(format)).unwrap_or_default(), in_place)
            }
        };
    let part = Indices::from_bytes(format, &bytes);
    let end = end_of(part.highest(), count)?;
    let is_small = part.len() <= SMALL_INDICES;
    let lowest = (0..if is_small { part.len() } else { 0 }).filter_map(|i| part.get(i)).min();
    let list = in_place.unwrap_or_else(|| unrolled(&|i| part.get(i).unwrap_or(0)));
    Ok(DrawOrder::new(primitive, Some(list), lowest.unwrap_or(0)..end))
}

/// How many of `count` vertices the indices reach.
pub(crate) fn end_of(highest: Option<u32>, count: usize) -> Result<u32> {
    let Some(highest) = highest else { return Ok(0) };
    ensure!(
        (highest as usize) < count,
        OutOfRange,
        "index {highest} is past the end of the {count} vertices; correct the indices, or add vertices"
    );
    Ok(highest + 1)
}

/// The standard attributes of the vertices that `order` draws, from each buffer's bytes.
pub(crate) fn decode<'a>(
    order: &DrawOrder,
    buffers: impl Iterator<Item = (&'a CheckedLayout, &'a [u8])>,
) -> DecodedVertices {
    let (mut decoded, vertices) = (DecodedVertices::default(), &order.vertices);
    for (layout, bytes) in buffers {
        match layout.per_instance {
            true => decoded.per_instance.decode(layout, bytes, 0..layout.count_in(bytes.len())),
            false => decoded.per_vertex.decode(
                layout,
                bytes,
                vertices.start as usize..vertices.end as usize,
            ),
        }
    }
    if order.indices.is_some() {
        decoded.per_vertex.indices = order.to_list();
        decoded.per_vertex.indices.iter_mut().for_each(|index| *index -= vertices.start);
    }
    decoded
}
