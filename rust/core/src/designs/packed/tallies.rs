//! Counts of each code within sets of people, by counting bits.

use super::calls::{Calls, Counts, STRIP};
use crate::Result;
use crate::runtime::{Runtime, memory, no_workspace, simd, tiles};
use std::ops::Range;

/// One bit for each of 512 people.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Plane([u64; 8]);

/// The bytes of those people.
const BLOCK: usize = 128;
const EVEN_BITS: u64 = 0x5555_5555_5555_5555;

/// The low and the high bits of a block's codes, in an order of people that all planes share.
#[inline(always)]
fn split(block: &[u8; BLOCK]) -> [Plane; 2] {
    let words = block.as_chunks::<8>().0;
    let [mut low, mut high] = [Plane::default(); 2];
    for lane in 0..8 {
        let (first, second) = (u64::from_le_bytes(words[lane]), u64::from_le_bytes(words[lane + 8]));
        low.0[lane] = (first & EVEN_BITS) | ((second << 1) & !EVEN_BITS);
        high.0[lane] = ((first >> 1) & EVEN_BITS) | (second & !EVEN_BITS);
    }
    [low, high]
}

#[inline(always)]
fn split_all(bytes: &[u8], planes: &mut [[Plane; 2]]) {
    let (blocks, rest) = bytes.as_chunks::<BLOCK>();
    for (planes, block) in planes.iter_mut().zip(blocks) {
        *planes = split(block);
    }
    if !rest.is_empty() {
        let mut last = [0; BLOCK];
        last[..rest.len()].copy_from_slice(rest);
        planes[blocks.len()] = split(&last);
    }
}

/// A set of rows.
pub(super) struct Mask {
    bits: Vec<Plane>,
    size: u32,
}

impl Mask {
    pub fn new(calls: &Calls, rows: impl Iterator<Item = usize>) -> Result<Self> {
        let mut planes = memory::filled(calls.stride.div_ceil(BLOCK), [Plane::default(); 2])?;
        split_all(&calls.marked(rows)?, &mut planes);
        let bits = memory::collect(planes.iter().map(|[low, _]| *low))?;
        Ok(Self { size: bits.iter().flat_map(|plane| plane.0).map(u64::count_ones).sum(), bits })
    }
}

/// How many in the mask have the low bit, the high bit, and both.
#[inline(always)]
fn count_bits(planes: &[[Plane; 2]], mask: &[Plane]) -> [u32; 3] {
    let mut lanes = [[0u64; 8]; 3];
    for ([low, high], mask) in planes.iter().zip(mask) {
        for lane in 0..8 {
            let (low, high) = (low.0[lane] & mask.0[lane], high.0[lane] & mask.0[lane]);
            lanes[0][lane] += u64::from(low.count_ones());
            lanes[1][lane] += u64::from(high.count_ones());
            lanes[2][lane] += u64::from((low & high).count_ones());
        }
    }
    lanes.map(|lanes| lanes.iter().sum::<u64>() as u32)
}

