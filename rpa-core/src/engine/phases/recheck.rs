//! Runs the command again on the two sides of a finding, and names no culprit if it disagrees.

use alloc::vec::Vec;

use super::case::Case;
use super::find::Group;
use crate::engine::context::{Context, Flow};
use crate::engine::failure::Likeness;
use crate::engine::log::Entry;
use crate::engine::{Build, Cause, Doubt, Ending, Finding, Recheck, Symptom};
use crate::{Commit, Status, Verdict};

/// Every verdict after a false one points the other way. This many are enough to suspect it.
const ONE_SIDED: usize = 3;

pub fn review(
    cx: &mut Context<'_>,
    case: &mut Case,
    ending: Ending<Commit>,
) -> Flow<Ending<Commit>> {
    let (Ending::Found(finding) | Ending::Changed(finding, _)) = &ending else { return Ok(ending) };
    if !cx.settings.has_command || finding.status != Status::Found {
        return Ok(ending);
    }
    // A person's verdict is not the command's to doubt.
    let mut sides = Vec::from([finding.bad]);
    sides.extend(cx.dag.parents_of(finding.bad));
    // The parent that a fix rests on may be one that `first_parent` does not follow.
    sides.extend(finding.good.filter(|good| !sides.contains(good)));
    sides.retain(|&side| runs_on(cx, side).next().is_some());

    let (mut doubted, is_fresh) = match cx.settings.recheck {
        Recheck::Always => (sides.clone(), true),
        Recheck::Doubt => doubted_sides(cx, case, finding, &sides)?,
        Recheck::Never => (Vec::new(), false),
    };
    if let Ending::Changed(_, first) = &ending
        && cx.settings.recheck != Recheck::Never
        && has_only_late_other_failures(cx, case)
    {
        doubted.extend(first.good.filter(|&good| runs_on(cx, good).next().is_some()));
    }
    for &side in &doubted {
        let later = cx.log.on(side).filter(|entry| entry.is_run());
        let mut later = later.skip_while(|run| run.verdict() == Verdict::Skip).skip(1);
        // A host that cannot build afresh is not asked for ever.
        let count = later.clone().count();
        if count < 2 && !later.any(|run| !is_fresh || run.build == Build::Fresh) {
            return Err(cx.run(side, is_fresh));
        }
    }
    let is_repeated = |&side: &Commit| runs_on(cx, side).count() > 1;
    case.is_rechecked =
        sides.iter().chain(&doubted).any(is_repeated) && doubted.iter().all(is_repeated);
    Ok(ending)
}

/// The command's runs on `commit` that gave a verdict.
fn runs_on<'a>(cx: &Context<'a>, commit: Commit) -> impl Iterator<Item = &'a Entry> + use<'a> {
    cx.log.on(commit).filter(|run| run.is_by_command() && run.verdict() != Verdict::Skip)
}

/// The first run on each commit, in order.
fn first_runs<'a>(cx: &Context<'a>) -> Vec<&'a Entry> {
    let is_first = |run: &&Entry| {
        runs_on(cx, run.commit).next().is_some_and(|first| core::ptr::eq(first, *run))
    };
    cx.log.by_command().filter(is_first).collect()
}

/// The sides that there is a reason to test again, and whether that needs a fresh build.
fn doubted_sides(
    cx: &mut Context<'_>,
    case: &Case,
    finding: &Finding<Commit>,
    sides: &[Commit],
) -> Flow<(Vec<Commit>, bool)> {
    let stale: Vec<_> = sides.iter().copied().filter(|&side| may_be_stale(cx, side)).collect();
    Ok(if !stale.is_empty() {
        (stale, true)
    } else if cx.facts(finding.bad)?.is_some_and(|facts| facts.changes_only_docs) {
        (sides.iter().rev().copied().collect(), false)
    } else {
        (one_sided(cx, case, sides).into_iter().collect(), false)
    })
}

/// The side that was tested first, if the verdicts from then on all went the other way.
fn one_sided(cx: &mut Context<'_>, case: &Case, sides: &[Commit]) -> Option<Commit> {
    let (runs, behind) = (first_runs(cx), cx.ancestors(case.tip));
    let is_side = |run: &&Entry| sides.contains(&run.commit);
    let (first, last) = (runs.iter().position(is_side)?, runs.iter().rposition(is_side)?);
    let (older, later) = runs.get(first..=last)?.split_first()?;
    let is_bad = |run: &Entry| run.likeness(&case.wanted) >= Some(Likeness::Similar);
    let opposite =
        later.iter().filter(|run| behind.has(run.commit) && is_bad(run) != is_bad(older));
    (opposite.count() >= ONE_SIDED).then_some(older.commit)
}

/// Whether every commit has failed in another way since the first that did, as if the machine broke.
fn has_only_late_other_failures(cx: &Context<'_>, case: &Case) -> bool {
    let is_other = |run: &Entry| {
        run.likeness(&case.wanted)
            .is_some_and(|its| its != Likeness::Passed && its < Likeness::Similar)
    };
    let runs = first_runs(cx);
    runs.iter()
        .position(|run| is_other(run))
        .is_some_and(|first| runs.iter().skip(first).all(|run| is_other(run)))
}

/// Whether the first verdict on `commit` may be left over from an earlier trial's build. A verdict
/// that differs from the one before it shows that the build did follow the files.
fn may_be_stale(cx: &Context<'_>, commit: Commit) -> bool {
    let runs: Vec<&Entry> =
        cx.log.by_command().filter(|run| run.verdict() != Verdict::Skip).collect();
    let Some(place) = runs.iter().position(|run| run.commit == commit) else { return false };
    let pairs = runs.get(..=place).unwrap_or_default().windows(2).rev();
    pairs
        .filter_map(|pair| pair.first().zip(pair.last()))
        .take_while(|(before, run)| before.verdict() == run.verdict() && run.build != Build::Fresh)
        .any(|(_, run)| run.build == Build::MayBeStale)
}

/// Takes out of `group` the tips that contain a commit on which two runs disagree.
pub fn take_doubted_tips(cx: &mut Context<'_>, group: &mut Group) -> Vec<(Commit, Ending<Commit>)> {
    let mut doubted = Vec::new();
    for first in first_runs(cx) {
        let Some(doubt) = disagreement(cx, first, &group.wanted) else { continue };
        let (after, log) = (cx.descendants(first.commit), cx.log);
        let has_failed = |branch: Commit| log.on(branch).any(|run| run.failure().is_some());
        let tips = group.tips.extract_if(.., |tip| after.has(*tip));
        let branches = group.branches.extract_if(.., |one| after.has(*one) && has_failed(*one));
        doubted.extend(tips.chain(branches).map(|tip| (tip, Ending::Doubtful(doubt.clone()))));
    }
    doubted
}

fn disagreement(cx: &Context<'_>, first: &Entry, wanted: &[Symptom]) -> Option<Doubt<Commit>> {
    let kind = |run: &Entry| match run.likeness(wanted)? {
        Likeness::Same => Some(Likeness::SameMessage),
        Likeness::CouldNotRun => Some(Likeness::Other),
        likeness => Some(likeness),
    };
    let later = runs_on(cx, first.commit).find(|later| kind(later) != kind(first))?;
    let cause = match kind(later)? {
        Likeness::Other | Likeness::Similar => Cause::BrokenMachine,
        _ if later.build == Build::Fresh && may_be_stale(cx, first.commit) => Cause::StaleBuild,
        _ => Cause::FlakyTest,
    };
    let verdict = Verdict::from(first.passed(wanted));
    Some(Doubt::Disagrees(first.commit, verdict, cause))
}
