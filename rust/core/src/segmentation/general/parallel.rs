//! Arrays that the threads fill side by side.

use crate::Result;
use crate::runtime::{Runtime, memory, no_workspace};
use std::sync::Mutex;

/// Runs `task` on each run of `size` items, with the index of its first one.
pub fn map_chunks<T: Send, R: Send>(
    runtime: &Runtime,
    items: &mut [T],
    size: usize,
    task: impl Fn(usize, &mut [T]) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let chunks = memory::collect(items.chunks_mut(size).map(Mutex::new))?;
    runtime.map(chunks.len(), no_workspace, |(), index| {
        task(index * size, &mut chunks[index].lock().expect("each chunk is locked once"))
    })
}

/// `item(0)`, `item(1)` and so on, in tasks of `size` items.
pub fn tabulate<T: Copy + Send>(
    runtime: &Runtime,
    len: usize,
    size: usize,
    item: impl Fn(usize) -> T + Sync,
) -> Result<Vec<T>> {
    let mut items = memory::with_capacity(len)?;
    map_chunks(runtime, &mut items.spare_capacity_mut()[..len], size, |first, chunk| {
        for (index, slot) in (first..).zip(chunk) {
            slot.write(item(index));
        }
        Ok(())
    })?;
    // SAFETY: no task failed, so each of the first `len` items has been written.
    unsafe { items.set_len(len) };
    Ok(items)
}
