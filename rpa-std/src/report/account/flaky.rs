//! What there is to tell of a flaky search's endings.

use rpa_core::{FlakyStatus, Verdict};

use super::{Account, Item, ids};
use crate::model::id::CommitId;
use crate::model::outcome::Belief;
use crate::model::text::percent;
use crate::report::explain;

impl Account<'_> {
    pub(super) fn belief(&mut self, belief: &Belief) {
        let outcome = self.outcome;
        match belief.status {
            FlakyStatus::Found => self.blame(outcome.terms.title, &belief.likeliest),
            FlakyStatus::NoCulprit => self.no_culprit(belief),
            FlakyStatus::NeverFailed => {
                let (runs, sure) = (explain::runs(outcome, belief), percent(belief.confidence));
                let because = format!(
                    "It {runs}. A bug that shows 3 times in 100 would have shown, with a chance of {sure}."
                );
                return self.none("No finding", "the test never failed", because);
            }
            FlakyStatus::Ambiguous => self.ambiguous(&belief.suspects),
            _ => {
                self.open("No finding", "nothing is sure enough after this many runs");
                self.tips("for");
            }
        }
        self.grounds(belief);
        self.failure(belief.culprit().unwrap_or(&self.explanation.tip));
        if let Some(parent) = &belief.failing_parent {
            self.behind(parent, belief.first_failure.as_deref());
        }
    }

    fn no_culprit(&mut self, belief: &Belief) {
        let outcome = self.outcome;
        let same = match outcome.measure {
            Some(_) if belief.after.level().is_some_and(|it| outcome.measured.is_cut_short(it)) => {
                "the test times out as often"
            }
            Some(_) => "the value is the same",
            None => "the test fails as often",
        };
        let has_ends = outcome.old_ends().next().is_some();
        let behind = outcome.history.ancestry([&self.explanation.tip]);
        let is_aside = outcome.measure.is_some() && !outcome.old_ends().all(|end| behind.has(end));
        let oldest = match has_ends {
            true if is_aside => format!("at the fork from {}", ids(outcome.old_ends())),
            true => format!("on {}", ids(outcome.old_ends())),
            false => "on the oldest commits".into(),
        };
        self.open(outcome.terms.none, format!("{same} {oldest} as on the tip"));
        self.tips("for");
        if has_ends {
            let word = outcome.word(Verdict::Good);
            self.field(
                "note",
                format!("The search stopped at what was given as {word}. The change may be older."),
            );
        }
    }

    /// What the finding rests on.
    pub(super) fn grounds(&mut self, belief: &Belief) {
        let outcome = self.outcome;
        self.field("sure", percent(belief.confidence));
        self.field("runs", explain::runs(outcome, belief));
        let others = explain::runners_up(belief).filter(|(_, share)| *share >= 0.001);
        let others =
            others.map(|(commit, share)| explain::likely(*share, &self.titled(commit), None));
        let name = if belief.status == FlakyStatus::Undecided { "likely" } else { "or else" };
        self.lines(name, others.collect::<Vec<_>>());
    }

    fn behind(&mut self, parent: &CommitId, first_failure: Option<&Belief>) {
        self.field("parent", format!("{} fails in another way", parent.short()));
        let Some(first) = first_failure else {
            self.lines("", self.outcome.other_failure(parent).unwrap_or_default().to_vec());
            let note =
                "The tip's failure begins here. The bug may be older, behind the other failure.";
            return self.field("note", note);
        };
        self.failure_of_parent(parent);
        self.items.push(Item::End);
        match first.culprit() {
            Some(commit) => self.heading("First failure", commit),
            None => self.first_failure_among(&first.suspects),
        }
        self.grounds(first);
    }
}
