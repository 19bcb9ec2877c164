//! How much more the means of blocks vary than independent noise would make them.
//!
//! Steps and correlated noise both make neighbouring blocks differ. They part under a pilot
//! segmentation: between true steps nothing is left, while a wave still slopes inside each piece.
//! So sigma starts at that of neighbouring points, and is raised to what blocks show inside the
//! pilot's segments until the two agree.

use super::sampling::{contrast, median_scale, windows};
use crate::Result;
use crate::runtime::{Runtime, memory, tiles};
use crate::segmentation::cells::{Cells, bounds_of};
use crate::segmentation::costs::Effort;
use crate::segmentation::loss::Squares;
use crate::segmentation::partition::penalised;
use crate::segmentation::view::{CHUNK, Piece, View};

/// Samples of these sizes fix a scale to a few percent, at a cost that does not grow with n.
const MOST_BLOCK_PAIRS: usize = 1 << 11;
const MOST_CELLS: usize = 1 << 12;
const CELLS_IN_WINDOW: usize = 1 << 8;
/// Low, so that the pilot also takes out steps that are too faint to be reported.
const PILOT_PENALTY: f64 = 15.0;
/// An inflation beyond this means a memory that may outlast the block, as in depth by the base.
const LONG_MEMORY: f64 = 4.0;
/// Sigma rises by a fixed share each round, so this many span any inflation.
const MOST_ROUNDS: usize = 24;
/// An excess below this is within the sampling error of the two scales, and not worth explaining.
const LEAST_EXCESS: f64 = 0.05;
/// Waves raise the scale by a quarter or more each round; steps that the pilot missed, by less than this.
const SETTLED: f64 = 1.15;
/// The estimate from a small sample counts only where this share of it is still higher.
const ROUGH_SHARE: f64 = 0.8;
/// This near the ceiling, steps play no part, and the ceiling is the more precise of the two.
const NEAR_CEILING: f64 = 0.88;
/// Longer blocks are tried for as long as the last ones raised sigma by this factor.
const STILL_RISING: f64 = 1.2;

fn summary(values: &[f64], weights: &[f64]) -> (f64, f64) {
    let squares = Squares::centre_of(values, weights);
    (squares.mean, squares.weight)
}

/// The scale of the differences between the means of neighbouring blocks, steps and all.
fn block_scale(runtime: &Runtime, views: &[View], total: usize, block: usize) -> Result<f64> {
    // Overlapping pairs steady the median where there are few blocks.
    let step = (total / MOST_BLOCK_PAIRS).clamp(1, 2 * block);
    let share = (MOST_BLOCK_PAIRS * step) as f64 / total as f64;
    let (mut piece, mut magnitudes) = (Piece::default(), Vec::new());
    for view in views {
        runtime.check()?;
        for window in windows(view.count(), 2 * block, step, share) {
            view.read(window, &mut piece);
            if piece.values.iter().any(|&value| value != piece.values[0]) {
                let [left, right] = [0..block, block..2 * block]
                    .map(|half| summary(&piece.values[half.clone()], &piece.weights[half]));
                memory::push(&mut magnitudes, contrast(left, right).abs())?;
            }
        }
    }
    Ok(median_scale(&mut magnitudes))
}

/// A sample of windows of the signals, each in cells of `width` points.
fn sample(runtime: &Runtime, views: &[View], total: usize, width: usize) -> Result<Vec<Cells<Squares>>> {
    let (mut piece, mut sampled) = (Piece::default(), Vec::new());
    let stride = total as f64 / (MOST_CELLS * width) as f64;
    // The share is carried from signal to signal, so that many short ones are sampled too.
    let mut owed = 0.5;
    for view in views {
        let count = view.count() / width;
        let len = count / count.div_ceil(CELLS_IN_WINDOW).max(1) * width;
        for window in windows(view.count(), len.max(width), len.max(width), 1.0) {
            owed += stride.recip();
            if owed < 1.0 {
                continue;
            }
            owed -= 1.0;
            runtime.check()?;
            let mut losses = Vec::new();
            for tile in tiles(window, CHUNK.next_multiple_of(width)) {
                view.read(tile, &mut piece);
                let cells = piece.values.chunks(width).zip(piece.weights.chunks(width));
                losses.extend(cells.map(|(values, weights)| Squares::centre_of(values, weights)));
            }
            memory::push(&mut sampled, Cells { bounds: (0..=losses.len()).collect(), losses })?;
        }
    }
    Ok(sampled)
}

