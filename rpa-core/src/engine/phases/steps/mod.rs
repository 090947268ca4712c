//! The search of numbers: every step between the ends, and the drifts that have no culprit.
//!
//! A flaky search finds one step, and takes for granted that there is just one. So its answer is
//! only a candidate, which must show a step from its parent in fresh runs. If it does, the history
//! on each side is searched in turn, wherever its ends still differ. If it does not, the span is
//! halved until its change lies in one commit, or has proved to be spread over many.
//!
//! The runs are read in their order, and each question is settled by the first runs that suffice.
//! Later runs never reopen it, so the phase takes the same way each time that it runs from the top.

mod compare;
mod course;
mod halve;
mod locate;
mod span;
mod values;

use alloc::vec::Vec;

use span::Span;
use values::{Level, Values};

use super::case::Case;
use crate::engine::context::{Context, Flow};
use crate::engine::sub_search::flaky::{Run, Start};
use crate::engine::{Belief, Ending};
use crate::{Commit, FlakyOptions, FlakyStatus};

/// The ends are run first, until this many runs agree. Every later question is about their levels.
const RUNS_ON_ENDS: usize = 3;
/// A commit that makes less than this share of a span's change is part of a drift.
const STEP_SHARE: f64 = 0.125;
/// A change is too small to look for if it is below both these shares: of the greatest change so
/// far, and of the value itself.
const NEGLIGIBLE: [f64; 2] = [0.1, 0.05];

/// A step or a drift, between two commits that have values.
#[derive(Clone)]
struct Found {
    from: Commit,
    to: Commit,
    size: f64,
    step: Option<Belief<Commit>>,
}

enum Task {
    /// Find a step in a span, if its ends differ.
    Explain(Span),
    /// Go on halving a span.
    Halve(halve::Piece),
}

struct Survey<'s, 'a> {
    cx: &'s mut Context<'a>,
    /// How the search of the whole range starts.
    whole: &'s Start,
    confidence: f64,
    values: Values<'s>,
    /// The last is done first, and so the newest.
    tasks: Vec<Task>,
    found: Vec<Found>,
    /// How many candidates showed no step.
    misses: usize,
}

pub fn explain(
    cx: &mut Context<'_>,
    case: &mut Case,
    mut whole: Start,
    runs: &[Run],
) -> Flow<Ending<Commit>> {
    whole.ends = span::old_ends(cx, whole.from, &whole.ends);
    let (confidence, values, tasks, found) =
        (whole.confidence, Values::new(runs), Vec::new(), Vec::new());
    let mut survey = Survey { cx, whole: &whole, confidence, values, tasks, found, misses: 0 };
    let searched = survey.search();
    let (course, has_change) = (survey.course(), !survey.found.is_empty());
    let newest_step = course.changes.iter().find_map(|change| change.step.clone());
    case.course = has_change.then_some(course);
    let first = searched?;
    Ok(match newest_step {
        Some(step) => Ending::Flaky(step),
        None if has_change => Ending::NoStep,
        None => Ending::Flaky(first),
    })
}

impl Survey<'_, '_> {
    /// Returns what to say if no change was found.
    fn search(&mut self) -> Flow<Belief<Commit>> {
        let (tip, whole) = (self.whole.from, Span { old: None, new: self.whole.from });
        // The tip goes alone, since a command that gives no value there is taken for broken.
        self.measure(&[tip], 1)?;
        let old_end = self.old_end(tip);
        let ends = Vec::from_iter(old_end.into_iter().chain([tip]));
        self.measure(&ends, RUNS_ON_ENDS)?;
        let is_unsure = |level: Option<Level>| level.is_some_and(|it| it.support < RUNS_ON_ENDS);
        while ends
            .iter()
            .any(|&end| !self.values.is_skipped(end) && is_unsure(self.values.level(end)))
            && self.refine(&ends)?
        {}

        let mut first = self.locate(whole)?;
        let behind = self.cx.ancestors(tip);
        while self.values.count_on(&behind) < FlakyOptions::DEFAULT_MAX_RUNS as usize
            && let Some(task) = self.tasks.pop()
        {
            match task {
                Task::Explain(span) => {
                    if self.shift(span, self.negligible(span.new))?.is_some() {
                        self.locate(span)?;
                    }
                }
                Task::Halve(piece) => self.halve(piece)?,
            }
        }
        if self.found.is_empty() && first.status == FlakyStatus::Undecided {
            // Each part may be too flat to show what the whole does.
            let shift = self.known_shift(whole);
            self.found.extend(shift.map(|shift| shift.into_drift()));
        }
        first.distance = self.cx.dag.distance(first.likeliest, tip);
        Ok(first)
    }

    /// Waits until each of `commits` has `count` values, or has shown that it gives none.
    fn measure(&mut self, commits: &[Commit], count: usize) -> Flow<()> {
        loop {
            let values = &self.values;
            let lacks = |&one: &Commit| !values.is_skipped(one) && values.on(one).len() < count;
            let mut lacking: Vec<Commit> = commits.iter().copied().filter(lacks).collect();
            if lacking.is_empty() {
                return Ok(());
            }
            lacking.sort_by_key(|&one| values.on(one).len());
            self.values.read_or_ask(self.cx, &lacking)?;
        }
    }

    /// The size below which a change near `commit` is not looked for.
    fn negligible(&self, commit: Commit) -> f64 {
        let direction = self.cx.settings.direction;
        let wanted = self.found.iter().filter(|found| direction.includes(found.size));
        let greatest = wanted.map(|found| found.size.abs()).fold(0.0, f64::max);
        let level = self.values.level(commit).map_or(0.0, |level| level.value.abs());
        let [of_greatest, of_level] = NEGLIGIBLE;
        (of_greatest * greatest).min(of_level * level)
    }
}
