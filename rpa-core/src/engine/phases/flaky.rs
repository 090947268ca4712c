//! The search for a bug that does not show every time, or for a change in a number. Each tip has a
//! sub-search of its own, and each of those is given every run.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::case::Case;
use super::flaky_runs::Runs;
use super::{behind, steps};
use crate::engine::context::{Context, Flow, Waiting};
use crate::engine::failure::Likeness;
use crate::engine::log::Entry;
use crate::engine::sub_search::flaky::{self, Run, Start, SubSearch};
use crate::engine::{Belief, Doubt, Ending, Goal, Mode, Note, Symptom};
use crate::{Commit, FlakyStatus, FlakyStep, Verdict};

/// Of a tip's first failures, the commonest is taken for the bug.
const MOST_POLLED: usize = 9;

pub fn search(cx: &mut Context<'_>) -> Vec<(Case, Ending<Commit>)> {
    let (settings, log, runs) = (cx.settings, cx.log, Runs::new(cx));
    let is_open = |branch: &&Commit| {
        !settings.tips.contains(branch)
            && !settings.ends.contains(branch)
            && log.verdict(**branch) != Some(Verdict::Skip)
    };
    let tips: Vec<Commit> =
        settings.tips.iter().chain(settings.branches.iter().filter(is_open)).copied().collect();
    let mut cases = Vec::new();
    for tip in tips {
        let wanted = commonest_failure(cx, tip).unwrap_or_default().to_vec();
        let mut case = Case { tip, wanted, ..Case::default() };
        // The runs of this tip's turn will change what can be said of the later ones.
        let ending = match cx.agenda.open.is_some() && !cx.is_for_report {
            true => Ending::Pending(None),
            false => explain(cx, &mut case, &runs).unwrap_or_else(Waiting::into_ending),
        };
        cases.push((case, ending));
    }

    // A branch that never fails is no tip, nor is one whose value is the same while another's is not.
    let status = |case: &Case, ending: &Ending<Commit>| match ending {
        Ending::Flaky(belief) => Some(belief.status),
        Ending::NoStep if case.course.iter().all(|course| course.changes.is_empty()) => {
            Some(FlakyStatus::NoCulprit)
        }
        Ending::Doubtful(Doubt::Tip(_)) => Some(FlakyStatus::NeverFailed),
        _ => None,
    };
    let has_changed_value = matches!(settings.mode, Mode::Measure { .. })
        && cases.iter().any(|(case, ending)| status(case, ending) != Some(FlakyStatus::NoCulprit));
    cases.retain(|(case, ending)| match status(case, ending) {
        _ if settings.tips.contains(&case.tip) => true,
        Some(FlakyStatus::NoCulprit) => !has_changed_value,
        status => status != Some(FlakyStatus::NeverFailed),
    });
    cases
}

fn commonest_failure<'a>(cx: &Context<'a>, tip: Commit) -> Option<&'a [Symptom]> {
    let failures = cx.log.on(tip).filter_map(Entry::failure);
    let failures = failures.filter(|one| !one.is_unwanted && !one.symptoms.is_empty());
    let failures = failures.take(MOST_POLLED);
    let unlike = |wanted: &&[Symptom]| {
        failures.clone().filter(|other| other.likeness(wanted) < Likeness::Similar).count()
    };
    failures.clone().map(|failure| failure.symptoms.as_slice()).min_by_key(unlike)
}

fn explain(cx: &mut Context<'_>, case: &mut Case, runs: &Runs<'_>) -> Flow<Ending<Commit>> {
    if matches!(cx.settings.mode, Mode::Measure { .. }) {
        let whole = start(cx, case, runs, case.tip);
        return steps::explain(cx, case, whole, &runs.of_any_failure());
    }
    let mut least = Likeness::Similar;
    let mut belief = search_tip(cx, case, runs, least)?;
    // The first search is lenient, but a commit is blamed only if it shows the tip's message.
    if belief.culprit().is_some_and(|&culprit| runs.is_only_similar(culprit, &case.wanted)) {
        least = Likeness::SameMessage;
        belief = search_tip(cx, case, runs, least)?;
    }
    // The runs for other tips may settle a branch's search, but do not show that the branch fails.
    if belief.culprit().is_some() && !cx.settings.tips.contains(&case.tip) {
        cx.require_runs([case.tip])?;
    }
    if belief.culprit().is_some() && cx.settings.goal == Goal::Fix {
        cx.require_runs([case.tip])?;
        if cx.log.on(case.tip).all(|run| run.verdict() == Verdict::Good) {
            return Ok(Ending::Doubtful(Doubt::Tip(case.tip)));
        }
    }
    look_behind(cx, case, runs, least, belief).map(Ending::Flaky)
}

