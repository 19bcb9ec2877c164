//! The search without a closed form: proposals and fits in turns.
//!
//! Every proposal only adds fitted segments to a pool, and the answer is the cheapest chain of those. So a
//! poor proposal costs time, but never quality.

use super::anchored::{Anchor, Anchored};
use super::channel::{Channel, placed};
use super::levels::Precision;
use super::neighbourhood::{BRIEF, Neighbourhood, without_excursions};
use super::pool::{Guess, Pilot, Pool, Segment, guesses, guesses_from, holder};
use super::tabulated;
use super::working::Working;
use crate::runtime::{Runtime, memory};
use crate::segmentation::cells::bounds_of;
use crate::segmentation::costs::Effort;
use crate::segmentation::pelt::Pelt;
use crate::segmentation::request::{Cut, Goal, Method, Options};
use crate::segmentation::scan::reduced;
use crate::{Result, refuse};
use std::collections::HashSet;

/// Up to this length passes are cheap, and the search goes on for as long as it finds anything.
const CHEAP: usize = 1 << 16;
/// How precisely segments are fitted: on long signals, on others, and for the nodes of a table.
const ROUGH: Precision = Precision { tolerance: 0.05, most_steps: 12 };
const FINE: Precision = Precision { tolerance: 1e-5, most_steps: 200 };
const GLIMPSE: Precision = Precision { tolerance: 0.01, most_steps: 7 };
/// The most approximations, and the most rounds of moves after each: on long signals, and on others.
const MOST_APPROXIMATIONS: usize = 6;
const MOST_ROUNDS: [usize; 2] = [4, 30];
/// On a long signal, moves end once a round gains less than this share of the penalty for each breakpoint.
const WORTHWHILE: f64 = 1e-3;
/// Where passes are cheap, a segment that promises to lose by less than this share of the penalty is fitted.
const CURIOSITY: f64 = 2e-3;
/// The approximation misjudges gains, so it also proposes at these shares of the penalty.
const FURTHER: [f64; 2] = [0.5, 2.0];
/// An outlier is tried as a segment if it loses this share of the penalty.
const COSTLY: f64 = 0.4;
/// A step is missed plainly if each of its rows gains 1, and all of them this many penalties.
const PLAIN: f64 = 4.0;
/// Where passes are cheap, breakpoints are tried this many times as far off: under a table, and under a loss
/// that is not convex, whose parabola overstates what a row loses at its neighbour's level.
const TABLE_WIDENING: f64 = 8.0;
const CONCAVE_WIDENING: f64 = 3.0;

struct Turns<'a> {
    pool: Pool<'a>,
    goal: Goal,
    options: Options,
    len: usize,
    /// The goal's, or a usual one for a number of segments.
    penalty: f64,
    best: Vec<Segment>,
}

