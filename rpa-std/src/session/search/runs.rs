//! What each stored verdict counts for in a flaky search.

use std::collections::HashSet;

use rpa_core::{Commit, Verdict};

use super::Input;
use crate::model::entry::{Failure, TestResult};
use crate::store::{Fact, Source};

pub struct Run {
    pub commit: Commit,
    pub verdict: Verdict,
    pub value: Option<f64>,
}

pub struct Runs<'a> {
    input: Input<'a>,
    counted: Vec<(Commit, Fact<'a>)>,
    /// Verdicts that may be of another test. They say where to look, and no finding rests on them.
    pub hints: Vec<Run>,
}

fn run(commit: Commit, fact: &Fact<'_>) -> Run {
    Run { commit, verdict: fact.said.into(), value: fact.value }
}

impl<'a> Runs<'a> {
    pub fn new(input: Input<'a>) -> Self {
        let facts = input.journal.facts();
        let by_command =
            input.is_live || facts.last().is_some_and(|one| one.source == Source::Test);
        // A person cannot vouch for a command.
        let is_unproven = by_command && input.journal.never_given().is_some();
        let is_hint = |(_, fact): &(Commit, Fact<'_>)| match fact.source {
            _ if fact.said == TestResult::Skip => false,
            Source::Imported => input.journal.command.is_some(),
            source => source == Source::Hand && is_unproven,
        };
        let (hints, counted): (Vec<_>, Vec<_>) = (facts.iter())
            .filter(|fact| !matches!(fact.source, Source::End | Source::Vouched))
            .filter_map(|&fact| Some((input.history.id(fact.commit)?, fact)))
            .partition(is_hint);
        Self { input, counted, hints: hints.iter().map(|(at, fact)| run(*at, fact)).collect() }
    }

    /// The runs, in the search for `failure`. Another failure is a run that did not show the bug,
    /// unless it may be hiding it: on a commit that shows nothing else, after one that has the bug.
    pub fn of(&self, failure: &Failure) -> Vec<Run> {
        let plain = || self.tested().filter(|(_, fact)| !failure.differs(fact.log));
        let testable: HashSet<Commit> = plain().map(|&(commit, _)| commit).collect();
        let failing = plain().filter(|(_, fact)| fact.said == TestResult::Bad);
        let after_bug = self.input.history.descent(failing.map(|&(commit, _)| commit));
        let mut retried = HashSet::new();
        let runs = self.counted.iter().filter_map(|&(commit, ref fact)| {
            let verdict = match failure.differs(fact.log) {
                false => return Some(run(commit, fact)),
                true if self.input.journal.plan.find_fix => Verdict::Skip,
                true if !after_bug[commit as usize] || testable.contains(&commit) => Verdict::Good,
                // Once may be chance, and a skip would be final.
                true if retried.insert(commit) => return None,
                true => Verdict::Skip,
            };
            Some(Run { commit, verdict, value: None })
        });
        runs.collect()
    }

    pub fn has_passed(&self, commit: Commit) -> bool {
        self.counted.iter().any(|(at, fact)| *at == commit && fact.said == TestResult::Good)
    }

    /// The share of the runs on `commit` that fail in another way than `failure`.
    pub fn share_of_others(&self, commit: Commit, failure: &Failure) -> f64 {
        let runs = || self.tested().filter(|(at, _)| *at == commit);
        let others = runs().filter(|(_, fact)| failure.differs(fact.log)).count();
        others as f64 / runs().count().max(1) as f64
    }

    fn tested(&self) -> impl Iterator<Item = &(Commit, Fact<'a>)> {
        self.counted.iter().filter(|(_, fact)| fact.said != TestResult::Skip)
    }
}
