//! The least point at or below which a share of the weight lies.

use crate::Result;
use crate::runtime::memory;

/// Turns the bits of a float into an integer of the same order, and back. Integers are compared faster.
fn ordered(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

pub fn plain(points: impl Iterator<Item = f64>, share: f64) -> Result<Option<f64>> {
    let mut keys = memory::collect(points.map(|point| ordered(point.to_bits() as i64)))?;
    let rank = ((share * keys.len() as f64).ceil() as usize).max(1) - 1;
    Ok((rank < keys.len()).then(|| f64::from_bits(ordered(*keys.select_nth_unstable(rank).1) as u64)))
}

pub fn weighted(points: impl Iterator<Item = (f64, f64)>, share: f64) -> Result<Option<f64>> {
    let mut points =
        memory::collect(points.map(|(point, weight)| (ordered(point.to_bits() as i64), weight)))?;
    points.retain(|point| point.1 > 0.0);
    let mut wanted = share * points.iter().map(|point| point.1).sum::<f64>();
    let mut rest = &mut points[..];
    while rest.len() > 1 {
        let middle = rest.len() / 2;
        rest.select_nth_unstable_by_key(middle, |point| point.0);
        let (low, high) = rest.split_at_mut(middle);
        let below: f64 = low.iter().map(|point| point.1).sum();
        (rest, wanted) = if below >= wanted { (low, wanted) } else { (high, wanted - below) };
    }
    Ok(rest.first().map(|point| f64::from_bits(ordered(point.0) as u64)))
}
