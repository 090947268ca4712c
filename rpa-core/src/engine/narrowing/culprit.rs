//! Which findings can be narrowed, and what their search has shown of the test.

use alloc::vec::Vec;

use super::repeats::Behaviour;
use crate::engine::log::{Entry, Seen};
use crate::engine::{Belief, Ending, Engine, Explanation, Goal, History, Mode, Recheck};
use crate::flaky::RAREST;
use crate::{Commit, Sample, Status};

/// A commit that broke a tip, and a parent of it where the test passes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Culprit<Id> {
    /// The commit.
    pub commit: Id,
    /// The parent that its pieces are taken against.
    pub parent: Id,
    /// The tip.
    pub tip: Id,
    pub(super) tests: Vec<u64>,
    pub(super) behaviour: Behaviour,
    /// The same on the tip, whose numbers later commits may have moved.
    pub(super) behaviour_at_tip: Behaviour,
    /// The command itself passed on the parent.
    pub(super) has_parent_passed: bool,
    /// Other tests fail for other reasons, so the command cannot be expected to pass as a whole.
    pub(super) has_other_failures: bool,
    pub(super) rechecks: bool,
}

impl<H: History> Engine<H> {
    /// What to [narrow](super::Narrowing), if `explanation` blames one commit for breaking a test
    /// that passes on a parent.
    pub fn culprit(&self, explanation: &Explanation<H::Id>) -> Option<Culprit<H::Id>> {
        let history = self.history().filter(|_| self.settings.goal == Goal::Breakage)?;
        let tip = history.number_of(&explanation.tip)?;
        let (commit, parent, [behaviour, behaviour_at_tip]) = match &explanation.ending {
            Ending::Found(finding) if finding.status == Status::Found => {
                (&finding.bad, finding.good.as_ref()?, [Behaviour::Steady; 2])
            }
            Ending::Flaky(belief) if belief.failing_parent.is_none() => {
                let parent = history.parents(history.number_of(belief.culprit()?)?).next()?;
                (&belief.likeliest, history.id_of(parent)?, self.behaviours(belief, tip)?)
            }
            _ => return None,
        };
        let on_parent = self.log.last(history.number_of(parent)?);
        let passes = |entry: &Entry| entry.is_by_command() && matches!(entry.seen, Seen::Good);
        Some(Culprit {
            commit: commit.clone(),
            parent: parent.clone(),
            tip: explanation.tip.clone(),
            tests: explanation.tests.clone(),
            has_parent_passed: behaviour == Behaviour::Steady && on_parent.is_some_and(passes),
            has_other_failures: !explanation.others.is_empty()
                || on_parent.is_some_and(|entry| entry.failure().is_some()),
            behaviour,
            behaviour_at_tip,
            rechecks: self.settings.recheck != Recheck::Never,
        })
    }

    /// On the culprit, and on `tip`.
    fn behaviours(&self, belief: &Belief<H::Id>, tip: Commit) -> Option<[Behaviour; 2]> {
        let (before, after) = (belief.before, belief.after);
        match self.settings.mode {
            Mode::Steady => None,
            Mode::Flaky { confidence } => {
                // Both rates lean toward each other, since they were taken from few runs.
                let rate = |sample: Sample, failures: f64| {
                    (f64::from(sample.failures()) + failures) / f64::from(sample.runs() + 2)
                };
                let with_bug = rate(after, 0.5).max(RAREST);
                let without = rate(before, if before.failures() > 0 { 1.0 } else { 0.02 });
                let without = without.min(with_bug / 2.0);
                Some([Behaviour::Flaky { without, with_bug, confidence }; 2])
            }
            Mode::Measure { confidence } => {
                let (without, with_bug) = (before.level()?, after.level()?);
                let spread = before.spread()?.max(after.spread()?);
                let of_tip = self.median_value(tip).unwrap_or(with_bug);
                let ratio = of_tip / with_bug;
                // A later change may have added to the number or scaled it, so the cure is held
                // to the smaller of the two gains.
                let step = (with_bug - without) * if ratio > 0.0 { ratio.min(1.0) } else { 1.0 };
                let levels = [(without, with_bug), (of_tip - step, of_tip)];
                let measured = |(without, with_bug)| Behaviour::Measured {
                    without,
                    with_bug,
                    spread,
                    confidence,
                };
                Some(levels.map(measured))
            }
        }
    }

    fn median_value(&self, commit: Commit) -> Option<f64> {
        let value = |entry: &Entry| if let Seen::Value(it) = entry.seen { Some(it) } else { None };
        let mut values: Vec<f64> = self.log.on(commit).filter_map(value).collect();
        values.sort_unstable_by(f64::total_cmp);
        values.get(values.len() / 2).copied()
    }
}
