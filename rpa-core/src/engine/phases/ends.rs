//! Checks the end points and the set-up early, before a whole search is spent on a mistake.

use alloc::vec::Vec;

use crate::Commit;
use crate::engine::context::Context;
use crate::engine::log::{Entry, Seen};
use crate::engine::{Failure, Recheck, Source, Symptom};

/// After this many failures beyond the tips', and no pass, the good end is tested. A sound search
/// for an old bug often begins with fewer.
const FAILURES_BEFORE_END: usize = 5;
/// The same for the root, where no end is given. It says less, as it often lacks the feature.
const FAILURES_BEFORE_ROOT: usize = 7;
/// After this many failed builds, and nothing else, the search stops.
const FAILED_BUILDS: usize = 6;

/// Puts on the agenda the tips that the command has yet to test.
pub fn test_tips(cx: &mut Context<'_>) {
    let is_answer = |entry: &Entry| {
        matches!(entry.source, Source::Command | Source::Log)
            || entry.source == cx.settings.answered_by
    };
    let tips = cx.settings.tips.iter().filter(|_| cx.settings.tests_tips);
    let untested: Vec<_> = tips.copied().filter(|&tip| !cx.log.on(tip).any(is_answer)).collect();
    cx.agenda.tips = untested;
}

/// Tests a commit that should pass, if the test that is `wanted` has done nothing but fail.
pub fn test_old_end_early(cx: &mut Context<'_>, tip: Commit, wanted: &[Symptom]) {
    let (settings, log) = (cx.settings, cx.log);
    if !settings.has_command || settings.recheck == Recheck::Never || log.has_passed(wanted) {
        return;
    }
    let is_tip = |commit| settings.tips.contains(&commit) || settings.branches.contains(&commit);
    let failures = log.by_command().filter(|entry| entry.failure().is_some());
    // The root will not pass if a younger commit is already too old for the test.
    let may_root_pass = !failures.clone().filter_map(Entry::failure).any(Failure::is_too_old);
    let failures = failures.filter(|entry| !is_tip(entry.commit)).count();
    let control = match settings.ends.first() {
        Some(&end) => (failures >= FAILURES_BEFORE_END).then_some(end),
        None => (failures >= FAILURES_BEFORE_ROOT && may_root_pass)
            .then(|| cx.dag.root_of(tip))
            .flatten(),
    };
    // The search stays open meanwhile, so there is nothing to wait for.
    let _ = cx.require_runs(control);
}

/// Whether the builds have all failed, on the tips and on the oldest commit too.
pub fn nothing_builds(cx: &mut Context<'_>) -> bool {
    let mut runs = cx.log.iter().filter(|entry| entry.is_run());
    let count = runs.clone().count();
    if count + 1 < FAILED_BUILDS || !runs.all(|entry| matches!(entry.seen, Seen::BuildFailed)) {
        return false;
    }
    let Some(&tip) = cx.settings.tips.first() else { return false };
    let oldest = cx.settings.ends.first().copied().or_else(|| cx.dag.root_of(tip));
    cx.settings.tips.iter().all(|&tip| cx.log.on(tip).next().is_some())
        && cx.require_runs(oldest).is_ok()
        && count >= FAILED_BUILDS
}