fn search_tip(
    cx: &mut Context<'_>,
    case: &Case,
    runs: &Runs<'_>,
    least: Likeness,
) -> Flow<Belief<Commit>> {
    let (start, mut counted) = (start(cx, case, runs, case.tip), runs.of(cx, &case.wanted, least));
    let mut search = SubSearch::replay(cx, &start, &counted)?;
    let own =
        || counted.iter().filter(|run| run.commit == case.tip && run.verdict != Verdict::Skip);
    let has_only_passed = matches!(cx.settings.mode, Mode::Flaky { .. })
        && cx.settings.goal == Goal::Breakage
        && own().next().is_some()
        && own().all(|run| run.verdict == Verdict::Good);
    if has_only_passed && search.core.next_step() != FlakyStep::Query(case.tip) {
        // Failures on its ancestors are of a bug that was mended, and must not be laid on this tip.
        counted.retain(|run: &Run| run.commit == case.tip || run.verdict != Verdict::Bad);
        search = SubSearch::replay(cx, &start, &counted)?;
    }
    search.finish(cx)
}

/// A fix is looked for from where the tip's line leaves the commits that have the bug.
fn start(cx: &Context<'_>, case: &Case, runs: &Runs<'_>, from: Commit) -> Start {
    let (dag, mut ends, mut within) = (cx.dag, cx.settings.ends.clone(), None);
    if cx.settings.goal == Goal::Fix {
        let had_bug = dag.descendants(ends.iter().copied());
        let bases = if had_bug.has(from) { Vec::new() } else { dag.merge_bases(from, &ends) };
        if !bases.is_empty() {
            (within, ends) = (Some(dag.descendants(bases.iter().copied())), bases);
        } else if had_bug.has(from) {
            within = Some(had_bug);
        }
    }
    let weighed_for = (case.tip, case.wanted.clone());
    let (hints, confidence) = (runs.hints.clone(), flaky::confidence(cx.settings.mode));
    Start { from, weighed_for, ends, within, hints, confidence, known: 0 }
}

/// If the culprit's parent fails in another way often enough to be the same bug reworded, finds
/// where the test first failed.
fn look_behind(
    cx: &mut Context<'_>,
    case: &mut Case,
    runs: &Runs<'_>,
    least: Likeness,
    mut belief: Belief<Commit>,
) -> Flow<Belief<Commit>> {
    let rate = f64::from(belief.after.failures()) / f64::from(belief.after.runs());
    let parents = belief.culprit().map_or(&[][..], |&culprit| cx.dag.parents_of(culprit));
    let Some(&parent) = parents.iter().find(|&&parent| {
        let share = runs.share_of_others(parent, &case.wanted, least);
        share > 0.0 && share >= rate / 3.0
    }) else {
        return Ok(belief);
    };
    if !cx.settings.ends.contains(&parent) {
        let (start, counted) = (start(cx, case, runs, parent), runs.of_any_failure());
        let first = SubSearch::replay(cx, &start, &counted)?.finish(cx)?;
        let is_found = matches!(first.status, FlakyStatus::Found | FlakyStatus::Ambiguous);
        belief.first_failure = is_found.then(|| Box::new(first));
    }
    let has_passed = runs.has_passed(parent);
    if belief.first_failure.is_some()
        && !has_passed
        && case.likeness(cx, parent) == Some(Likeness::CouldNotRun)
    {
        case.note(Note::CouldNotRun(parent));
        let suspects = behind::hidden_suspects(cx, case, belief.likeliest);
        return Ok(Belief {
            status: FlakyStatus::Ambiguous,
            suspects,
            first_failure: None,
            ..belief
        });
    }
    // A parent that passes, and fails no more than the oldest commits, has no bug to speak of.
    belief.failing_parent = (belief.first_failure.is_some() || !has_passed).then_some(parent);
    Ok(belief)
}
