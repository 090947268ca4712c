//! The search for a fix looks only at commits that had the bug: those that descend from a failing one.
//!
//! A branch forked before the bug passes without holding any fix. Whether a branch was forked
//! before it, the test of its merge base with a failing commit says.

use bitvec::vec::BitVec;
use rpa_core::{Commit, Graph, Status, Verdict};

use super::Input;
use super::steady::{self, Goal, Steady};
use crate::model::entry::TestResult;
use crate::model::error::Result;
use crate::model::history::History;
use crate::model::outcome::Ending;

/// `history` without the parents that never had the bug.
pub struct Affected<'a> {
    history: &'a History,
    had_bug: BitVec,
}

impl<'a> Affected<'a> {
    pub fn new(history: &'a History, failing: &[Commit]) -> Self {
        Self { history, had_bug: history.descent(failing.iter().copied()) }
    }
}

impl Graph for Affected<'_> {
    fn commit_count(&self) -> u32 {
        self.history.graph.commit_count()
    }

    fn parents(&self, commit: Commit) -> impl Iterator<Item = Commit> {
        self.history.graph.parents(commit).filter(|&parent| self.had_bug[parent as usize])
    }
}

/// Returns the leg, and the endings of the tips that it leaves out. Adds to `first` the merge bases
/// that are yet to be tested.
pub fn replay(
    input: Input<'_>,
    goal: &Goal<'_>,
    first: &mut Vec<Commit>,
) -> Result<(Steady, Vec<(Commit, Ending)>)> {
    let history = input.history;
    let mut whole = steady::replay(input, &history.graph, goal)?;
    let verdicts = whole.replay.verdicts.clone();
    let mut ends = input.ids(input.journal.ends(TestResult::Bad));
    ends.retain(|end| !whole.refuted.contains(end));
    let is_root = |(_, ending): &(Commit, Ending)| matches!(ending, Ending::Concluded(finding) if finding.status == Status::Root);
    // With no end to go by, it takes a passing root to show that some commits never had the bug.
    let trusts_any = ends.is_empty() && whole.endings(&[]).iter().any(is_root);
    let behind_ends = history.ancestry(ends.iter().copied());
    let fails = |&commit: &Commit| {
        verdicts[commit as usize] == Some(Verdict::Good)
            && (trusts_any || behind_ends[commit as usize])
    };
    let failing: Vec<Commit> = history.commits().filter(fails).chain(ends).collect();
    if failing.is_empty() {
        return Ok((whole, vec![]));
    }

    let graph = Affected::new(history, &failing);
    let bases = |commit: Commit| history.merge_bases(commit, &failing);
    let said = |commit: &Commit| verdicts[*commit as usize];
    let (mut tips, mut candidates, mut endings) =
        (goal.tips.to_vec(), goal.candidates.to_vec(), vec![]);
    let is_tip =
        |commit: &Commit| whole.tips.contains(commit) || said(commit) == Some(Verdict::Bad);
    for &tip in goal
        .tips
        .iter()
        .chain(goal.candidates)
        .filter(|tip| is_tip(tip) && !graph.had_bug[**tip as usize])
    {
        let bases = bases(tip);
        if bases.iter().any(|base| said(base) == Some(Verdict::Skip)) {
            return Ok((whole, vec![]));
        }
        let untested: Vec<Commit> =
            bases.iter().copied().filter(|base| said(base).is_none()).collect();
        endings.push((
            tip,
            if untested.is_empty() {
                Ending::Unaffected(bases.first().copied())
            } else {
                Ending::Pending(None)
            },
        ));
        first.extend(untested);
        [&mut tips, &mut candidates]
            .into_iter()
            .for_each(|commits| commits.retain(|&other| other != tip));
    }

    let mut leg =
        steady::replay(input, &graph, &Goal { tips: &tips, candidates: &candidates, ..*goal })?;
    leg.is_open();
    for (_, ending) in &mut leg.replay.endings {
        let Ending::Concluded(finding) = ending else { continue };
        // The fix may have come with a branch that was forked after the bug, but before the end.
        let merged = history
            .parents(finding.bad)
            .into_iter()
            .filter(|&parent| !graph.had_bug[parent as usize]);
        let bases: Vec<Vec<Commit>> = merged.map(bases).collect();
        finding.is_culprit &= bases.is_empty();
        let untested: Vec<Commit> =
            bases.concat().into_iter().filter(|base| said(base).is_none()).collect();
        if !untested.is_empty() {
            *ending = Ending::Pending(None);
            first.extend(untested);
        }
    }
    Ok((leg, endings))
}
