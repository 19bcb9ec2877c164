//! Products of SNPs with any vectors. Calls become numbers in registers, and never in memory.

use super::calls::{Calls, STRIP};
use crate::Result;
use crate::runtime::{memory, simd, tiles};

/// SNPs and vectors that are taken together: their sums fill half of the widest registers.
const SNPS: usize = 4;
const VECTORS: usize = 4;
/// Bytes of a SNP in one step.
const WORD: usize = 4;

/// A vector's entries for the people of one step.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Entries([f64; 4 * WORD]);

/// A vector in the order of the files' people, with 0 for those who are no row.
pub(super) struct Spread(Vec<Entries>);

impl Spread {
    pub fn new(calls: &Calls, values: impl Iterator<Item = f64>) -> Result<Self> {
        let mut steps = memory::filled(calls.stride.div_ceil(WORD), Entries::default())?;
        for (&person, value) in calls.rows.iter().zip(values) {
            steps[person as usize / (4 * WORD)].0[person as usize % (4 * WORD)] = value;
        }
        Ok(Self(steps))
    }
}

/// The bytes of a SNP, and the value of each code.
type Coded<'a> = (&'a [u8], [f64; 4]);

/// The last bytes of a SNP, filled up to a word.
#[inline(always)]
fn padded(rest: &[u8]) -> [u8; WORD] {
    std::array::from_fn(|k| rest.get(k).copied().unwrap_or(0))
}

#[inline(always)]
fn sums_by_table<const K: usize>((bytes, values): Coded, vectors: [&[Entries]; K]) -> [f64; K] {
    let pairs: [[f64; 2]; 16] = std::array::from_fn(|codes| [values[codes & 3], values[codes >> 2]]);
    let (words, rest) = bytes.as_chunks::<WORD>();
    let mut lanes = [[0.0; 8]; K];
    for step in 0..bytes.len().div_ceil(WORD) {
        let word = u32::from_le_bytes(words.get(step).copied().unwrap_or_else(|| padded(rest))) as usize;
        for half in 0..2 {
            let x: [f64; 8] = std::array::from_fn(|i| pairs[(word >> (16 * half + 4 * (i / 2))) & 15][i % 2]);
            for k in 0..K {
                for lane in 0..8 {
                    lanes[k][lane] += x[lane] * vectors[k][step].0[8 * half + lane];
                }
            }
        }
    }
    lanes.map(|lanes| lanes.iter().sum())
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f")]
fn sums_by_permuting<const K: usize>(
    snps: [Coded; SNPS],
    next: [&[u8]; SNPS],
    vectors: [&[Entries]; K],
) -> [[f64; K]; SNPS] {
    use std::arch::x86_64::*;
    // A lane picks its value by three bits, of which the third belongs to the next call.
    let tables = snps.map(|(_, [a, b, c, d])| _mm512_setr_pd(a, b, c, d, a, b, c, d));
    let shifts =
        [_mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14), _mm512_setr_epi64(16, 18, 20, 22, 24, 26, 28, 30)];
    let mut lanes = [[_mm512_setzero_pd(); K]; SNPS];
    let whole = snps[0].0.len() / WORD;
    let words = snps.map(|(bytes, _)| &bytes.as_chunks::<WORD>().0[..whole]);
    let parts = vectors.map(|vector| &vector[..whole]);
    macro_rules! add {
        ($word:expr, $entries:expr) => {
            for s in 0..SNPS {
                let word = _mm512_set1_epi32(i32::from_le_bytes($word(s)));
                for half in 0..2 {
                    let x = _mm512_permutexvar_pd(_mm512_srlv_epi64(word, shifts[half]), tables[s]);
                    for k in 0..K {
                        let entries: &Entries = $entries(k);
                        // SAFETY: each half of the entries has the size and the alignment of a register.
                        let entries = unsafe { _mm512_load_pd(entries.0[8 * half..].as_ptr()) };
                        lanes[s][k] = _mm512_fmadd_pd(x, entries, lanes[s][k]);
                    }
                }
            }
        };
    }
    for step in 0..whole {
        // The processor does not look ahead across pages, and a SNP is often less than one.
        simd::prefetch(next[step % SNPS].as_ptr().wrapping_add(WORD * step));
        add!(|s: usize| words[s][step], |k: usize| &parts[k][step]);
    }
    if WORD * whole < snps[0].0.len() {
        add!(|s: usize| padded(&snps[s].0[WORD * whole..]), |k: usize| &vectors[k][whole]);
    }
    let mut sums = [[0.0; K]; SNPS];
    for s in 0..SNPS {
        for k in 0..K {
            sums[s][k] = _mm512_reduce_add_pd(lanes[s][k]);
        }
    }
    sums
}

/// For each byte, the places of its four values among the eight halves of a SNP's table.
#[cfg(target_arch = "x86_64")]
#[repr(align(32))]
struct Halves([[u32; 8]; 256]);