impl Turns<'_> {
    fn is_cheap(&self) -> bool {
        self.len <= CHEAP || self.options.method == Method::Exact
    }

    fn add(&mut self, guesses: Vec<Guess>) -> Result<usize> {
        self.pool.add(guesses, if self.is_cheap() { FINE } else { ROUGH })
    }

    fn objective(&self, fit: &[Segment]) -> f64 {
        let loss: f64 = fit.iter().map(|segment| segment.loss).sum();
        match self.goal {
            _ if fit.len() > 1 && fit.iter().any(|own| own.rows().len() < self.options.min_size) => {
                f64::INFINITY
            }
            Goal::Penalty(penalty) => loss + penalty * fit.len() as f64,
            Goal::Segments(count) if count == fit.len() => loss,
            Goal::Segments(_) => f64::INFINITY,
        }
    }

    /// Takes the best that the pool holds, now that the segments between `bounds` are in it.
    fn choose(&mut self, bounds: &[usize]) -> Result<()> {
        let cheapest = match self.goal {
            Goal::Penalty(penalty) => self.pool.cheapest(self.len, penalty, self.options.min_size)?,
            Goal::Segments(_) => None,
        };
        let fit = self.pool.between(cheapest.as_deref().unwrap_or(bounds))?;
        if self.objective(&fit) < self.objective(&self.best) {
            self.best = fit;
        }
        Ok(())
    }

    /// Fits a segmentation. Tells whether any of its segments was new.
    fn offer(&mut self, breakpoints: &[usize]) -> Result<bool> {
        let bounds = bounds_of(breakpoints, self.len)?;
        let new = self.add(guesses_from(&bounds, &self.best)?)?;
        self.choose(&bounds).map(|()| new > 0)
    }

    /// The segments of a least-squares answer. Their means are the start where they are near enough to trust.
    fn guesses_of(&self, cut: &Cut, base: &[Segment]) -> Result<Vec<Guess>> {
        let mut guesses = guesses(&bounds_of(&cut.breakpoints, self.len)?, &cut.levels)?;
        for ([start, end], levels) in &mut guesses {
            let own = &base[holder(base, start.midpoint(*end))];
            if own.divergence(levels) > 1.0 {
                levels.clone_from(&own.levels);
            }
        }
        Ok(guesses)
    }

    /// Adds what least squares proposes at `base`. Gives the places that it considered, and the rival segments.
    fn approximate(&mut self, base: &[Segment]) -> Result<(Vec<usize>, Vec<[usize; 2]>)> {
        let Self { goal, penalty, len, .. } = *self;
        let Pool { runtime, channels, .. } = self.pool;
        let working = Working::at(runtime, channels, base, COSTLY * penalty)?;
        let further = FURTHER.map(|share| reduced(penalty, share, base[0].levels.len()));
        let (cuts, mut places) =
            working.propose(runtime, goal, &further, Options { method: Method::Refined, ..self.options })?;
        let near = Neighbourhood { fit: base, penalty, open: Vec::new() };
        let mut proposed = self.guesses_of(&cuts[0], base)?;
        for cut in &cuts[1..] {
            let fewer = cut.breakpoints.len() < cuts[0].breakpoints.len();
            let wanted =
                self.guesses_of(cut, base)?.into_iter().zip(cut.levels.chunks_exact(base[0].levels.len()));
            proposed.extend(
                wanted.filter(|(guess, means)| fewer || near.is_novel(guess.0, means)).map(|own| own.0),
            );
        }
        for &row in &working.outliers {
            memory::push(&mut proposed, ([row, row + 1], base[holder(base, row)].levels.clone()))?;
            let spans = [
                row.saturating_sub(self.options.min_size - 1),
                row.saturating_add(self.options.min_size).min(len),
            ];
            memory::extend(&mut places, &spans)?;
        }
        drop(working);
        let rivals = memory::collect(
            proposed.iter().map(|guess| guess.0).chain(self.best.iter().map(|own| own.ends)),
        )?;
        self.add(proposed)?;
        self.choose(&bounds_of(&cuts[0].breakpoints, len)?)?;
        Ok((places, rivals))
    }

    /// Tries every place with levels from the whole range, or under a number of segments all of `places`.
    fn tabulate(&mut self, places: &[usize]) -> Result<()> {
        let Self { goal, len, options: Options { min_size, .. }, .. } = *self;
        let Pool { runtime, channels, .. } = self.pool;
        let bounds = match self.options.is_exhaustive(len) {
            true => memory::collect(0..len + 1)?,
            false => sorted(places.iter().copied().chain(self.best.iter().flat_map(|own| own.ends)))?,
        };
        let chosen = match channels {
            [only] if only.convex && only.predictors() == 1 => tabulated::choose(
                runtime,
                only,
                &bounds,
                &self.pool.nodes(&self.best, 0, 0, &bounds, GLIMPSE)?,
                goal,
                min_size,
            )?,
            _ => {
                let mut anchors =
                    Neighbourhood::new(&self.best, self.penalty, |_| true)?.anchors([].iter())?;
                let whole =
                    self.pool.fit(&guesses_from(&[0, len], &self.best)?, GLIMPSE, false)?.swap_remove(0);
                anchors.push(Anchor { window: [0, len], levels: whole.levels, channel: None });
                for (index, (_, places)) in placed(channels).enumerate().filter(|own| own.1.1.len() == 1) {
                    let nodes =
                        self.pool.nodes(&self.best, index, places.start, &bounds, GLIMPSE)?.into_iter();
                    anchors.extend(nodes.map(|node| Anchor {
                        window: [0, len],
                        levels: vec![node],
                        channel: Some(index),
                    }));
                }
                let effort =
                    if self.options.method == Method::Exact { Effort::Exact } else { Effort::Linear };
                self.among(&anchors, bounds.into_iter(), Some(effort))?
            }
        };
        chosen.map_or(Ok(()), |chosen| self.offer(&chosen).map(drop))
    }

    fn among(
        &self,
        anchors: &[Anchor],
        places: impl Iterator<Item = usize>,
        effort: Option<Effort>,
    ) -> Result<Option<Vec<usize>>> {
        let ends =
            self.best.iter().flat_map(|own| own.ends).chain(anchors.iter().flat_map(|anchor| anchor.window));
        let curiosity = if self.is_cheap() { CURIOSITY * self.penalty } else { 0.0 };
        let bounds = sorted(places.chain(ends))?;
        let effort = effort.unwrap_or(Effort::affordable(&bounds));
        let costs = Anchored::new(&self.pool, anchors, bounds, self.penalty, curiosity)?;
        self.goal.among(self.pool.runtime, &Pelt(&costs), self.options.min_size, effort)
    }

    /// Moves, adds and drops breakpoints by the loss itself, round after round near the last changes.
    fn polish(&mut self, places: &[usize], mut rivals: Vec<[usize; 2]>) -> Result<()> {
        let (penalty, mut stable) = (self.penalty, HashSet::new());
        let counted = matches!(self.goal, Goal::Segments(_));
        let convex = self.pool.channels.iter().all(|channel| channel.convex);
        let widening = if self.is_cheap() && !convex { CONCAVE_WIDENING } else { 1.0 };
        for _ in 0..MOST_ROUNDS[usize::from(self.is_cheap())] {
            let (fit, before) = (self.best.clone(), self.objective(&self.best));
            let near = Neighbourhood::new(&fit, penalty, |own| !stable.contains(&own.ends))?;
            let unions = memory::collect(near.unions())?;
            memory::extend(&mut rivals, &memory::collect(unions.iter().map(|guess| guess.0))?)?;
            self.add(unions)?;
            rivals.sort_unstable();
            rivals.dedup();
            let mut anchors = near.anchors(rivals.iter().map(|ends| &self.pool.segments[ends]))?;
            if counted {
                // The search over penalties needs a finite cost for every segment.
                anchors.push(Anchor { window: [0, self.len], levels: fit[0].levels.clone(), channel: None });
            }
            let tried = places
                .iter()
                .chain(rivals.as_flattened())
                .copied()
                .filter(|&place| near.around(place).is_some());
            let Some(chosen) = self.among(&anchors, tried.chain(near.shifts(widening).flatten()), None)?
            else {
                break;
            };
            let new = self.offer(&chosen)?;
            let gain = before - self.objective(&self.best);
            if (!new && gain <= 0.0) || (!self.is_cheap() && gain < WORTHWHILE * penalty * fit.len() as f64) {
                break;
            }
            if !self.is_cheap() && !counted {
                let proposed: HashSet<[usize; 2]> =
                    bounds_of(&chosen, self.len)?.windows(2).map(|ends| [ends[0], ends[1]]).collect();
                stable = fit.iter().map(|own| own.ends).filter(|ends| proposed.contains(ends)).collect();
            }
        }
        Ok(())
    }

    /// Whether the approximation at `base` was too far off to be trusted.
    fn has_left(&self, base: &[Segment]) -> bool {
        self.best.iter().filter(|own| own.rows().len() > BRIEF).any(|own| {
            let each = own.divergence(&base[holder(base, own.middle())].levels);
            each > 1.0 && each * own.rows().len() as f64 > PLAIN * self.penalty
        })
    }

    fn refine(&mut self) -> Result<()> {
        let straight = self.pool.channels.iter().any(|channel| channel.contrast.may_be_straight());
        for round in 0..MOST_APPROXIMATIONS {
            let before = self.objective(&self.best);
            let base =
                if straight && round == 0 { without_excursions(&self.best) } else { self.best.clone() };
            let (places, rivals) = self.approximate(&base)?;
            if self.options.is_exhaustive(self.len) || matches!(self.goal, Goal::Segments(2..)) {
                self.tabulate(&places)?;
            } else if self.is_cheap() && matches!(self.pool.channels, [only] if only.kinked) {
                // The mean curvature misjudges how far a level follows its breakpoint, and a table does not.
                let near = Neighbourhood::new(&self.best, self.penalty, |_| true)?;
                let wide = sorted(places.iter().copied().chain(near.shifts(TABLE_WIDENING).flatten()))?;
                self.tabulate(&wide)?;
            }
            self.polish(&places, rivals)?;
            let gained = before - self.objective(&self.best) > GLIMPSE.tolerance;
            if !(if self.is_cheap() { gained } else { self.has_left(&base) }) {
                break;
            }
        }
        Ok(())
    }

    /// The paper's iteration on the approximation, twice over. Tells whether it converged.
    fn ridge(&mut self) -> Result<bool> {
        let (runtime, channels, mut converged) = (self.pool.runtime, self.pool.channels, true);
        for _ in 0..2 {
            let working = Working::at(runtime, channels, &self.best, f64::INFINITY)?;
            let cut = working.propose(runtime, self.goal, &[], self.options)?.0.swap_remove(0);
            let guesses = guesses_from(&bounds_of(&cut.breakpoints, self.len)?, &self.best)?;
            (self.best, converged) = (self.pool.fit(&guesses, FINE, true)?, cut.converged);
        }
        Ok(converged)
    }
}

