//! The best split into a given number of segments.
//!
//! A penalised optimum is also the best split with its own number of segments. So a search over
//! penalties comes first, and the slower layered programme only fills the numbers that it skips.

use super::cells::Cells;
use super::loss::Loss;
use super::partition::{Effort, counted, penalised};
use crate::Result;
use crate::runtime::{Runtime, memory};

/// Under [`Effort::Linear`], how many places a breakpoint may shift from the bracketing solutions'.
const SHIFT: usize = 24;

/// `wanted` breakpoints among the bounds of `cells`, if `min_size` allows that many.
pub fn best_split<L: Loss>(
    runtime: &Runtime,
    cells: &Cells<L>,
    wanted: usize,
    min_size: usize,
    effort: Effort,
) -> Result<Option<Vec<usize>>> {
    let count = cells.count();
    if wanted >= count {
        return Ok(None);
    }
    let anywhere = |j: usize| j + 1..count - (wanted - j - 1);
    let mut allowed = memory::collect((0..wanted).map(anywhere))?;
    if wanted > 8 {
        let (mut fewer, mut more) = (Vec::new(), penalised(runtime, cells, 0.0, min_size, effort)?);
        while more.len() > wanted {
            let tie = (cells.loss_of(&fewer) - cells.loss_of(&more)) / (more.len() - fewer.len()) as f64;
            let found = penalised(runtime, cells, tie, min_size, effort)?;
            if found.len() <= fewer.len() || found.len() >= more.len() {
                break;
            }
            let side = if found.len() < wanted { &mut fewer } else { &mut more };
            *side = found;
        }
        if more.len() == wanted {
            return Ok(Some(more));
        }
        if effort == Effort::Linear && more.len() > wanted {
            let bound_of = |position: &usize| cells.bounds.partition_point(|bound| bound < position);
            let surplus = more.len() - wanted;
            for (j, range) in allowed.iter_mut().enumerate() {
                range.start = j.checked_sub(SHIFT).map_or(range.start, |earlier| bound_of(&more[earlier]));
                range.end = more.get(j + surplus + SHIFT).map_or(range.end, bound_of);
            }
        }
    }
    counted(runtime, cells, &allowed, min_size)
}
