//! A contrast on runs of rows at given levels. Runs are evaluated in batches, which threads share if the
//! contrast is compiled, and which are few and large if it is a plugin's.

use crate::Result;
use crate::contrasts::{Contrast, Derivatives};
use crate::runtime::{Runtime, memory, simd};
use std::ops::Range;

/// The rows of a batch. The terms of a small one stay in the second-level cache.
const SMALL_BATCH: usize = 1 << 12;
const LARGE_BATCH: usize = 1 << 21;
/// The small batches of one task.
const TASK: usize = 4;

#[derive(Clone, Copy)]
pub struct Channel<'a> {
    pub contrast: &'a dyn Contrast,
    /// Added to the first predictor.
    pub offset: Option<&'a [f64]>,
    pub convex: bool,
    /// Whether the loss is straight between kinks, so that its curvature is only an average.
    pub kinked: bool,
}

/// The cells between `bounds`, all at one level for each predictor.
pub struct Probe<'a> {
    pub bounds: &'a [usize],
    pub level: &'a [f64],
}

/// Some of a probe's rows, and where their terms stand in the batch.
pub struct Placed {
    pub probe: usize,
    pub rows: Range<usize>,
    pub at: usize,
}

fn batches(probes: &[Probe], size: usize) -> Result<Vec<Vec<Placed>>> {
    let (mut batches, mut at) = (Vec::<Vec<Placed>>::new(), size);
    for (probe, Probe { bounds, .. }) in probes.iter().enumerate() {
        let (mut start, end) = (bounds[0], bounds[bounds.len() - 1]);
        while start < end {
            if at == size {
                memory::push(&mut batches, Vec::new())?;
                at = 0;
            }
            let rows = start..end.min(start + size - at);
            (start, at) = (rows.end, at + rows.len());
            let batch = batches.last_mut().expect("one was just opened");
            memory::push(batch, Placed { probe, at: at - rows.len(), rows })?;
        }
    }
    Ok(batches)
}

impl Channel<'_> {
    pub fn predictors(&self) -> usize {
        self.contrast.predictors()
    }

    /// The numbers in a cell's [`Self::sums`].
    pub fn stride(&self) -> usize {
        let count = self.predictors();
        1 + 2 * count + count * (count - 1) / 2
    }

    /// What `read` makes of the terms of each batch goes to `take`, in order.
    pub fn sweep<T: Send>(
        &self,
        runtime: &Runtime,
        probes: &[Probe],
        read: impl Fn(&[Placed], &Derivatives) -> Result<T> + Sync,
        mut take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let compiled = self.contrast.is_compiled();
        let batches = batches(probes, if compiled { SMALL_BATCH } else { LARGE_BATCH })?;
        let workspace = || Ok((Vec::new(), Derivatives::new(0)?));
        let evaluate = |(eta, terms): &mut (Vec<f64>, Derivatives), index: usize| {
            let parts = &batches[index];
            let len = parts.last().map_or(0, |last| last.at + last.rows.len());
            eta.clear();
            memory::reserve(eta, len * self.predictors())?;
            for predictor in 0..self.predictors() {
                for Placed { probe, rows, .. } in parts {
                    let level = probes[*probe].level[predictor];
                    match self.offset.filter(|_| predictor == 0) {
                        Some(offset) => eta.extend(offset[rows.clone()].iter().map(|offset| offset + level)),
                        None => eta.resize(eta.len() + rows.len(), level),
                    }
                }
            }
            terms.resize(len, self.predictors())?;
            self.contrast.evaluate_part(
                &memory::collect(parts.iter().map(|part| part.rows.clone()))?,
                eta,
                terms,
            )?;
            read(parts, terms)
        };
        if compiled {
            let task = |own: &mut _, some: Range<usize>| some.map(|index| evaluate(own, index)).collect();
            let take_all = |some: Vec<T>| some.into_iter().try_for_each(&mut take);
            return runtime.stream_ranges(batches.len(), TASK, workspace, task, take_all);
        }
        let mut own = workspace()?;
        (0..batches.len())
            .try_for_each(|index| runtime.check().and_then(|()| take(evaluate(&mut own, index)?)))
    }

    /// For each cell of each probe: the sums of the value, the gradients, the curvatures and the mixed terms.
    pub fn sums(&self, runtime: &Runtime, probes: &[Probe]) -> Result<Vec<f64>> {
        let stride = self.stride();
        let read = |parts: &[Placed], terms: &Derivatives| {
            let values = terms.values.as_deref().expect("there is room for the values");
            let all = [values, &terms.gradient, &terms.curvature, &terms.mixed];
            let columns: Vec<&[f64]> = all.iter().flat_map(|own| own.chunks_exact(values.len())).collect();
            let mut sums = Vec::new();
            for Placed { probe, rows, at } in parts {
                let bounds = probes[*probe].bounds;
                let first = bounds.partition_point(|&bound| bound <= rows.start) - 1;
                let bounds = &bounds[first..=bounds.partition_point(|&bound| bound < rows.end)];
                memory::reserve(&mut sums, (bounds.len() - 1) * stride)?;
                simd::dispatch(
                    #[inline(always)]
                    || {
                        for ends in bounds.windows(2) {
                            let own = ends[0].max(rows.start) - rows.start + at
                                ..ends[1].min(rows.end) - rows.start + at;
                            for column in &columns {
                                let terms = &column[own.clone()];
                                sums.push(simd::sum_pairs(terms, terms, |term, _| term));
                            }
                        }
                    },
                );
            }
            Ok((probes[parts[0].probe].bounds.binary_search(&parts[0].rows.start).is_err(), sums))
        };
        let cells: usize = probes.iter().map(|probe| probe.bounds.len() - 1).sum();
        let mut whole: Vec<f64> = memory::with_capacity(cells * stride)?;
        self.sweep(runtime, probes, read, |(continues, sums): (bool, Vec<f64>)| {
            // A batch may begin inside the last cell of the one before.
            let (shared, rest) = sums.split_at(if continues { stride } else { 0 });
            whole.iter_mut().rev().zip(shared.iter().rev()).for_each(|(sum, more)| *sum += more);
            whole.extend_from_slice(rest);
            Ok(())
        })?;
        Ok(whole)
    }
}

/// Each channel with the places of its levels among those of all.
pub fn placed<'a, 'b>(channels: &'b [Channel<'a>]) -> impl Iterator<Item = (&'b Channel<'a>, Range<usize>)> {
    channels.iter().scan(0, |end, channel| {
        *end += channel.predictors();
        Some((channel, *end - channel.predictors()..*end))
    })
}
