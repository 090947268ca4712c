//! One search of the core's, for a test that always says the same of a commit.

use rpa_core::{Commit, Graph, OwnedSearch, Verdict};

use super::Input;
use crate::model::error::{Result, from_core};
use crate::model::outcome::Ending;
use crate::session::plan;
use crate::session::replay::Replay;
use crate::store::{Fact, Source};

/// What one leg looks for.
pub struct Goal<'a> {
    pub tips: &'a [Commit],
    pub candidates: &'a [Commit],
    /// What a fact means here, if anything.
    pub verdict: &'a dyn Fn(&Fact<'_>, Commit) -> Option<Verdict>,
}

pub struct Steady {
    pub replay: Replay,
    /// The tips that no test has refuted.
    pub tips: Vec<Commit>,
    /// The old ends that a test has refuted.
    pub refuted: Vec<Commit>,
}

struct Answer {
    commit: Commit,
    verdict: Verdict,
    source: Source,
    is_test: bool,
}

/// Replays the verdicts in the order that they came. Of two on one commit, the later stands.
pub fn replay(input: Input<'_>, graph: &impl Graph, goal: &Goal<'_>) -> Result<Steady> {
    let Input { history, journal, .. } = input;
    let answer = |fact: &Fact<'_>| {
        let commit = history.id(fact.commit)?;
        Some(Answer {
            commit,
            verdict: (goal.verdict)(fact, commit)?,
            source: fact.source,
            is_test: fact.is_test(),
        })
    };
    let mut answers: Vec<Answer> = journal.facts().iter().filter_map(answer).collect();
    let mut verdicts = vec![None; history.commits().len()];
    for answer in answers.iter().filter(|answer| answer.source != Source::End) {
        let slot = &mut verdicts[answer.commit as usize];
        *slot = slot.filter(|_| answer.verdict == Verdict::Skip).or(Some(answer.verdict));
    }
    let stands = |commit: Commit, verdict: Verdict| {
        verdict == Verdict::Skip
            || verdicts[commit as usize].is_none_or(|last| last == verdict || last == Verdict::Skip)
    };
    let is_old_end =
        |answer: &Answer| answer.source == Source::End && answer.verdict == Verdict::Good;
    let refuted = answers
        .iter()
        .filter(|answer| is_old_end(answer) && !stands(answer.commit, answer.verdict));
    let refuted = refuted.map(|answer| answer.commit).collect();
    answers.retain(|answer| {
        stands(answer.commit, answer.verdict)
            && (answer.source != Source::End || is_old_end(answer))
    });
    let tips: Vec<Commit> =
        goal.tips.iter().copied().filter(|&tip| stands(tip, Verdict::Bad)).collect();

    // A person cannot vouch for a command, so it must confirm a kind of verdict that it has yet to give.
    let has_given = |verdict| {
        answers.iter().any(|answer| answer.source == Source::Test && answer.verdict == verdict)
    };
    let unproven = [Verdict::Good, Verdict::Bad]
        .map(|verdict| Some(verdict).filter(|_| input.is_live && !has_given(verdict)));
    let is_mark = |answer: &Answer| match answer.source {
        Source::Test => false,
        _ => !answer.is_test || unproven.contains(&Some(answer.verdict)),
    };
    let (marks, tests): (Vec<&Answer>, Vec<&Answer>) =
        answers.iter().partition(|answer| is_mark(answer));
    let mut marks: Vec<(Commit, Verdict)> =
        marks.iter().map(|mark| (mark.commit, mark.verdict)).collect();
    loop {
        let mut replay =
            Replay::new(begin(input, graph, &tips, goal.candidates, &marks)?, verdicts.clone());
        let mut overtaken = vec![];
        for &&Answer { commit, verdict, source, .. } in &tests {
            replay.next_query();
            let is_late =
                source == Source::Hand && verdict != Verdict::Skip && !replay.endings.is_empty();
            if is_late && !replay.core.needs(commit) && !marks.contains(&(commit, verdict)) {
                overtaken.push((commit, verdict));
            }
            replay.core.record(commit, verdict).map_err(from_core)?;
        }
        if overtaken.is_empty() {
            return Ok(Steady { replay, tips, refuted });
        }
        // What a person adds after a finding may change it, so it must be known from the start.
        marks.extend(overtaken);
    }
}

/// The search before any test. Skips among `marks` do not use up its limit.
fn begin(
    input: Input<'_>,
    graph: &impl Graph,
    tips: &[Commit],
    candidates: &[Commit],
    marks: &[(Commit, Verdict)],
) -> Result<OwnedSearch> {
    let plan = &input.journal.plan;
    let options = plan::options(plan)?.confirm_marks(input.journal.command.is_some());
    let begin = || {
        let mut core = OwnedSearch::new(graph, options)?;
        for (name, &weight) in &plan.weights {
            input.history.id(name).map(|commit| core.set_weight(commit, weight)).transpose()?;
        }
        tips.iter().try_for_each(|&tip| core.add_tip(tip))?;
        candidates.iter().try_for_each(|&tip| core.add_candidate(tip))?;
        marks.iter().try_for_each(|&(commit, verdict)| core.mark(commit, verdict))?;
        Ok(core)
    };
    begin().map_err(from_core)
}

impl Steady {
    /// Whether it needs another verdict.
    pub fn is_open(&mut self) -> bool {
        self.replay.next_query().is_some()
    }

    /// An ending for each tip, and for each of `candidates` that may be one.
    pub fn endings(&mut self, candidates: &[Commit]) -> Vec<(Commit, Ending)> {
        self.replay.next_query();
        let may_be_tip = |commit: &Commit| {
            matches!(self.replay.verdicts[*commit as usize], None | Some(Verdict::Bad))
        };
        let tips: Vec<Commit> = self
            .tips
            .iter()
            .copied()
            .chain(candidates.iter().copied().filter(may_be_tip))
            .collect();
        self.replay.endings_for(&tips)
    }
}
