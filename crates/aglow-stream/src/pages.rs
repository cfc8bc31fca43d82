//! Copy-on-write pages over a large immutable buffer.
//!
//! Indices may not change under a draw that has been checked, and a copy of the whole buffer for
//! each edit would cost too much. So versions share the pages in which they agree. They share one
//! device buffer too, to which an executor writes the pages that differ from the last version drawn.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use aglow_types::vertex::{IndexFormat, Indices};

use crate::{BufferVersion, Id};

/// A multiple of every index's size.
pub const PAGE_BYTES: usize = 16 << 10;

#[derive(Clone)]
struct Page {
    /// New with each change.
    id: Id,
    bytes: Vec<u8>,
    highest_index: OnceLock<Option<u32>>,
}

pub struct EditedPages {
    base: Arc<BufferVersion>,
    /// The highest index in each page of `base`.
    base_highest: Arc<[OnceLock<Option<u32>>]>,
    /// `None` where it is as `base`.
    pages: Vec<Option<Arc<Page>>>,
    own_bytes: usize,
}

impl EditedPages {
    /// `base` is immutable.
    pub(crate) fn over(base: Arc<BufferVersion>) -> Self {
        let count = base.len.div_ceil(PAGE_BYTES);
        let base_highest = vec![OnceLock::new(); count].into();
        Self { base, base_highest, pages: vec![None; count], own_bytes: 0 }
    }

    pub(crate) fn next_version(&self) -> Self {
        let (base, base_highest) = (self.base.clone(), self.base_highest.clone());
        Self { base, base_highest, pages: self.pages.clone(), own_bytes: 0 }
    }

    pub(crate) fn base(&self) -> &Arc<BufferVersion> {
        &self.base
    }

    pub(crate) fn own_bytes(&self) -> usize {
        self.own_bytes + size_of_val(self.pages.as_slice())
    }

    /// Names the contents of a page. Those of the base are [`Id::NONE`].
    #[inline]
    pub fn page_id(&self, number: usize) -> Id {
        self.pages[number].as_ref().map_or(Id::NONE, |page| page.id)
    }

    pub fn page(&self, number: usize) -> &[u8] {
        match &self.pages[number] {
            Some(page) => &page.bytes,
            None => page_of(self.base.immutable_bytes().unwrap_or_default(), number),
        }
    }

    pub(crate) fn write(&mut self, offset: usize, mut bytes: &[u8]) {
        for (number, part) in parts(offset..offset + bytes.len()) {
            let mut page = match self.pages[number].take().map(Arc::try_unwrap) {
                Some(Ok(unshared)) => unshared.bytes,
                shared => {
                    self.own_bytes += PAGE_BYTES;
                    match shared {
                        Some(Err(page)) => page.bytes.clone(),
                        _ => self.page(number).to_vec(),
                    }
                }
            };
            let (now, later) = bytes.split_at(part.len());
            page[part].copy_from_slice(now);
            bytes = later;
            let page = Page { id: Id::fresh(), bytes: page, highest_index: OnceLock::new() };
            self.pages[number] = Some(Arc::new(page));
        }
    }

    pub(crate) fn read(&self, range: Range<usize>) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(range.len());
        parts(range).for_each(|(number, part)| bytes.extend_from_slice(&self.page(number)[part]));
        bytes
    }

    /// A buffer's indices all have one format, so each page's answer is kept.
    pub(crate) fn highest_index(&self, format: IndexFormat, range: Range<usize>) -> Option<u32> {
        let highest_in = |(number, part): (usize, Range<usize>)| {
            let bytes = &self.page(number)[part];
            let scan = || Indices::from_bytes(format, bytes).highest();
            match &self.pages[number] {
                _ if bytes.len() < PAGE_BYTES => scan(),
                Some(page) => *page.highest_index.get_or_init(scan),
                None => *self.base_highest[number].get_or_init(scan),
            }
        };
        parts(range).filter_map(highest_in).max()
    }
}

/// One page of a whole buffer.
pub fn page_of(bytes: &[u8], number: usize) -> &[u8] {
    let rest = &bytes[number * PAGE_BYTES..];
    &rest[..rest.len().min(PAGE_BYTES)]
}

/// Each page that `range` touches, and the part of that page.
fn parts(range: Range<usize>) -> impl Iterator<Item = (usize, Range<usize>)> {
    (range.start / PAGE_BYTES..range.end.div_ceil(PAGE_BYTES)).map(move |number| {
        let start = number * PAGE_BYTES;
        (number, range.start.saturating_sub(start)..(range.end - start).min(PAGE_BYTES))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Owner;

    #[test]
    fn every_version_keeps_its_bytes_and_its_highest_index() {
        const LEN: usize = 5 * PAGE_BYTES + 100;
        let mut random = fastrand::Rng::with_seed(1);
        let owner = Owner { group: Id::NONE, object: Id::NONE, label: None };
        let mut model = vec![1; LEN];
        let mut version = BufferVersion::immutable(owner, model.clone(), false);
        let mut kept = Vec::new();
        for _ in 0..60 {
            let offset = random.usize(..LEN);
            let bytes = vec![random.u8(..); random.usize(1..=(LEN - offset).min(2 * PAGE_BYTES))];
            model[offset..][..bytes.len()].copy_from_slice(&bytes);
            version = version.edited(offset, &bytes);
            // A version that nobody keeps is edited in place.
            kept.extend(random.bool().then(|| (version.clone(), model.clone())));
        }
        for (version, model) in kept {
            let start = random.usize(..LEN / 2) * 2;
            for range in [0..LEN, start..random.usize(start / 2..=LEN / 2) * 2] {
                assert!(*version.host_bytes(range.clone()).unwrap() == model[range.clone()]);
                let highest =
                    Indices::from_bytes(IndexFormat::U16, &model[range.clone()]).highest();
                assert_eq!(version.highest_index(IndexFormat::U16, range), highest);
            }
        }
    }
}