#[cfg(target_arch = "x86_64")]
static HALVES: Halves = {
    let (mut all, mut place) = ([[0; 8]; 256], 0);
    while place < 256 * 8 {
        let (byte, half) = (place / 8, place % 8);
        all[byte][half] = (2 * ((byte >> (half & 6)) & 3) + half % 2) as u32;
        place += 1;
    }
    Halves(all)
};

/// With 16 registers, `S` times `K` should be at most 8.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
fn sums_by_bytes<const S: usize, const K: usize>(
    snps: [Coded; S],
    next: [&[u8]; S],
    vectors: [&[Entries]; K],
) -> [[f64; K]; S] {
    use std::arch::x86_64::*;
    let tables = snps.map(|(_, [a, b, c, d])| _mm256_castpd_si256(_mm256_setr_pd(a, b, c, d)));
    let length = snps[0].0.len();
    let bytes = snps.map(|(bytes, _)| bytes[..length].as_ptr());
    let parts = vectors.map(|vector| vector[..length.div_ceil(WORD)].as_ptr().cast::<__m256d>());
    let mut lanes = [[_mm256_setzero_pd(); K]; S];
    for line in tiles(0..length, 64) {
        next.iter().for_each(|bytes| simd::prefetch(bytes.as_ptr().wrapping_add(line.start)));
        for place in line {
            for s in 0..S {
                // SAFETY: each SNP has `length` bytes, and each vector as many aligned registers.
                unsafe {
                    let halves = &HALVES.0[usize::from(*bytes[s].add(place))];
                    let x = _mm256_permutevar8x32_epi32(tables[s], *halves.as_ptr().cast());
                    for k in 0..K {
                        lanes[s][k] =
                            _mm256_fmadd_pd(_mm256_castsi256_pd(x), *parts[k].add(place), lanes[s][k]);
                    }
                }
            }
        }
    }
    // SAFETY: a register is four numbers.
    lanes.map(|own| own.map(|sum| unsafe { std::mem::transmute::<__m256d, [f64; 4]>(sum) }.iter().sum()))
}

/// `next` will be asked for soon.
fn sums<const K: usize>(
    snps: [Coded; SNPS],
    next: [&[u8]; SNPS],
    vectors: [&[Entries]; K],
) -> [[f64; K]; SNPS] {
    #[cfg(target_arch = "x86_64")]
    if simd::can_fuse() && is_x86_feature_detected!("avx512f") {
        // SAFETY: the processor has these instructions.
        return unsafe { sums_by_permuting(snps, next, vectors) };
    }
    #[cfg(target_arch = "x86_64")]
    if simd::can_fuse() && is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has these instructions.
        unsafe {
            if K <= 2 {
                return sums_by_bytes(snps, next, vectors);
            }
            let [[a, b], [c, d]] =
                [0, 2].map(|s| sums_by_bytes([snps[s], snps[s + 1]], [next[s], next[s + 1]], vectors));
            return [a, b, c, d];
        }
    }
    next.iter().for_each(|bytes| simd::prefetch(bytes.as_ptr()));
    snps.map(|snp| {
        simd::dispatch(
            #[inline(always)]
            || sums_by_table(snp, vectors),
        )
    })
}

fn add_products<const K: usize>(snps: &[&[u8]], values: &[[f64; 4]], vectors: &[Spread], out: &mut [f64]) {
    for strip in tiles(0..snps[0].len(), STRIP) {
        let parts: [&[Entries]; K] = std::array::from_fn(|k| &vectors[k].0[strip.start / WORD..]);
        for group in tiles(0..snps.len(), SNPS) {
            // A short group repeats its last SNP.
            let place = |s: usize| (group.start + s).min(snps.len() - 1);
            let coded = std::array::from_fn(|s| (&snps[place(s)][strip.clone()], values[place(s)]));
            let next = std::array::from_fn(|s| &snps[place(SNPS + s)][strip.clone()]);
            for (j, sums) in group.clone().zip(sums(coded, next, parts)) {
                (0..K).for_each(|k| out[k * snps.len() + j] += sums[k]);
            }
        }
    }
}

/// The products of all SNPs with one vector after the other. `values` are those of each SNP's codes.
pub(super) fn products(snps: &[&[u8]], values: &[[f64; 4]], vectors: &[Spread]) -> Result<Vec<f64>> {
    let mut all = memory::filled(snps.len() * vectors.len(), 0.0)?;
    for (vectors, out) in vectors.chunks(VECTORS).zip(all.chunks_mut(VECTORS * snps.len())) {
        let add = [add_products::<1>, add_products::<2>, add_products::<3>, add_products::<VECTORS>];
        add[vectors.len() - 1](snps, values, vectors, out);
    }
    Ok(all)
}
