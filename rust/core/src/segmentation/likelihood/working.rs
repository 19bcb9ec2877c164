//! The least-squares problem with the slopes and curvatures that the contrasts have at a fit.

use super::channel::{Channel, Placed, Probe, placed};
use super::pool::Segment;
use crate::Result;
use crate::contrasts::{Derivatives, working_weight};
use crate::runtime::simd::{self, min};
use crate::runtime::{Runtime, memory};
use crate::segmentation::joint::{Column, Joint};
use crate::segmentation::request::{Cut, Goal, Options};
use crate::segmentation::segmenter::Segmenter;
use crate::segmentation::signal::{Signal, Survey};
use crate::segmentation::values::Values;

/// A row is straight if it bends by less than this share of what its weight stands for.
const STRAIGHT: f64 = 0.1;

/// A signal for each predictor of each channel.
pub struct Working {
    targets: Vec<Vec<f64>>,
    weights: Vec<Vec<f64>>,
    /// Costly rows where the loss is straight. Their pull is capped, so least squares cannot see what a
    /// segment of their own would gain.
    pub outliers: Vec<usize>,
}

/// One batch of one channel.
struct Batch {
    targets: Vec<f64>,
    weights: Vec<f64>,
    outliers: Vec<usize>,
}

fn linearise(
    parts: &[Placed],
    terms: &Derivatives,
    probes: &[Probe],
    means: &[f64],
    costly: f64,
    kinked: bool,
) -> Result<Batch> {
    let values = terms.values.as_deref().expect("there is room for the values");
    let (mut targets, mut weights) = (memory::copy(&terms.gradient)?, memory::copy(&terms.curvature)?);
    let mut outliers = Vec::new();
    for &Placed { probe, ref rows, at } in parts {
        let own = &values[at..at + rows.len()];
        simd::dispatch(
            #[inline(always)]
            || {
                for (k, (&level, &mean)) in probes[probe].level.iter().zip(means).enumerate() {
                    let first = k * values.len() + at;
                    for (target, weight) in
                        targets[first..][..own.len()].iter_mut().zip(&mut weights[first..])
                    {
                        *weight = working_weight(*target, *weight, mean);
                        *target = level - 0.5 * *target / *weight;
                    }
                }
            },
        );
        // A plugin's values may hold any constant.
        let bar = own.iter().copied().fold(f64::INFINITY, min) + costly;
        for i in (0..own.len()).filter(|&i| own[i] > bar) {
            let (gradient, curvature) = (terms.gradient[at + i], terms.curvature[at + i]);
            if curvature < 2.0 * STRAIGHT * weights[at + i]
                || (kinked && gradient * gradient < curvature * (own[i] - bar + costly))
            {
                memory::push(&mut outliers, rows.start + i)?;
            }
        }
    }
    Ok(Batch { targets, weights, outliers })
}

impl Working {
    /// An outlier loses at least `costly`.
    pub fn at(runtime: &Runtime, channels: &[Channel], fit: &[Segment], costly: f64) -> Result<Self> {
        let len = fit[fit.len() - 1].ends[1];
        let mut working = Self { targets: Vec::new(), weights: Vec::new(), outliers: Vec::new() };
        for (channel, places) in placed(channels) {
            let mean =
                |k: usize| 0.5 * fit.iter().map(|segment| segment.curvatures[k]).sum::<f64>() / len as f64;
            let means: Vec<f64> =
                places.clone().map(mean).map(|mean| if mean > 0.0 { mean } else { 1.0 }).collect();
            let probes = memory::collect(
                fit.iter().map(|own| Probe { bounds: &own.ends, level: &own.levels[places.clone()] }),
            )?;
            let costly = if channel.contrast.may_be_straight() { costly } else { f64::INFINITY };
            let Self { targets, weights, outliers } = &mut working;
            for _ in places.clone() {
                targets.push(memory::with_capacity(len)?);
                weights.push(memory::with_capacity(len)?);
            }
            let read = |parts: &[Placed], terms: &Derivatives| {
                linearise(parts, terms, &probes, &means, costly, channel.kinked)
            };
            channel.sweep(runtime, &probes, read, |batch| {
                let rows = batch.targets.len() / places.len();
                for (k, place) in places.clone().enumerate() {
                    targets[place].extend_from_slice(&batch.targets[k * rows..][..rows]);
                    weights[place].extend_from_slice(&batch.weights[k * rows..][..rows]);
                }
                memory::extend(outliers, &batch.outliers)
            })?;
        }
        Ok(working)
    }

    /// A segmentation, those at `further` penalties, and the bounds that all were chosen among.
    pub fn propose(
        &self,
        runtime: &Runtime,
        goal: Goal,
        further: &[f64],
        options: Options,
    ) -> Result<(Vec<Cut>, Vec<usize>)> {
        let options = Options { intervals: false, ..options };
        let arrays = || {
            self.targets
                .iter()
                .zip(&self.weights)
                .map(|(targets, weights)| (Values::of(targets), Some(&weights[..])))
        };
        let surveys = arrays()
            .map(|(values, weights)| Survey::new(runtime, values, weights))
            .collect::<Result<Vec<_>>>()?;
        let signals: Vec<Signal> = arrays()
            .zip(&surveys)
            .map(|((values, weights), survey)| Signal { values, weights, survey })
            .collect();
        match signals[..] {
            [only] => Segmenter::new(runtime, only, 1.0, None, options)?.propose(goal, further),
            _ => Joint(signals.iter().map(|&own| Column::new(own, 1.0)).collect::<Result<_>>()?)
                .propose(runtime, goal, further, options),
        }
    }
}
