//! Run-time SIMD dispatch.
//!
//! Kernels are plain loops over independent lanes, compiled once for each instruction set. They
//! never reorder operations and, unless they ask [`can_fuse`], every set gives the same bits.

use std::sync::LazyLock;

pub const LANES: usize = 16;

static ARCH: LazyLock<pulp::Arch> = LazyLock::new(|| match std::env::var("ADARIDGE_SIMD").as_deref() {
    Ok("off") => pulp::Arch::Scalar,
    _ => pulp::Arch::new(),
});

/// Runs `kernel`, which must be `#[inline(always)]`, with the widest instructions available.
#[inline(always)]
pub fn dispatch<T>(kernel: impl FnOnce() -> T) -> T {
    ARCH.dispatch(kernel)
}

/// Whether `mul_add` is one instruction inside [`dispatch`], and not a slow call.
#[inline(always)]
pub fn can_fuse() -> bool {
    !matches!(*ARCH, pulp::Arch::Scalar)
}

/// Asks for the memory at `place` to be fetched. Any address is allowed.
#[inline(always)]
pub fn prefetch<T>(place: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that never faults, and every x86-64 processor has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(place.cast())
    };
    let _ = place;
}

/// The sum of `term(a[i], b[i])`, in lanes. Call it inside [`dispatch`].
#[inline(always)]
pub fn sum_pairs<A: Copy, B: Copy>(a: &[A], b: &[B], term: impl Fn(A, B) -> f64) -> f64 {
    let (a_groups, a_rest) = a.as_chunks::<LANES>();
    let (b_groups, b_rest) = b[..a.len()].as_chunks::<LANES>();
    let mut total = 0.0;
    if !a_groups.is_empty() {
        let mut lanes = [0.0; LANES];
        for (a, b) in a_groups.iter().zip(b_groups) {
            for lane in 0..LANES {
                lanes[lane] += term(a[lane], b[lane]);
            }
        }
        total = fold(lanes);
    }
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        total += term(a, b);
    }
    total
}

/// Kept out of line: seeing the shuffles makes the compiler narrow the loop that feeds them.
#[inline(never)]
pub fn fold(lanes: [f64; LANES]) -> f64 {
    let quarter = |i: usize| (lanes[i] + lanes[i + 4]) + (lanes[i + 8] + lanes[i + 12]);
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3))
}

/// `f64::min` without its NaN rule, which costs three instructions.
#[inline(always)]
pub fn min<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

#[inline(always)]
pub fn max<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}
