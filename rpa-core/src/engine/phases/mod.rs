//! The rules of a search, one module for each.
//!
//! After every observation the phases run again from the top, on the whole log. `find` and `flaky`
//! give each tip a first ending. Each review then returns that ending, returns a better one, or
//! puts what it lacks on the agenda and waits. A new rule is a new review in one of the lists below.

mod behind;
mod case;
mod ends;
mod find;
mod fix;
mod flaky;
mod flaky_runs;
mod latest;
mod never_passed;
pub mod range;
mod recheck;
mod repeat;
mod several_tests;
mod shallow;
mod steps;
mod strict;
mod trust;

use alloc::vec::Vec;

use case::Case;

use super::context::{Context, Flow, Waiting};
use super::{Conclusion, Doubt, Ending, Explanation, Goal, Mode};
use crate::{Commit, Verdict};

type Search = fn(&mut Context<'_>) -> Vec<(Case, Ending<Commit>)>;
type Review = fn(&mut Context<'_>, &mut Case, Ending<Commit>) -> Flow<Ending<Commit>>;

const OF_A_BREAKAGE: &[Review] = &[
    latest::review,
    strict::review_message,
    strict::review_values,
    behind::review,
    // Looking behind another failure may lead to an older commit, whose values differ.
    strict::review_values,
    never_passed::review,
    shallow::review,
    trust::review,
    recheck::review,
];
const OF_A_FIX: &[Review] = &[shallow::review, trust::review, recheck::review];
const OF_A_FLAKY_SEARCH: &[Review] = &[shallow::review, trust::review, repeat::review];

pub fn decide(cx: &mut Context<'_>) -> Conclusion<Commit> {
    let settings = cx.settings;
    let all_tips = |ending: Ending<Commit>| {
        settings.tips.iter().map(|&tip| Explanation::new(tip, ending.clone())).collect()
    };
    let mut explanations: Vec<_> = match (settings.mode, settings.goal) {
        _ if !settings.has_begun() => all_tips(Ending::Pending(None)),
        _ if ends::nothing_builds(cx) => all_tips(Ending::Doubtful(Doubt::NothingBuilds)),
        (Mode::Steady, Goal::Breakage) => explain(cx, find::breakages, OF_A_BREAKAGE),
        (Mode::Steady, Goal::Fix) => explain(cx, find::fixes, OF_A_FIX),
        _ => explain(cx, flaky::search, OF_A_FLAKY_SEARCH),
    };

    let is_skipped = |branch: &Commit| {
        cx.log.verdict(*branch) == Some(Verdict::Skip)
            && !settings.tips.contains(branch)
            && !settings.ends.contains(branch)
    };
    let mut skipped_branches: Vec<_> =
        settings.branches.iter().copied().filter(is_skipped).collect();
    if explanations.is_empty() {
        // An empty result would read as "all is well".
        let doubt = |branch| Explanation::new(branch, Ending::Doubtful(Doubt::SkippedBranch));
        explanations.extend(skipped_branches.drain(..).map(doubt));
    }
    let has_contradiction = cx.is_for_report && trust::has_contradiction(cx, &explanations);
    let last_flaky = cx.searches.flaky.current.last_mut().filter(|_| cx.is_for_report);
    let probabilities = last_flaky.map(|last| last.core.suspects().collect()).unwrap_or_default();
    Conclusion { explanations, skipped_branches, has_contradiction, probabilities }
}

fn explain(cx: &mut Context<'_>, search: Search, reviews: &[Review]) -> Vec<Explanation<Commit>> {
    let mut explanations = Vec::new();
    for (mut case, ending) in search(cx) {
        let reviewed =
            reviews.iter().try_fold(ending, |ending, review| review(cx, &mut case, ending));
        explanations.push(case.close(reviewed.unwrap_or_else(Waiting::into_ending)));
    }
    several_tests::combine(cx, explanations)
}

impl Waiting {
    fn into_ending(self) -> Ending<Commit> {
        Ending::Pending(self.0)
    }
}
