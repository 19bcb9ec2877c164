//! Harrell's concordance: how often the row that fails has a higher eta than another that is at risk.

use super::risk_sets::{FollowUp, Member, RiskSets};
use crate::runtime::memory;
use crate::{Result, refuse};
use std::cmp::Reverse;

/// Fenwick's tree of the weight at each rank.
struct Ranks(Vec<f64>);

impl Ranks {
    fn add(&mut self, mut rank: usize, weight: f64) {
        while rank < self.0.len() {
            self.0[rank] += weight;
            rank |= rank + 1;
        }
    }

    fn below(&self, mut rank: usize) -> f64 {
        let mut sum = 0.0;
        while rank > 0 {
            sum += self.0[rank - 1];
            rank &= rank - 1;
        }
        sum
    }
}

/// Equal etas count half, and two events at the same time are no pair.
pub fn concordance(data: FollowUp, eta: &[f64]) -> Result<f64> {
    let sets = RiskSets::new(data)?;
    let mut levels = memory::copy(eta)?;
    levels.sort_unstable_by(f64::total_cmp);
    let rank = |member: &Member| levels.partition_point(|&level| level < eta[member.row]);
    let mut joining = memory::collect(sets.members.iter().map(|member| (member, rank(member))))?;
    let mut leaving = memory::copy(&joining)?;
    // Time runs backwards, and the censored join before those who fail at their last time.
    joining.sort_unstable_by_key(|(member, _)| (Reverse(member.last), member.event > 0.0, member.row));
    leaving.sort_unstable_by_key(|(member, _)| (Reverse(member.first), member.row));
    let mut leaving = leaving.into_iter().peekable();
    let (mut at_risk, mut count) = (Ranks(memory::filled(eta.len(), 0.0)?), 0);
    let (mut agreeing, mut pairs) = (0.0, 0.0);
    for tied in joining.chunk_by(|(a, _), (b, _)| (a.last, a.event) == (b.last, b.event)) {
        while let Some((member, rank)) = leaving.next_if(|(member, _)| member.first > tied[0].0.last) {
            at_risk.add(rank, -member.weight);
            count -= 1;
        }
        for &(member, rank) in tied.iter().filter(|(member, _)| member.event > 0.0 && count > 0) {
            agreeing += member.weight * (at_risk.below(rank) + at_risk.below(rank + 1)) / 2.0;
            pairs += member.weight * at_risk.below(eta.len());
        }
        tied.iter().for_each(|&(member, rank)| at_risk.add(rank, member.weight));
        count += tied.len();
    }
    if pairs == 0.0 {
        refuse!("concordance needs an event at which another row is at risk and survives")
    }
    Ok(agreeing / pairs)
}