fn sorted(places: impl Iterator<Item = usize>) -> Result<Vec<usize>> {
    let mut all = Vec::new();
    places.into_iter().try_for_each(|place| memory::push(&mut all, place))?;
    all.sort_unstable();
    all.dedup();
    Ok(all)
}

/// The loss leaves out the contrasts' constants.
pub fn search(
    runtime: &Runtime,
    channels: &[Channel],
    len: usize,
    pilot: &Pilot,
    goal: Goal,
    options: Options,
) -> Result<Cut> {
    let penalty = match goal {
        Goal::Penalty(penalty) => penalty.max(1e-12),
        Goal::Segments(_) => 2.0 * (len as f64 + 1.0).ln(),
    };
    let pool = Pool { runtime, channels, bearings: &pilot.bearings, segments: Default::default() };
    let mut turns = Turns { pool, goal, options, len, penalty, best: Vec::new() };
    let bounds = bounds_of(&pilot.breakpoints, len)?;
    turns.pool.add(
        guesses(&bounds, &pilot.levels)?,
        Precision { most_steps: FINE.most_steps, ..if turns.is_cheap() { FINE } else { ROUGH } },
    )?;
    turns.best = turns.pool.between(&bounds)?;
    if turns.best.iter().any(|segment| !segment.loss.is_finite()) {
        refuse!("the contrast is not finite at its starting value; check y and offset");
    }
    let converged = match (options.method, goal) {
        (_, Goal::Segments(1)) => turns.offer(&[]).map(|_| true)?,
        (Method::Ar, _) => turns.ridge()?,
        _ => turns.refine().map(|()| true)?,
    };
    let cut =
        turns.pool.finish(&memory::collect(turns.best.iter().map(|own| (own.ends, own.levels.clone())))?)?;
    Ok(Cut { converged: converged && cut.converged, ..cut })
}
