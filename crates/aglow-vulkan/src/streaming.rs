//! Copies what the GPU will read, or what is too large to stay there, past the CPU's caches.
//!
//! An ordinary store first fetches its cache line, and pushes out one that the caller still needs.
//! At 16 MiB that makes `memcpy` take half as long again.

/// Below this, the fence at the end costs more than the stores save.
#[cfg(any(target_arch = "x86_64", test))]
const MIN_STREAMED_BYTES: usize = 64 << 10;

/// As `copy_from_slice`.
pub fn copy_past_cache(from: &[u8], to: &mut [u8]) {
    #[cfg(target_arch = "x86_64")]
    if from.len() >= MIN_STREAMED_BYTES && from.len() == to.len() {
        use std::arch::x86_64::{__m128i, _mm_sfence, _mm_stream_si128};
        let (head, lanes, tail) = bytemuck::pod_align_to_mut::<u8, __m128i>(to);
        let (first, rest) = from.split_at(head.len());
        let (middle, last) = rest.as_chunks::<16>();
        head.copy_from_slice(first);
        tail.copy_from_slice(last);
        // SAFETY: x86-64 always has SSE2, each lane is aligned and borrowed, and the fence comes
        // before anything else can touch them.
        unsafe {
            for (lane, bytes) in lanes.iter_mut().zip(middle) {
                _mm_stream_si128(lane, bytemuck::cast(*bytes));
            }
            _mm_sfence();
        }
        return;
    }
    to.copy_from_slice(from);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_alignment_and_length_is_copied_exactly() {
        let from: Vec<u8> = (0..MIN_STREAMED_BYTES + 64).map(|i| (i % 251) as u8 + 1).collect();
        for (start, extra) in (0..17).flat_map(|start| (0..17).map(move |extra| (start, extra))) {
            let (len, mut to) = (MIN_STREAMED_BYTES - 1 + extra, vec![0; from.len()]);
            copy_past_cache(&from[3..][..len], &mut to[start..][..len]);
            assert_eq!(to[start..][..len], from[3..][..len]);
            assert!(to[..start].iter().chain(&to[start + len..]).all(|&byte| byte == 0));
        }
    }
}
