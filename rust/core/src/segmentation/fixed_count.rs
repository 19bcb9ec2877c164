//! The best split into a given number of segments.
//!
//! A penalised optimum is also the best split with its own number of segments. So a search over
//! penalties comes first, and the slower layered programme only fills the numbers that it skips.

use super::costs::{Costs, Effort};
use super::partition::{counted, penalised};
use crate::Result;
use crate::runtime::{Runtime, memory};

/// Under [`Effort::Linear`], how many places a breakpoint may shift from the bracketing solutions'.
const SHIFT: usize = 24;
/// For up to this many breakpoints, the layers take fewer passes than the search over penalties.
const FEW: usize = 8;

/// `wanted` breakpoints among the bounds of `costs`, if `min_size` allows that many.
pub fn best_split(
    runtime: &Runtime,
    costs: &impl Costs,
    wanted: usize,
    min_size: usize,
    effort: Effort,
) -> Result<Option<Vec<usize>>> {
    let count = costs.bounds().len() - 1;
    if wanted >= count {
        return Ok(None);
    }
    let anywhere = |j: usize| j + 1..count - (wanted - j - 1);
    let mut allowed = memory::collect((0..wanted).map(anywhere))?;
    if wanted > FEW {
        let (mut fewer, mut more) = (Vec::new(), penalised(runtime, costs, 0.0, min_size, effort)?);
        while more.len() > wanted {
            let tie = (costs.loss_of(&fewer)? - costs.loss_of(&more)?) / (more.len() - fewer.len()) as f64;
            let found = penalised(runtime, costs, tie, min_size, effort)?;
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
            let bound_of = |position: &usize| costs.bounds().partition_point(|bound| bound < position);
            let surplus = more.len() - wanted;
            for (j, range) in allowed.iter_mut().enumerate() {
                range.start = j.checked_sub(SHIFT).map_or(range.start, |earlier| bound_of(&more[earlier]));
                range.end = more.get(j + surplus + SHIFT).map_or(range.end, bound_of);
            }
        }
    }
    counted(runtime, costs, &allowed, min_size, effort)
}
