//! All subsets, by branch and bound: no subset of a model has a lower loss than the model.

use super::problem::{Model, Problem};
use super::refined;
use super::refit::Accuracy;
use super::scoring::TIE;
use super::table::Table;
use super::working_set::WorkingSet;
use crate::{Result, refuse};

/// The most units for least squares on more rows than columns, and for all else.
const MOST_UNITS: (usize, usize) = (40, 25);

struct Tree<'a> {
    problem: &'a Problem<'a>,
    best: Model,
    /// The least charge for any size from each on.
    least_charges: Vec<f64>,
}

impl Tree<'_> {
    /// The table tracks which columns are independent, and for least squares also the fit.
    fn fit(&self, table: &Table, near: &Model) -> Result<Model> {
        let model = table.model();
        if self.problem.is_plain_least_squares() {
            return Ok(model);
        }
        self.problem.refit(
            &Model { beta: near.coefficients_of(&model.columns), ..model },
            None,
            Accuracy::SEARCH,
        )
    }

    fn may_win(&self, loss: f64, kept: usize) -> bool {
        self.least_charges
            .get(kept)
            .is_some_and(|charge| self.problem.scoring.contrast(loss) + charge < self.best.score - TIE)
    }

    /// Visits the subsets of `table`'s model that lack only `free` units, and so keep `kept` others.
    fn visit(&mut self, table: &Table, fit: &Model, free: &[usize], kept: usize) -> Result<()> {
        if fit.score < self.best.score - TIE {
            let fit = table.set.refit(fit, f64::INFINITY)?;
            if fit.score < self.best.score - TIE {
                self.best = fit;
            }
        }
        // Under bounds, a unit that the others span can still lower the loss.
        let hides = self.problem.limits.is_some() && table.model().units.len() < table.members.len();
        if !hides && !self.may_win(fit.loss, kept) {
            return Ok(());
        }
        let mut children = Vec::new();
        for &unit in free {
            self.problem.runtime.check()?;
            let mut child = table.try_clone()?;
            child.remove(unit);
            children.push((self.fit(&child, fit)?, child, unit));
        }
        // The largest subtrees lack the most useful units, so that their bounds cut them off.
        children.sort_by(|a, b| b.0.loss.total_cmp(&a.0.loss));
        let order: Vec<usize> = children.iter().map(|child| child.2).collect();
        for (place, (fit, child, _)) in children.iter().enumerate().rev() {
            self.visit(child, fit, &order[place + 1..], kept + place)?;
        }
        Ok(())
    }
}

pub fn search<'a>(problem: &'a Problem) -> Result<WorkingSet<'a>> {
    let (count, columns) = (problem.units.count(), problem.units.column_count());
    let quadratic = problem.is_plain_least_squares();
    let most = if quadratic && (columns as f64) < problem.n { MOST_UNITS.0 } else { MOST_UNITS.1 };
    if count > most {
        refuse!(
            "method='exact' takes at most {most} candidate columns or groups here, but there are {count}; use method='refined'"
        );
    }
    let best = refined::search(problem, problem.null.clone())?.centre;
    // The null fit's curvature shows collinearity plainly, where a separating fit's would vanish.
    let mut set = WorkingSet::new(problem, 0..count, if quadratic { &best } else { &problem.null })?;
    let mut least_charges: Vec<f64> = (0..=columns).map(|size| problem.scoring.charge(size)).collect();
    (0..columns)
        .rev()
        .for_each(|size| least_charges[size] = least_charges[size].min(least_charges[size + 1]));
    let mut tree = Tree { problem, best, least_charges };
    let (mut full, units) = (Table::unbounded(&set)?, (0..count).collect::<Vec<_>>());
    units.iter().for_each(|&unit| full.add(unit));
    let fit = tree.fit(&full, &tree.best)?;
    tree.visit(&full, &fit, &units, 0)?;
    set.recentre(&tree.best)?;
    Ok(set)
}
