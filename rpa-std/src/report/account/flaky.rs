//! What there is to tell of a flaky search's endings.

use rpa_core::{Commit, FlakyStatus, Verdict};

use super::{Account, Item};
use crate::model::outcome::{Behind, Belief};
use crate::model::text::percent;
use crate::report::explain;

impl Account<'_> {
    pub(super) fn belief(&mut self, belief: &Belief, tips: &[Commit]) {
        let (outcome, finding) = (self.outcome, &belief.finding);
        match finding.status() {
            FlakyStatus::Found => {
                let title = if outcome.finds_fix { "Fix" } else { "Culprit" };
                self.blame(title, finding.likeliest(), tips)
            }
            FlakyStatus::NoCulprit => self.no_culprit(tips),
            FlakyStatus::NeverFailed => {
                let (runs, sure) = (explain::runs(outcome, finding), percent(finding.confidence()));
                let because = format!(
                    "It {runs}. A bug that shows 3 times in 100 would have shown, with a chance of {sure}."
                );
                return self.none("No finding", "the test never failed", tips, because);
            }
            FlakyStatus::Ambiguous => self.ambiguous(&belief.suspects, tips),
            _ => {
                self.open("No finding", "nothing is sure enough after this many runs");
                self.tips("for", tips);
            }
        }
        self.grounds(belief);
        self.failure(tips);
        belief.behind.iter().for_each(|behind| self.behind(behind));
    }

    fn no_culprit(&mut self, tips: &[Commit]) {
        let outcome = self.outcome;
        let same = match outcome.measure {
            Some(_) => "the value is the same",
            None => "the test fails as often",
        };
        let ends = outcome.given.iter().filter(|&&(_, verdict)| verdict == Verdict::Good);
        let ends: Vec<Commit> = ends.map(|&(end, _)| end).collect();
        let oldest = if ends.is_empty() { "the oldest commits".into() } else { self.ids(&ends) };
        let title = if outcome.finds_fix { "No fix" } else { "No culprit" };
        self.open(title, format!("{same} on {oldest} as on the tip"));
        self.tips("for", tips);
        if !ends.is_empty() {
            let word = outcome.word(Verdict::Good);
            self.field(
                "note",
                format!("The search stopped at what was given as {word}. The change may be older."),
            );
        }
    }

    /// What the finding rests on.
    fn grounds(&mut self, belief: &Belief) {
        let (outcome, finding) = (self.outcome, &belief.finding);
        self.field("sure", percent(finding.confidence()));
        let name = if outcome.measure.is_some() { "value" } else { "runs" };
        self.field(name, explain::runs(outcome, finding));
        let others: Vec<String> = (belief.runners_up())
            .filter(|&(_, share)| share >= 0.001)
            .map(|(commit, share)| explain::likely(share, &self.titled(commit), None))
            .collect();
        let name = if finding.status() == FlakyStatus::Undecided { "likely" } else { "or else" };
        self.lines(name, others);
    }

    fn behind(&mut self, Behind { parent, passing_ended }: &Behind) {
        let outcome = self.outcome;
        self.field("parent", format!("{} fails in another way", self.ids(&[*parent])));
        let Some(earlier) = passing_ended else {
            self.lines("", outcome.other_failure(*parent).unwrap_or_default().to_vec());
            return self.field(
                "note",
                "The tip's failure begins here. The bug may be older, behind the other failure.",
            );
        };
        self.other_failure(*parent);
        self.items.push(Item::End);
        match earlier.finding.culprit() {
            Some(commit) => self.blame("Passing ended", commit, &[]),
            None => self.passing_ended_among(&earlier.suspects),
        }
        self.grounds(earlier);
    }
}
