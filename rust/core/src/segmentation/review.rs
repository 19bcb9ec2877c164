//! The breakpoints of a genome that stand up to its real noise, in all channels together.

use super::cells::Cells;
use super::likelihood::{Channel, losses_of};
use super::profiles::{self, GROUP, Profiler, Transfer};
use super::summaries::Summaries;
use super::view::View;
use super::waves::{Grid, Waves};
use crate::contrasts::{Several, Sufficient};
use crate::runtime::{Runtime, memory};
use crate::{Result, refuse};

/// A signal has n / L different segments of L points, and the means of short ones have heavy tails. So the
/// price is 3 log(n / L) plus a constant, which makes it the usual 3 log n at this length.
const USUAL_LENGTH: f64 = 10.0;
/// It never falls below this share of the usual one, which is BIC's.
pub const LOWEST_SHARE: f64 = 2.0 / 3.0;

/// The `views` may wave, and the `others` are taken at their word. `bounds` run from 0 to the input's length.
pub struct Stretch<'a> {
    pub views: Vec<View<'a>>,
    pub others: Vec<Channel<'a>>,
    pub bounds: Vec<usize>,
}

impl Stretch<'_> {
    fn statistics(&self) -> Result<Option<Box<dyn Sufficient + '_>>> {
        let all: Option<Vec<_>> = self.others.iter().map(|own| own.contrast.sufficient(own.offset)).collect();
        let Some(all) = all else { refuse!("a channel has no sufficient statistics") };
        Ok((!all.is_empty()).then(|| Several::of(all)))
    }
}

/// What each breakpoint among the `bounds` takes off the cost.
fn gains_of(runtime: &Runtime, cells: &Summaries, bounds: &[usize]) -> Result<Vec<f64>> {
    let stride = cells.statistics.size() + 1;
    let costs = |first: usize, step: usize| {
        let runs = cells.between(runtime, memory::collect(bounds[first..].iter().step_by(step).copied())?)?;
        memory::collect(runs.numbers.chunks_exact(stride).map(|run| run[stride - 1]))
    };
    let (single, pairs) = (costs(0, 1)?, [costs(0, 2)?, costs(1, 2)?]);
    memory::collect((0..bounds.len() - 2).map(|i| pairs[i % 2][i / 2] - single[i] - single[i + 1]))
}

/// Less the breakpoints that are not worth their price, and are worth less than their neighbours.
fn without_weakest(bounds: &[usize], gains: &[f64], price: f64) -> Result<Vec<usize>> {
    let inner = bounds.windows(3).zip(gains).map(|(ends, gain)| {
        let shorter = (ends[1] - ends[0]).min(ends[2] - ends[1]);
        gain / (price + 3.0 * (USUAL_LENGTH / shorter as f64).ln()).max(LOWEST_SHARE * price)
    });
    let worths = memory::collect([f64::INFINITY].into_iter().chain(inner).chain([f64::INFINITY]))?;
    let is_weakest = |i: usize| worths[i] < 1.0 && worths[i] < worths[i - 1] && worths[i] <= worths[i + 1];
    memory::collect((0..bounds.len()).filter(|&i| !is_weakest(i)).map(|i| bounds[i]))
}

/// The mean of each segment. One without a point takes a neighbour's.
fn means_of(runtime: &Runtime, view: View, bounds: &[usize]) -> Result<Vec<f64>> {
    let own = view.bounds_at(&bounds[1..bounds.len() - 1])?;
    let inner = &own[1..own.len() - 1];
    let losses = Cells::between(runtime, view, inner)?.losses;
    memory::collect(bounds[..bounds.len() - 1].iter().map(|&index| {
        let position = view.signal.survey.position(index);
        losses[inner.partition_point(|&place| place <= position)].mean
    }))
}

/// Adds the losses of moves whose rows are input indices.
fn add_squares(view: View, means: &[f64], moves: &[Transfer], mut losses: &mut [f64]) -> Result<()> {
    let survey = view.signal.survey;
    for &Transfer { ref rows, from, to } in moves {
        let seen = survey.position(rows.start)..survey.position(rows.end);
        let found = profiles::of_squares(view, means, &[Transfer { rows: seen.clone(), from, to }])?;
        seen.zip(found)
            .for_each(|(position, loss)| losses[survey.input_index(position) - rows.start] += loss);
        losses = &mut losses[rows.len()..];
    }
    Ok(())
}

/// Each breakpoint at the median of its possible places.
fn centred(
    runtime: &Runtime,
    stretch: &Stretch,
    cells: Option<&Summaries>,
    bounds: &[usize],
    min_size: usize,
) -> Result<Vec<usize>> {
    if bounds.len() == 2 {
        return Ok(Vec::new());
    }
    let means =
        stretch.views.iter().map(|&view| means_of(runtime, view, bounds)).collect::<Result<Vec<_>>>()?;
    let levels = cells.map_or(Ok(Vec::new()), |own| own.between(runtime, memory::copy(bounds)?)?.levels())?;
    let levels = memory::collect(levels.chunks_exact((levels.len() / (bounds.len() - 1)).max(1)))?;
    let losses = |moves: &[Transfer]| {
        let mut losses = losses_of(runtime, &stretch.others, &levels, moves)?;
        for (&view, means) in stretch.views.iter().zip(&means) {
            add_squares(view, means, moves, &mut losses)?;
        }
        Ok(losses)
    };
    Profiler { bounds, min_size, group: GROUP, losses }.medians(runtime)
}

/// The breakpoints of each stretch that are worth their own price, where `price` is the usual one.
pub fn prune(
    runtime: &Runtime,
    stretches: &[Stretch],
    price: f64,
    min_size: usize,
) -> Result<Vec<Vec<usize>>> {
    let mut bounds = stretches.iter().map(|own| memory::copy(&own.bounds)).collect::<Result<Vec<_>>>()?;
    let grid_of = |channel: usize| {
        Grid::new(runtime, memory::collect(stretches.iter().map(|own| own.views[channel]))?, &bounds)
    };
    let grids = (0..stretches[0].views.len()).map(grid_of).collect::<Result<Vec<_>>>()?;
    let statistics = stretches.iter().map(Stretch::statistics).collect::<Result<Vec<_>>>()?;
    let summarised = statistics.iter().zip(&bounds).map(|(own, bounds)| {
        own.as_deref().map(|own| Summaries::new(own, memory::copy(bounds)?)).transpose()
    });
    let cells = summarised.collect::<Result<Vec<_>>>()?;
    // Merged segments show more of the waves, so these are measured anew until no cut falls.
    let mut stale = true;
    while std::mem::take(&mut stale) {
        let waves = grids.iter().map(|grid| grid.waves(&bounds)).collect::<Result<Vec<Waves>>>()?;
        for (stretch, bounds) in bounds.iter_mut().enumerate() {
            while bounds.len() > 2 {
                runtime.check()?;
                let mut gains = match &cells[stretch] {
                    Some(cells) => gains_of(runtime, cells, bounds)?,
                    None => memory::filled(bounds.len() - 2, 0.0)?,
                };
                for (grid, waves) in grids.iter().zip(&waves) {
                    grid.add_gains(waves, stretch, bounds, &mut gains)?;
                }
                let kept = without_weakest(bounds, &gains, price)?;
                if kept.len() == bounds.len() {
                    break;
                }
                (*bounds, stale) = (kept, true);
            }
        }
    }
    let parts = stretches.iter().zip(&cells).zip(&bounds);
    parts
        .map(|((stretch, cells), bounds)| centred(runtime, stretch, cells.as_ref(), bounds, min_size))
        .collect()
}
