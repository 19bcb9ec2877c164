//! Allocations that grow with the input. They fail with an error, where `Vec` would abort.

use crate::{Error, Result};
use faer::Mat;

/// Small allocations cannot fail politely, so each large one must leave this much behind it.
const HEADROOM: usize = 48 << 20;
const LARGE: usize = 1 << 20;

/// Fails unless `bytes` could be allocated now, with room to spare.
pub fn ensure(bytes: usize) -> Result<()> {
    let mut probe = Vec::<u8>::new();
    probe.try_reserve_exact(bytes.saturating_add(HEADROOM)).map_err(|_| Error::Memory(bytes))?;
    std::hint::black_box(&probe);
    Ok(())
}

pub fn reserve<T>(vector: &mut Vec<T>, additional: usize) -> Result<()> {
    if vector.capacity() - vector.len() >= additional {
        return Ok(());
    }
    let bytes = vector.len().saturating_add(additional).saturating_mul(size_of::<T>());
    vector.try_reserve(additional).map_err(|_| Error::Memory(bytes))?;
    if bytes >= LARGE { ensure(0).map_err(|_| Error::Memory(bytes)) } else { Ok(()) }
}

pub fn with_capacity<T>(capacity: usize) -> Result<Vec<T>> {
    let mut vector = Vec::new();
    reserve(&mut vector, capacity)?;
    Ok(vector)
}

pub fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>> {
    let mut vector = with_capacity(len)?;
    vector.resize(len, value);
    Ok(vector)
}

pub fn push<T>(vector: &mut Vec<T>, value: T) -> Result<()> {
    reserve(vector, 1)?;
    vector.push(value);
    Ok(())
}

/// Collects an iterator, reserving the upper bound of its length.
pub fn collect<T>(items: impl Iterator<Item = T>) -> Result<Vec<T>> {
    let (lower, upper) = items.size_hint();
    let mut vector = with_capacity(upper.unwrap_or(lower))?;
    vector.extend(items);
    Ok(vector)
}

pub fn copy<T: Copy>(items: &[T]) -> Result<Vec<T>> {
    collect(items.iter().copied())
}

pub fn concat<T>(parts: Vec<Vec<T>>) -> Result<Vec<T>> {
    let mut whole = with_capacity(parts.iter().map(Vec::len).sum())?;
    whole.extend(parts.into_iter().flatten());
    Ok(whole)
}

pub fn matrix(rows: usize, columns: usize, entry: impl FnMut(usize, usize) -> f64) -> Result<Mat<f64>> {
    let bytes = rows.next_multiple_of(8).saturating_mul(columns).saturating_mul(size_of::<f64>());
    if bytes >= LARGE {
        ensure(bytes)?;
    }
    Ok(Mat::from_fn(rows, columns, entry))
}

pub fn zeros(rows: usize, columns: usize) -> Result<Mat<f64>> {
    matrix(rows, columns, |_, _| 0.0)
}
