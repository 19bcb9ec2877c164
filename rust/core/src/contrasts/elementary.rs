//! exp and log without branches or tables, so that loops over them vectorise. Both are good to
//! about 2 units in the last place.

use crate::runtime::simd::{max, min};

const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// Adding this rounds to an integer, and leaves it in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// The polynomial with these coefficients, as two interleaved Horner chains to halve the latency.
#[inline(always)]
fn polynomial<const N: usize>(x: f64, coefficients: &[f64; N]) -> f64 {
    let square = x * x;
    let (mut even, mut odd) = (coefficients[N - 2], coefficients[N - 1]);
    for pair in (0..N / 2 - 1).rev() {
        even = even * square + coefficients[2 * pair];
        odd = odd * square + coefficients[2 * pair + 1];
    }
    even + x * odd
}

/// Saturates beyond +-700, far outside any fit.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    const TAYLOR: [f64; 14] = {
        let (mut terms, mut k) = ([1.0; 14], 1);
        while k < 14 {
            terms[k] = terms[k - 1] / k as f64;
            k += 1;
        }
        terms
    };
    let x = min(700.0, max(-700.0, x));
    let shifted = x * std::f64::consts::LOG2_E + ROUNDER;
    let power = shifted - ROUNDER;
    let rest = (x - power * LN_2_HIGH) - power * LN_2_LOW;
    polynomial(rest, &TAYLOR) * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}

/// log(1 + x) for x from 0 to 1, by the series of 2 atanh around 1 or 2.
#[inline(always)]
pub fn ln_1p_unit(x: f64) -> f64 {
    const SERIES: [f64; 10] = {
        let (mut terms, mut k) = ([0.0; 10], 0);
        while k < 10 {
            terms[k] = 2.0 / (2 * k + 1) as f64;
            k += 1;
        }
        terms
    };
    let upper = if x > std::f64::consts::SQRT_2 - 1.0 { 1.0 } else { 0.0 };
    let ratio = (x - upper) / (x + 2.0 + upper);
    upper * std::f64::consts::LN_2 + ratio * polynomial(ratio * ratio, &SERIES)
}

/// log x for a positive normal number.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    let bits = x.to_bits();
    let power = f64::from_bits(ROUNDER.to_bits() | bits >> 52) - (ROUNDER + 1023.0);
    power * std::f64::consts::LN_2
        + ln_1p_unit(f64::from_bits(bits & (u64::MAX >> 12) | 1f64.to_bits()) - 1.0)
}

/// log(1 + x) for any x from 0 on.
#[inline(always)]
pub fn ln_1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    // What the sum has rounded away matters only where it is near 1.
    ln(sum) + if x < 1.0 { (x - (sum - 1.0)) * (1.0 - 0.5 * x) } else { 0.0 }
}

/// log(1 + e^x) and its first two derivatives, from e^-|x| and the log of 1 plus that.
#[inline(always)]
pub fn softplus(x: f64, [small, log]: [f64; 2]) -> (f64, f64, f64) {
    let large_share = 1.0 / (1.0 + small);
    let small_share = small * large_share;
    (max(0.0, x) + log, if x > 0.0 { large_share } else { small_share }, small_share * large_share)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_agree_with_the_standard_library() {
        for x in (-69_000..69_000).map(|i| f64::from(i) * 0.010_13) {
            assert!((exp(x) / x.exp() - 1.0).abs() < 7e-16, "exp({x})");
            let tail = [exp(-x.abs()), ln_1p_unit(exp(-x.abs()))];
            assert!((softplus(x, tail).0 / x.exp().ln_1p() - 1.0).abs() < 1.2e-15, "softplus({x})");
            assert!((ln_1p(x.exp()) / x.exp().ln_1p() - 1.0).abs() < 1.2e-15, "ln_1p(exp({x}))");
            assert!((ln(x.exp()) - x.exp().ln()).abs() < 5e-16 * x.abs().max(1.0), "ln(exp({x}))");
        }
    }
}
