//! Where to look for a better segmentation near the present one: which levels, rows and breakpoints.

use super::anchored::Anchor;
use super::pool::{Guess, Segment, holder};
use crate::Result;
use crate::runtime::memory;
use std::ops::Range;

/// A window reaches as far as its level loses this many penalties, and over no more segments than this.
const BUDGET: f64 = 3.0;
const REACH: usize = 3;
/// Far from its level a robust loss grows more slowly than its parabola, so no row counts for more than this
/// share of the penalty.
const DEAREST_ROW: f64 = 0.125;
/// A breakpoint is tried at each place within this loss of it, but at no fewer or more on each side than these.
const SHIFT: f64 = 12.0;
const SHIFTS: (f64, f64) = (4.0, 24.0);
/// Neighbours are fitted as one if that is expected to lose less than this many penalties.
const WEAK: f64 = 2.0;
/// A level that gains less than this share of the penalty over an anchor's needs no anchor of its own.
const NOVEL: f64 = 0.05;
/// Segments of the pilot that are together no longer than this may be outliers.
pub const BRIEF: usize = 12;

/// The fit with each brief excursion at the level before it. Approximated at its own level, an outlier
/// would look like a plain step.
pub fn without_excursions(fit: &[Segment]) -> Vec<Segment> {
    let (mut calm, mut anchor) = (fit.to_vec(), None::<usize>);
    for i in (0..fit.len()).filter(|&i| fit[i].rows().len() > BRIEF) {
        if let Some(before) =
            anchor.replace(i).filter(|&before| fit[i].ends[0] - fit[before].ends[1] <= BRIEF)
        {
            calm[before + 1..i].iter_mut().for_each(|own| own.levels.clone_from(&fit[before].levels));
        }
    }
    calm
}

pub struct Neighbourhood<'a> {
    pub fit: &'a [Segment],
    pub penalty: f64,
    /// The runs of segments that may still change, as rows and in order.
    pub open: Vec<Range<usize>>,
}

impl<'a> Neighbourhood<'a> {
    /// Around the segments that have `changed`.
    pub fn new(fit: &'a [Segment], penalty: f64, changed: impl Fn(&Segment) -> bool) -> Result<Self> {
        let mut open: Vec<Range<usize>> = Vec::new();
        for i in (0..fit.len()).filter(|&i| changed(&fit[i])) {
            let rows = fit[i.saturating_sub(1)].ends[0]..fit[(i + 1).min(fit.len() - 1)].ends[1];
            match open.last_mut() {
                Some(last) if last.end >= rows.start => last.end = rows.end,
                _ => memory::push(&mut open, rows)?,
            }
        }
        Ok(Self { fit, penalty, open })
    }

    /// The open rows around `row`.
    pub fn around(&self, row: usize) -> Option<&Range<usize>> {
        self.open.get(self.open.partition_point(|rows| rows.end <= row)).filter(|rows| rows.start <= row)
    }

    fn pairs(&self) -> impl Iterator<Item = (&Segment, &Segment)> {
        let is_open = |pair: &&[Segment]| pair.iter().all(|own| self.around(own.ends[0]).is_some());
        self.fit.windows(2).filter(is_open).map(|pair| (&pair[0], &pair[1]))
    }

    /// The rows that `segment` could take over.
    fn window(&self, segment: &Segment, open: &Range<usize>) -> [usize; 2] {
        let reach = |others: &mut dyn Iterator<Item = &Segment>, side: Range<usize>| {
            let (mut budget, mut reached) = (BUDGET * self.penalty, 0);
            for other in others.take(REACH) {
                let rows = other.ends[1].min(side.end).saturating_sub(other.ends[0].max(side.start));
                let each = other.divergence(&segment.levels).min(DEAREST_ROW * self.penalty);
                if each * rows as f64 > budget {
                    return reached + (budget / each).ceil() as usize;
                }
                (budget, reached) = (budget - each * rows as f64, reached + rows);
            }
            reached
        };
        let [start, end] = [segment.ends[0].max(open.start), segment.ends[1].min(open.end)];
        let before = &self.fit[..self.fit.partition_point(|other| other.ends[0] < start)];
        let after = &self.fit[holder(self.fit, end)..];
        [
            start - reach(&mut before.iter().rev(), open.start..start),
            end + reach(&mut after.iter(), end..open.end),
        ]
    }

    /// An anchor for each open segment of the fit, and for each of `rivals` that those do not stand for.
    pub fn anchors<'b>(&self, rivals: impl Iterator<Item = &'b Segment>) -> Result<Vec<Anchor>> {
        let window = |segment: &Segment| Some(self.window(segment, self.around(segment.middle())?));
        let windows = memory::collect(self.fit.iter().map(window))?;
        let mut anchors = Vec::new();
        let mut add = |segment: &Segment, window: Option<[usize; 2]>| match window {
            Some(window) => {
                memory::push(&mut anchors, Anchor { window, levels: segment.levels.clone(), channel: None })
            }
            None => Ok(()),
        };
        self.fit.iter().zip(&windows).try_for_each(|(segment, &window)| add(segment, window))?;
        for rival in rivals.filter(|rival| rival.loss.is_finite()) {
            let place = holder(self.fit, rival.middle());
            let covered =
                windows[place].is_some_and(|[start, end]| start <= rival.ends[0] && rival.ends[1] <= end);
            if !covered || self.is_novel(rival.ends, &rival.levels) {
                add(rival, window(rival))?;
            }
        }
        Ok(anchors)
    }

    /// Whether `levels` differ from what the fit has in the middle of these rows.
    pub fn is_novel(&self, [start, end]: [usize; 2], levels: &[f64]) -> bool {
        let own = &self.fit[holder(self.fit, start.midpoint(end))];
        own.divergence(levels) * (end - start) as f64 > NOVEL * self.penalty
    }

    /// The places near each open breakpoint, up to `widening` times as far as usual.
    pub fn shifts(&self, widening: f64) -> impl Iterator<Item = Range<usize>> {
        self.pairs().map(move |(left, right)| {
            let each = left.divergence(&right.levels).min(right.divergence(&left.levels));
            let reach = (widening * (SHIFT / each).max(SHIFTS.0).min(SHIFTS.1)) as usize;
            left.ends[1].saturating_sub(reach).max(left.ends[0])
                ..(left.ends[1] + reach + 1).min(right.ends[1])
        })
    }

    /// The unions of open neighbours that hardly differ.
    pub fn unions(&self) -> impl Iterator<Item = Guess> {
        self.pairs().filter_map(|(left, right)| {
            let share =
                |k: usize| (right.curvatures[k] / (left.curvatures[k] + right.curvatures[k])).max(0.0);
            let between = |k: usize| left.levels[k] + share(k) * (right.levels[k] - left.levels[k]);
            let levels: Vec<f64> = (0..left.levels.len()).map(between).collect();
            let lost: f64 =
                [left, right].iter().map(|own| own.divergence(&levels) * own.rows().len() as f64).sum();
            (lost < WEAK * self.penalty).then_some(([left.ends[0], right.ends[1]], levels))
        })
    }
}
