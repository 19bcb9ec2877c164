//! Allocations that grow with the input. They fail with an error, where `Vec` would abort.

use crate::{Error, Result};
use faer::Mat;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

/// Small allocations cannot fail politely, so each large one must leave this much behind it.
const HEADROOM: usize = 48 << 20;
/// Enough for a tiny problem. Asking for the headroom takes system calls, which would double its time.
const FIRST_ROOM: usize = 4 << 20;
/// From this size on, a check costs little beside the allocation.
const LARGE: usize = 1 << 20;
/// glibc may clear a block of up to this size itself, and so touch it before huge pages can be asked for.
const CLEARED: usize = 32 << 20;
/// The address space of a thread: its stack, the buffer of its products, and its heap in glibc.
const THREAD: usize = 80 << 20;

/// Bytes that may go to small allocations before the headroom is checked again.
static CREDIT: AtomicIsize = AtomicIsize::new(0);

fn probe(bytes: usize, room: usize) -> Result<()> {
    let (mut probe, total) = (Vec::<u8>::new(), bytes.saturating_add(room));
    probe.try_reserve_exact(total).map_err(|_| Error::Memory(total))?;
    std::hint::black_box(&probe);
    CREDIT.store(room as isize / 4, Relaxed);
    Ok(())
}

/// Fails unless there is room to start a computation.
pub fn begin() -> Result<()> {
    probe(0, FIRST_ROOM)
}

/// Fails unless `bytes` could be allocated now, with room to spare.
pub fn ensure(bytes: usize) -> Result<()> {
    probe(bytes, HEADROOM)
}

/// Notes an allocation, and tells whether it calls for a check, alone or with those before it.
fn is_due(bytes: usize) -> bool {
    bytes >= LARGE || CREDIT.fetch_sub(bytes as isize, Relaxed) < bytes as isize
}

/// How many of `wanted` new threads can start without taking the headroom.
pub fn threads_with_room(mut wanted: usize) -> usize {
    while wanted > 0 && ensure(wanted.saturating_mul(THREAD)).is_err() {
        wanted /= 2;
    }
    wanted
}

pub fn reserve<T>(vector: &mut Vec<T>, additional: usize) -> Result<()> {
    if vector.capacity() - vector.len() >= additional {
        return Ok(());
    }
    let bytes = vector.len().saturating_add(additional).saturating_mul(size_of::<T>());
    vector.try_reserve(additional).map_err(|_| Error::Memory(bytes))?;
    prefer_huge_pages(vector);
    if is_due(bytes) { ensure(0) } else { Ok(()) }
}

/// Touching fresh memory a small page at a time takes longer than most passes over it. NumPy does the same.
#[cfg(target_os = "linux")]
fn prefer_huge_pages<T>(vector: &mut Vec<T>) {
    const HUGE: usize = 2 << 20;
    let (start, bytes) = (vector.as_mut_ptr().cast::<u8>(), vector.capacity() * size_of::<T>());
    if bytes >= 2 * HUGE {
        let skipped = start.align_offset(HUGE);
        // SAFETY: the range lies inside the vector's own allocation, and this advice leaves its contents as
        // they are. If the system refuses it, nothing changes.
        unsafe {
            libc::madvise(start.add(skipped).cast(), (bytes - skipped) / HUGE * HUGE, libc::MADV_HUGEPAGE)
        };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages<T>(_: &mut Vec<T>) {}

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

/// Zeros that, if there are very many, cost nothing until they are touched.
pub fn zeroed<T: Clone + Default>(len: usize) -> Result<Vec<T>> {
    let bytes = len.saturating_mul(size_of::<T>());
    if bytes <= CLEARED {
        return filled(len, T::default());
    }
    ensure(bytes)?;
    let mut vector = vec![T::default(); len];
    prefer_huge_pages(&mut vector);
    Ok(vector)
}

pub fn push<T>(vector: &mut Vec<T>, value: T) -> Result<()> {
    reserve(vector, 1)?;
    vector.push(value);
    Ok(())
}

pub fn extend<T: Copy>(vector: &mut Vec<T>, items: &[T]) -> Result<()> {
    reserve(vector, items.len())?;
    vector.extend_from_slice(items);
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

fn admit_matrix(rows: usize, columns: usize) -> Result<()> {
    let bytes = rows.next_multiple_of(8).saturating_mul(columns).saturating_mul(size_of::<f64>());
    // Products of even small matrices take a buffer of megabytes, for which the first room is too little.
    if is_due(bytes) || CREDIT.load(Relaxed) <= FIRST_ROOM as isize / 4 {
        ensure(bytes)?;
    }
    Ok(())
}

pub fn matrix(rows: usize, columns: usize, entry: impl FnMut(usize, usize) -> f64) -> Result<Mat<f64>> {
    admit_matrix(rows, columns).map(|()| Mat::from_fn(rows, columns, entry))
}

pub fn zeros(rows: usize, columns: usize) -> Result<Mat<f64>> {
    admit_matrix(rows, columns).map(|()| Mat::zeros(rows, columns))
}
