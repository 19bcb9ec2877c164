//! The threads of one call, and the signal that stops them.

use super::{memory, placement};
use crate::{Error, Result};
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

/// Soon enough for Ctrl-C to feel instant, and rare enough for taking the GIL to cost nothing.
const POLL_MILLIS: u64 = 50;
/// Tasks for each thread in a batch.
const BATCH: usize = 16;

type Poll<'a> = &'a (dyn Fn() -> Result<()> + Sync);

/// The threads and the stop signal of one call.
///
/// Workers live for one parallel region only, so there is no pool for `fork` to break. Callers cut
/// work into tasks by its size alone, which makes results independent of the number of threads.
pub struct Runtime<'a> {
    threads: usize,
    poll: Poll<'a>,
    owner: ThreadId,
    started: Instant,
    polled_at: AtomicU64,
    cancelled: AtomicBool,
    in_parallel: AtomicBool,
    /// Helpers for which there has been memory. Later ones inherit their heaps.
    housed: AtomicUsize,
}

impl<'a> Runtime<'a> {
    /// `poll` is called now and then, on the present thread only. Its error stops the work.
    pub fn new(threads: usize, poll: Poll<'a>) -> Self {
        Self {
            threads,
            poll,
            owner: thread::current().id(),
            started: Instant::now(),
            polled_at: AtomicU64::new(0),
            cancelled: AtomicBool::new(false),
            in_parallel: AtomicBool::new(false),
            housed: AtomicUsize::new(0),
        }
    }

    pub fn with_threads(threads: usize) -> Runtime<'static> {
        Runtime::new(threads, &|| Ok(()))
    }

    /// Fails if the work should stop. Cheap enough to call every few microseconds.
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) {
            return Err(Error::Cancelled);
        }
        let now = self.started.elapsed().as_millis() as u64;
        if now < self.polled_at.load(Relaxed) + POLL_MILLIS || thread::current().id() != self.owner {
            return Ok(());
        }
        self.polled_at.store(now, Relaxed);
        (self.poll)()
    }

    /// Runs `task` on `0..count` and returns the results in order. Each thread has one workspace.
    pub fn map<W, T: Send>(
        &self,
        count: usize,
        workspace: impl Fn() -> Result<W> + Sync,
        task: impl Fn(&mut W, usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let next = AtomicUsize::new(0);
        let results = Mutex::new(memory::collect((0..count).map(|_| None))?);
        let work = || -> Result<()> {
            let mut workspace = workspace()?;
            loop {
                self.check()?;
                let index = next.fetch_add(1, Relaxed);
                if index >= count {
                    return Ok(());
                }
                let result = task(&mut workspace, index)?;
                results.lock().expect("no task runs under the lock")[index] = Some(result);
            }
        };
        let helpers = self.threads.min(count).saturating_sub(1);
        if helpers == 0 || self.in_parallel.swap(true, Relaxed) {
            work()?;
        } else {
            let outcome = self.share(helpers, &work);
            self.in_parallel.store(false, Relaxed);
            outcome?;
        }
        let results = results.into_inner().expect("no task runs under the lock");
        memory::collect(results.into_iter().map(|result| result.expect("every task ran")))
    }

    /// As [`Self::map`], over `0..len` cut into ranges of `size`.
    pub fn map_ranges<W, T: Send>(
        &self,
        len: usize,
        size: usize,
        workspace: impl Fn() -> Result<W> + Sync,
        task: impl Fn(&mut W, Range<usize>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.map(len.div_ceil(size), workspace, |workspace, index| {
            task(workspace, index * size..len.min((index + 1) * size))
        })
    }

    /// As [`Self::map_ranges`], but hands the results to `take`, in order and a batch at a time. Later
    /// tasks then reuse the memory of earlier results.
    pub fn stream_ranges<W, T: Send>(
        &self,
        len: usize,
        size: usize,
        workspace: impl Fn() -> Result<W> + Sync,
        task: impl Fn(&mut W, Range<usize>) -> Result<T> + Sync,
        mut take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        for batch in tiles(0..len, size * BATCH * self.threads) {
            let shifted = |workspace: &mut W, range: Range<usize>| {
                task(workspace, batch.start + range.start..batch.start + range.end)
            };
            self.map_ranges(batch.len(), size, &workspace, shifted)?.into_iter().try_for_each(&mut take)?;
        }
        Ok(())
    }

    /// Runs `work` here and on `helpers` more threads, polling until all have finished.
    fn share(&self, helpers: usize, work: &(dyn Fn() -> Result<()> + Sync)) -> Result<()> {
        let new = memory::threads_with_room(helpers.saturating_sub(self.housed.load(Relaxed)));
        let helpers = helpers.min(self.housed.fetch_add(new, Relaxed) + new);
        let failure = Mutex::new(None);
        let record = |outcome: Result<()>| {
            if let Err(error) = outcome {
                failure.lock().expect("nothing panics under the lock").get_or_insert(error);
                self.cancelled.store(true, Relaxed);
            }
        };
        // Nothing is sent: the channel closes when the last helper ends, even by a panic.
        let (running, ended) = std::sync::mpsc::channel::<()>();
        let placement = placement::Placement::beside_this_thread(helpers);
        thread::scope(|scope| {
            for _ in 0..helpers {
                let (running, record) = (running.clone(), &record);
                let helper = move || {
                    placement.move_this_thread();
                    record(work());
                    drop(running);
                };
                // Where the system refuses a thread, the others do its share.
                if thread::Builder::new().spawn_scoped(scope, helper).is_err() {
                    break;
                }
            }
            drop(running);
            // Lets a helper that started on this core move away.
            thread::yield_now();
            record(work());
            let pause = Duration::from_millis(POLL_MILLIS);
            while ended.recv_timeout(pause) == Err(std::sync::mpsc::RecvTimeoutError::Timeout) {
                record(self.check());
            }
        });
        failure.into_inner().expect("nothing panics under the lock").map_or(Ok(()), Err)
    }
}

/// The workspace of tasks that need none.
pub fn no_workspace() -> Result<()> {
    Ok(())
}

/// Cuts `range` into consecutive ranges of at most `size`.
pub fn tiles(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    let end = range.end;
    range.step_by(size).map(move |start| start..end.min(start + size))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_on_any_number_of_threads() {
        for threads in [1, 2, 7] {
            let squares = Runtime::with_threads(threads).map(100, no_workspace, |_, i| Ok(i * i));
            assert_eq!(squares.unwrap(), (0..100).map(|i| i * i).collect::<Vec<_>>());
        }
    }

    #[test]
    fn the_first_cause_is_reported_and_not_the_cancellation() {
        let outcome = Runtime::with_threads(4).map(1000, no_workspace, |_, i| match i {
            500 => Err(Error::Memory(1)),
            _ => Ok(()),
        });
        assert!(matches!(outcome, Err(Error::Memory(1))));
    }
}
