//! The verdict on one undoing. A steady test gives it at once. Any other is run until the odds of
//! one answer against the other are high enough.

use alloc::vec;

use super::{Narrowing, NarrowingStep, Undoing, Waiting};
use crate::Verdict;
use crate::engine::failure::Likeness;
use crate::engine::{History, Observation};
use crate::flaky::math::ln;

/// A result rests on about this many verdicts, so each must be that much surer.
const VERDICTS: f64 = 5.0;
/// The most that one value moves the logarithm of the odds, so that no outlier decides.
const MOST_FOR_A_VALUE: f64 = 2.5;
/// An undoing that leaves this share of a step is no cure, if that is this many deviations too.
const LEFT_OF_A_STEP: f64 = 0.3;
const LEFT_IN_DEVIATIONS: f64 = 6.0;
const MOST_VALUES: usize = 20;
const MOST_RUNS: usize = 400;

/// What the test does without the bug, and with it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Behaviour {
    Steady,
    /// How often it fails.
    Flaky {
        without: f64,
        with_bug: f64,
        confidence: f64,
    },
    /// What it measures.
    Measured {
        without: f64,
        with_bug: f64,
        spread: f64,
        confidence: f64,
    },
}

impl Behaviour {
    /// The logarithm of how much likelier `run` is without the bug than with it.
    fn evidence(self, verdict: Verdict, run: &Observation) -> f64 {
        match (self, run) {
            (Self::Flaky { without, with_bug, .. }, _) => match verdict {
                Verdict::Good => ln((1.0 - without) / (1.0 - with_bug)),
                _ => ln(without / with_bug),
            },
            (Self::Measured { without, with_bug, spread, .. }, Observation::Value(value)) => {
                let whole = without - with_bug;
                let left = (LEFT_OF_A_STEP * whole.abs()).max(LEFT_IN_DEVIATIONS * spread);
                let step = left.min(whole.abs()) * whole.signum();
                let middle = without - step / 2.0;
                let spread = spread.max(step.abs() / 8.0).max(f64::MIN_POSITIVE);
                let evidence = (step / spread) * ((value - middle) / spread);
                if evidence.is_nan() {
                    0.0
                } else {
                    evidence.clamp(-MOST_FOR_A_VALUE, MOST_FOR_A_VALUE)
                }
            }
            _ => 0.0,
        }
    }
}

impl<Id: PartialEq> Undoing<Id> {
    pub(super) fn has_files_of(&self, other: &Self) -> bool {
        (&self.commit, &self.pieces, &self.pin) == (&other.commit, &other.pieces, &other.pin)
    }
}

impl<H: History + Clone> Narrowing<H> {
    /// None while it needs more runs. Where it must be fresh, no other run counts.
    pub(super) fn verdict(&self, undoing: &Undoing<H::Id>) -> Option<Verdict> {
        let behaviour = match undoing.commit == self.culprit.commit {
            true => self.culprit.behaviour,
            false => self.culprit.behaviour_at_tip,
        };
        let runs = self.runs.iter().filter(|run| run.undoing.has_files_of(undoing));
        let runs = runs.filter(|run| run.undoing.is_fresh || !undoing.is_fresh);
        let mut runs = runs.map(|run| (self.verdict_of_run(&run.observation), &run.observation));
        let (confidence, most) = match behaviour {
            Behaviour::Steady => return runs.next().map(|(verdict, _)| verdict),
            Behaviour::Flaky { confidence, .. } => (confidence, MOST_RUNS),
            Behaviour::Measured { confidence, .. } => (confidence, MOST_VALUES),
        };
        let enough = ln(VERDICTS / (1.0 - confidence));
        let (mut odds, mut balance) = (0.0, 0_i32);
        for (count, (verdict, run)) in (1..).zip(runs) {
            if verdict == Verdict::Skip {
                balance -= 1;
            } else {
                (odds, balance) = (odds + behaviour.evidence(verdict, run), balance + 1);
            }
            // A stray failure of another kind does not undo the runs that did work.
            if balance < 0 {
                return Some(Verdict::Skip);
            } else if odds.abs() >= enough || count >= most {
                return Some((odds >= enough).into());
            }
        }
        None
    }

    fn verdict_of_run(&self, run: &Observation) -> Verdict {
        match run {
            Observation::Pass | Observation::Value(_) => Verdict::Good,
            Observation::Fail(failure) => match failure.likeness(&self.wanted) {
                Likeness::Same | Likeness::SameMessage => Verdict::Bad,
                Likeness::Passed if self.culprit.has_other_failures => Verdict::Good,
                _ => Verdict::Skip,
            },
            Observation::Skip | Observation::BuildFailed => Verdict::Skip,
        }
    }

    /// The verdict on `undoing`, or the runs that it waits for.
    pub(super) fn await_verdict(
        &self,
        undoing: Undoing<H::Id>,
        room: usize,
    ) -> Result<Verdict, Waiting<H::Id>> {
        let copies = if self.culprit.behaviour == Behaviour::Steady { 1 } else { room };
        self.verdict(&undoing)
            .ok_or_else(|| Waiting::For(NarrowingStep::Try(vec![undoing; copies])))
    }
}