/// Adds the contrasts of neighbouring blocks of at most `block` cells, one for each cell.
fn add_contrasts(segment: &[Squares], block: usize, magnitudes: &mut Vec<f64>) {
    let block = block.min(segment.len() / 3);
    if block == 0 || segment.iter().all(|cell| cell.mean == segment[0].mean) {
        return;
    }
    let mut sums = vec![(0.0, 0.0)];
    sums.extend(segment.iter().scan((0.0, 0.0), |sum, cell| {
        *sum = (sum.0 + cell.weight * (cell.mean - segment[0].mean), sum.1 + cell.weight);
        Some(*sum)
    }));
    let between = |start: usize| {
        let weight = sums[start + block].1 - sums[start].1;
        ((sums[start + block].0 - sums[start].0) / weight, weight)
    };
    let places = segment.len() - 2 * block + 1;
    let starts = (0..segment.len()).map(|cell| cell * places / segment.len());
    let sizes = starts.map(|start| contrast(between(start), between(start + block)).abs());
    // A block's weight can vanish in the sums beside a far heavier one.
    magnitudes.extend(sizes.filter(|size| size.is_finite()));
}

/// The scale of blocks inside the segments found at noise level `sigma`, and their mean length in cells.
fn pilot(runtime: &Runtime, sampled: &[Cells<Squares>], block: usize, sigma: f64) -> Result<(f64, usize)> {
    let (mut magnitudes, mut segments, mut cells) = (Vec::new(), 0, 0);
    for window in sampled {
        let breakpoints = penalised(runtime, window, PILOT_PENALTY * sigma * sigma, 1, Effort::Linear)?;
        for ends in bounds_of(&breakpoints, window.count())?.windows(2) {
            add_contrasts(&window.losses[ends[0]..ends[1]], block, &mut magnitudes);
        }
        segments += breakpoints.len() + 1;
        cells += window.count();
    }
    Ok((median_scale(&mut magnitudes), cells / segments.max(1)))
}

/// The factor, at least 1, by which the noise of the views must be raised.
pub fn inflation(runtime: &Runtime, views: &[View], total: usize) -> Result<f64> {
    let mut block = (total as f64).cbrt().round() as usize;
    let mut ceiling = block_scale(runtime, views, total, block)?.max(1.0);
    if ceiling < 1.0 + (block as f64 / total as f64).sqrt().max(LEAST_EXCESS) + 16.0 / total as f64 {
        return Ok(ceiling);
    }
    let (mut sigma, mut width, mut before_longer_blocks) = (1.0, 1, 0.0);
    let mut sampled = sample(runtime, views, total, width)?;
    for _ in 0..MOST_ROUNDS {
        let (inside, length) = pilot(runtime, &sampled, block / width, sigma)?;
        // Where segments are long, wider cells show more of the signal for the same work.
        let wider = (length * width / 16).min(block / 4).min(total.div_ceil(MOST_CELLS));
        let rough = wider >= 2 * width;
        let mut settled = inside < SETTLED * sigma && !rough;
        sigma = sigma.max(if rough { ROUGH_SHARE * inside } else { inside });
        if !rough && sigma > NEAR_CEILING * ceiling {
            (sigma, settled) = (ceiling, true);
        }
        sigma = sigma.min(ceiling);
        if settled {
            // Only segments that hold the block have been measured at its scale.
            let outlasts =
                length * width > 2 * block && sigma > LONG_MEMORY.max(STILL_RISING * before_longer_blocks);
            if !outlasts || total < 64 * block {
                break;
            }
            (block, ceiling, before_longer_blocks) = (4 * block, f64::INFINITY, sigma);
        }
        if rough {
            width = wider;
            sampled = sample(runtime, views, total, width)?;
        }
    }
    Ok(sigma)
}
