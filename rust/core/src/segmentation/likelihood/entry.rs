//! The choice between the two searches.

use super::channel::{Channel, Probe, placed};
use super::counts;
use super::turns::{self, Pilot};
use crate::contrasts::{Several, Sufficient};
use crate::runtime::{Runtime, memory};
use crate::segmentation::cells::bounds_of;
use crate::segmentation::request::{Cut, Goal, Goals, Method, Options};
use crate::segmentation::scan;
use crate::{Result, refuse};

fn constant(runtime: &Runtime, channels: &[Channel]) -> Result<f64> {
    channels.iter().map(|channel| channel.contrast.constant(runtime)).sum()
}

fn varying_loss(runtime: &Runtime, channels: &[Channel], bounds: &[usize], levels: &[f64]) -> Result<f64> {
    let rows = || bounds.windows(2).zip(levels.chunks_exact(levels.len() / (bounds.len() - 1)));
    let of_channel = |(channel, places): (&Channel, std::ops::Range<usize>)| {
        let probes =
            memory::collect(rows().map(|(bounds, levels)| Probe { bounds, level: &levels[places.clone()] }))?;
        Ok(channel.sums(runtime, &probes)?.iter().step_by(channel.stride()).sum::<f64>())
    };
    placed(channels).map(of_channel).sum()
}

/// The pilot's segments at their best levels.
pub fn refit(runtime: &Runtime, channels: &[Channel], len: usize, pilot: &Pilot) -> Result<Cut> {
    let cut = turns::refit(runtime, channels, len, pilot)?;
    Ok(Cut { loss: cut.loss + constant(runtime, channels)?, ..cut })
}

fn in_closed_form(
    runtime: &Runtime,
    channels: &[Channel],
    statistics: &dyn Sufficient,
    len: usize,
    goal: Goal,
    options: Options,
) -> Result<Cut> {
    let cells = scan::candidates(runtime, statistics, len, goal, options)?;
    let pruned = options.is_exhaustive(len).then(|| counts::choose(runtime, &cells, goal, options.min_size));
    let segments = match pruned.transpose()?.flatten() {
        Some(breakpoints) => cells.between(runtime, bounds_of(&breakpoints, len)?)?,
        None => scan::choose(runtime, &cells, goal, options)?,
    };
    let levels = segments.levels()?;
    let loss = varying_loss(runtime, channels, &segments.bounds, &levels)?;
    if !loss.is_finite() {
        refuse!("the contrast is not finite at its starting value; check y and offset");
    }
    let breakpoints = memory::copy(&segments.bounds[1..segments.bounds.len() - 1])?;
    Ok(Cut { breakpoints, levels, loss, clipped: 0, converged: true })
}

/// A cut for each goal, of channels with `len` rows. Its levels are those of eta, without the offset.
/// `pilot` is called only if there is no closed form, or under [`Method::Ar`].
pub fn segment(
    runtime: &Runtime,
    channels: &[Channel],
    len: usize,
    pilot: impl FnOnce() -> Result<Pilot>,
    goals: &Goals,
    options: Options,
) -> Result<Vec<Cut>> {
    if let Goals::Segments(count) = goals {
        Goal::Segments(*count).check(options.min_size, len)?;
    }
    let statistics: Option<Vec<_>> = channels.iter().map(|own| own.contrast.sufficient(own.offset)).collect();
    let mut cuts = match statistics.filter(|_| options.method != Method::Ar).map(Several::of) {
        Some(statistics) => {
            goals.solve_each(|goal| in_closed_form(runtime, channels, &*statistics, len, goal, options))?
        }
        None => {
            let pilot = pilot()?;
            goals.solve_each(|goal| turns::search(runtime, channels, len, &pilot, goal, options))?
        }
    };
    let constant = constant(runtime, channels)?;
    cuts.iter_mut().for_each(|cut| cut.loss += constant);
    Ok(cuts)
}
