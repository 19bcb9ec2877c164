//! The choice between the two searches.

use super::channel::{Channel, Probe, placed};
use super::counts;
use super::pool::{Pilot, Pool, guesses};
use super::turns;
use crate::contrasts::{Several, Sufficient};
use crate::runtime::{Runtime, memory};
use crate::segmentation::cells::bounds_of;
use crate::segmentation::profiles::{GROUP, Profiler, Transfer};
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

pub fn losses_of(
    runtime: &Runtime,
    channels: &[Channel],
    levels: &[&[f64]],
    moves: &[Transfer],
) -> Result<Vec<f64>> {
    let mut losses = memory::filled(moves.iter().map(|own| own.rows.len()).sum(), 0.0)?;
    let ends = memory::collect(moves.iter().map(|own| [own.rows.start, own.rows.end]))?;
    for (channel, places) in placed(channels) {
        let probe = |bounds, segment: usize| Probe { bounds, level: &levels[segment][places.clone()] };
        let before = moves.iter().zip(&ends).map(|(own, ends)| probe(ends, own.from));
        let after = moves.iter().zip(&ends).map(|(own, ends)| probe(ends, own.to));
        let mut values = memory::with_capacity(2 * losses.len())?;
        channel.sweep(
            runtime,
            &memory::collect(before.chain(after))?,
            |_, terms| memory::copy(terms.values.as_deref().expect("there is room for the values")),
            |own| memory::extend(&mut values, &own),
        )?;
        let (before, after) = values.split_at(losses.len());
        losses
            .iter_mut()
            .zip(before.iter().zip(after))
            .for_each(|(loss, (before, after))| *loss += after - before);
    }
    Ok(losses)
}

/// The cut with the contrasts' constant, and with its rungs.
fn completed(
    runtime: &Runtime,
    channels: &[Channel],
    len: usize,
    cut: Cut,
    constant: f64,
    options: Options,
) -> Result<Cut> {
    let bounds = bounds_of(&cut.breakpoints, len)?;
    let levels = memory::collect(cut.levels.chunks_exact(cut.levels.len() / (bounds.len() - 1)))?;
    // A plugin is best called seldom.
    let group = if channels.iter().all(|own| own.contrast.is_compiled()) { GROUP } else { usize::MAX };
    let losses = |moves: &[Transfer]| losses_of(runtime, channels, &levels, moves);
    let profiler = Profiler { bounds: &bounds, min_size: options.min_size, group, losses };
    let rungs = if options.intervals { profiler.rungs(runtime)? } else { Vec::new() };
    Ok(Cut { loss: cut.loss + constant, rungs, ..cut })
}

/// The pilot's segments at their best levels.
pub fn refit(
    runtime: &Runtime,
    channels: &[Channel],
    len: usize,
    pilot: &Pilot,
    options: Options,
) -> Result<Cut> {
    let pool = Pool { runtime, channels, bearings: &pilot.bearings, segments: Default::default() };
    let cut = pool.finish(&guesses(&bounds_of(&pilot.breakpoints, len)?, &pilot.levels)?)?;
    completed(runtime, channels, len, cut, constant(runtime, channels)?, options)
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
    Ok(Cut { breakpoints, levels, loss, converged: true, ..Cut::default() })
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
    let cuts = match statistics.filter(|_| options.method != Method::Ar).map(Several::of) {
        Some(statistics) => {
            goals.solve_each(|goal| in_closed_form(runtime, channels, &*statistics, len, goal, options))?
        }
        None => {
            let pilot = pilot()?;
            goals.solve_each(|goal| turns::search(runtime, channels, len, &pilot, goal, options))?
        }
    };
    let constant = constant(runtime, channels)?;
    cuts.into_iter().map(|cut| completed(runtime, channels, len, cut, constant, options)).collect()
}