/// Adds the bits of one strip of each SNP to `sums`, which holds all masks for one SNP after the other.
#[inline(always)]
fn add_strip(
    snps: &[&[u8]],
    strip: Range<usize>,
    masks: &[Mask],
    sums: &mut [[u32; 3]],
    count: impl Fn(&[[Plane; 2]], &[Plane]) -> [u32; 3],
) {
    let mut planes = [[Plane::default(); 2]; STRIP / BLOCK];
    let planes = &mut planes[..strip.len().div_ceil(BLOCK)];
    for (place, sums) in sums.chunks_exact_mut(masks.len()).enumerate() {
        if let Some(next) = snps.get(place + 1) {
            next[strip.clone()].chunks(64).for_each(|line| simd::prefetch(line.as_ptr()));
        }
        split_all(&snps[place][strip.clone()], planes);
        for (sums, mask) in sums.iter_mut().zip(masks) {
            let found = count(planes, &mask.bits[strip.start / BLOCK..]);
            *sums = [sums[0] + found[0], sums[1] + found[1], sums[2] + found[2]];
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512vpopcntdq")]
fn add_strip_widely(snps: &[&[u8]], strip: Range<usize>, masks: &[Mask], sums: &mut [[u32; 3]]) {
    use std::arch::x86_64::*;
    // SAFETY: a plane has the size and the alignment of a register.
    let load = |plane: &Plane| unsafe { _mm512_load_si512(plane.0.as_ptr().cast()) };
    add_strip(snps, strip, masks, sums, |planes, mask| {
        let mut lanes = [_mm512_setzero_si512(); 3];
        for ([low, high], mask) in planes.iter().zip(mask) {
            let (low, high) =
                (_mm512_and_si512(load(low), load(mask)), _mm512_and_si512(load(high), load(mask)));
            lanes[0] = _mm512_add_epi64(lanes[0], _mm512_popcnt_epi64(low));
            lanes[1] = _mm512_add_epi64(lanes[1], _mm512_popcnt_epi64(high));
            lanes[2] = _mm512_add_epi64(lanes[2], _mm512_popcnt_epi64(_mm512_and_si512(low, high)));
        }
        // A strip's counts fit into 16 bits, so one sum across the lanes serves all three.
        const { assert!(4 * STRIP < 1 << 16) };
        let upper = _mm512_or_si512(_mm512_slli_epi64(lanes[1], 16), _mm512_slli_epi64(lanes[2], 32));
        let all = _mm512_reduce_add_epi64(_mm512_or_si512(lanes[0], upper));
        [all as u16, (all >> 16) as u16, (all >> 32) as u16].map(u32::from)
    });
}

/// Without an instruction that counts a register's bits, each half of a byte looks its count up.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn add_strip_by_table(snps: &[&[u8]], strip: Range<usize>, masks: &[Mask], sums: &mut [[u32; 3]]) {
    use std::arch::x86_64::*;
    // A plane adds up to 16 to each byte of the counts.
    const PLANES_A_BYTE: usize = 15;
    let table = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    let (lower, zero) = (_mm256_set1_epi8(15), _mm256_setzero_si256());
    // SAFETY: each half of a plane has the size and the alignment of a register.
    let load = |plane: &Plane, half: usize| unsafe { _mm256_load_si256(plane.0[4 * half..].as_ptr().cast()) };
    add_strip(snps, strip, masks, sums, |planes, mask| {
        let mut all = zero;
        for (planes, mask) in planes.chunks(PLANES_A_BYTE).zip(mask.chunks(PLANES_A_BYTE)) {
            let mut bytes = [zero; 3];
            let mut add = |low, high, mask| {
                let mask = _mm256_and_si256(mask, lower);
                let (low, high) = (_mm256_and_si256(low, mask), _mm256_and_si256(high, mask));
                for (count, bits) in bytes.iter_mut().zip([low, high, _mm256_and_si256(low, high)]) {
                    *count = _mm256_add_epi8(*count, _mm256_shuffle_epi8(table, bits));
                }
            };
            for ([low, high], mask) in planes.iter().zip(mask) {
                for half in 0..2 {
                    let (low, high, mask) = (load(low, half), load(high, half), load(mask, half));
                    add(low, high, mask);
                    add(_mm256_srli_epi64(low, 4), _mm256_srli_epi64(high, 4), _mm256_srli_epi64(mask, 4));
                }
            }
            // A strip's counts fit into 16 bits, so one register holds all three.
            let [low, high, both] = bytes.map(|bytes| _mm256_sad_epu8(bytes, zero));
            let upper = _mm256_or_si256(_mm256_slli_epi64(high, 16), _mm256_slli_epi64(both, 32));
            all = _mm256_add_epi64(all, _mm256_or_si256(low, upper));
        }
        // SAFETY: a register is four numbers.
        let all: u64 = unsafe { std::mem::transmute::<__m256i, [u64; 4]>(all) }.iter().sum();
        [all as u16, (all >> 16) as u16, (all >> 32) as u16].map(u32::from)
    });
}

fn add_strip_quickly(snps: &[&[u8]], strip: Range<usize>, masks: &[Mask], sums: &mut [[u32; 3]]) {
    #[cfg(target_arch = "x86_64")]
    if simd::can_fuse() && is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512vpopcntdq")
    {
        // SAFETY: the processor has these instructions.
        return unsafe { add_strip_widely(snps, strip, masks, sums) };
    }
    #[cfg(target_arch = "x86_64")]
    if simd::can_fuse() && is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has these instructions.
        return unsafe { add_strip_by_table(snps, strip, masks, sums) };
    }
    simd::dispatch(
        #[inline(always)]
        || add_strip(snps, strip, masks, sums, count_bits),
    );
}

/// The counts in all masks, for one SNP after the other.
pub(super) fn tally(snps: &[&[u8]], masks: &[Mask]) -> Result<Vec<Counts>> {
    let mut sums = memory::filled(snps.len() * masks.len(), [0; 3])?;
    if !sums.is_empty() {
        tiles(0..snps[0].len(), STRIP).for_each(|strip| add_strip_quickly(snps, strip, masks, &mut sums));
    }
    let mut counts = memory::with_capacity(sums.len())?;
    for ([low, high, both], mask) in sums.into_iter().zip(masks.iter().cycle()) {
        counts.push([mask.size + both - low - high, low - both, high - both, both]);
    }
    Ok(counts)
}

impl Calls<'_> {
    /// Each column's counts over all rows.
    pub fn count(&self, runtime: &Runtime) -> Result<Vec<Counts>> {
        let everyone = [Mask::new(self, 0..self.rows.len())?];
        memory::concat(runtime.map_ranges(self.columns.len(), self.panel(), no_workspace, |_, columns| {
            tally(&columns.map(|j| self.snp(j)).collect::<Vec<_>>(), &everyone)
        })?)
    }
}
