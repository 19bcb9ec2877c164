//! Who is at risk at each time of an event.
//!
//! Sums over risk sets only ever add. A running sum from which rows leave would lose all its digits
//! once a row with a far higher hazard than the rest has left.

use crate::Result;
use crate::runtime::memory;
use std::ops::Range;

/// A row is at risk after its start and up to its stop, among the rows with its number in `strata`.
#[derive(Clone, Copy)]
pub struct FollowUp<'a> {
    pub starts: Option<&'a [f64]>,
    pub stops: &'a [f64],
    pub events: &'a [f64],
    pub strata: Option<&'a [f64]>,
    pub weights: Option<&'a [f64]>,
}

/// A row that is at risk at some event.
pub struct Member {
    pub row: usize,
    pub weight: f64,
    /// 1 if it fails at its last time, and else 0.
    pub event: f64,
    /// Its first and last place among [`RiskSets::times`].
    pub first: usize,
    pub last: usize,
}

pub struct Stratum {
    pub number: f64,
    pub times: Range<usize>,
    pub members: Range<usize>,
}

pub struct RiskSets {
    /// The distinct times of events, in rising order within each stratum.
    pub times: Vec<f64>,
    pub members: Vec<Member>,
    /// Those with an event.
    pub strata: Vec<Stratum>,
    /// Whether any member misses the first event of its stratum.
    has_late_entry: bool,
}

impl RiskSets {
    pub fn new(data: FollowUp) -> Result<Self> {
        let weight = |row: usize| data.weights.map_or(1.0, |weights| weights[row]);
        let number = |row: usize| data.strata.map_or(0.0, |strata| strata[row]);
        let mut rows = memory::collect((0..data.stops.len()).filter(|&row| weight(row) > 0.0))?;
        rows.sort_unstable_by(|&a, &b| number(a).total_cmp(&number(b)).then(a.cmp(&b)));
        let (mut times, mut members, mut strata) = (Vec::new(), Vec::new(), Vec::new());
        let mut has_late_entry = false;
        for rows in rows.chunk_by(|&a, &b| number(a) == number(b)) {
            let failing = rows.iter().filter(|&&row| data.events[row] > 0.0);
            let mut own = memory::collect(failing.map(|&row| data.stops[row]))?;
            own.sort_unstable_by(f64::total_cmp);
            own.dedup();
            let (earlier, others) = (times.len(), members.len());
            let after = |time: f64| earlier + own.partition_point(|&event| event <= time);
            for &row in rows {
                let first = data.starts.map_or(earlier, |starts| after(starts[row]));
                let (end, event) = (after(data.stops[row]), data.events[row]);
                if first < end {
                    has_late_entry |= first > earlier;
                    memory::push(
                        &mut members,
                        Member { row, weight: weight(row), event, first, last: end - 1 },
                    )?;
                }
            }
            if !own.is_empty() {
                memory::extend(&mut times, &own)?;
                let (times, members) = (earlier..times.len(), others..members.len());
                memory::push(&mut strata, Stratum { number: number(rows[0]), times, members })?;
            }
        }
        Ok(Self { times, members, strata, has_late_entry })
    }

    /// A binary tree whose leaves are the times, for the members that enter late.
    fn tree(&self) -> Result<Vec<f64>> {
        memory::filled(if self.has_late_entry { 2 * self.times.len() } else { 0 }, 0.0)
    }

    /// Visits the fewest nodes whose leaves are the member's times.
    fn cover(&self, member: &Member, mut visit: impl FnMut(usize)) {
        let (mut low, mut high) = (member.first + self.times.len(), member.last + 1 + self.times.len());
        while low < high {
            if low % 2 == 1 {
                visit(low);
            }
            if high % 2 == 1 {
                visit(high - 1);
            }
            (low, high) = (low.div_ceil(2), high / 2);
        }
    }

    /// For each time, the sum of the members' `values` over those at risk.
    pub fn sum_at_risk(&self, values: &[f64]) -> Result<Vec<f64>> {
        let (mut sums, mut tree) = (memory::filled(self.times.len(), 0.0)?, self.tree()?);
        for Stratum { times, members, .. } in &self.strata {
            for (member, &value) in self.members[members.clone()].iter().zip(&values[members.clone()]) {
                match member.first == times.start {
                    true => sums[member.last] += value,
                    false => self.cover(member, |node| tree[node] += value),
                }
            }
            (times.start + 1..times.end).rev().for_each(|time| sums[time - 1] += sums[time]);
        }
        (2..tree.len()).for_each(|node| tree[node] += tree[node / 2]);
        sums.iter_mut().zip(&tree[tree.len() / 2..]).for_each(|(sum, late)| *sum += late);
        Ok(sums)
    }

    /// For each time, the sum of the members' `values` over those that fail.
    pub fn sum_failing(&self, values: &[f64]) -> Result<Vec<f64>> {
        let mut sums = memory::filled(self.times.len(), 0.0)?;
        self.members.iter().zip(values).for_each(|(member, value)| sums[member.last] += member.event * value);
        Ok(sums)
    }

    /// The running sums of the times' `values` in each stratum.
    pub fn cumulate(&self, values: &[f64]) -> Result<Vec<f64>> {
        let mut sums = memory::copy(values)?;
        for Stratum { times, .. } in &self.strata {
            (times.start + 1..times.end).for_each(|time| sums[time] += sums[time - 1]);
        }
        Ok(sums)
    }

    /// For each member, the sum of the times' `values` while it is at risk.
    pub fn sum_while_at_risk(&self, values: &[f64]) -> Result<Vec<f64>> {
        let (running, mut tree) = (self.cumulate(values)?, self.tree()?);
        if self.has_late_entry {
            tree[values.len()..].copy_from_slice(values);
            (1..values.len()).rev().for_each(|node| tree[node] = tree[2 * node] + tree[2 * node + 1]);
        }
        let mut sums = memory::filled(self.members.len(), 0.0)?;
        for Stratum { times, members, .. } in &self.strata {
            for (member, sum) in self.members[members.clone()].iter().zip(&mut sums[members.clone()]) {
                match member.first == times.start {
                    true => *sum = running[member.last],
                    false => self.cover(member, |node| *sum += tree[node]),
                }
            }
        }
        Ok(sums)
    }
}
