//! One failure may be an accident, such as a cold cache, so a flaky search blames nobody for it.

use super::case::Case;
use crate::engine::context::{Context, Flow};
use crate::engine::{Doubt, Ending, Goal, Mode};
use crate::flaky::chance_to_show;
use crate::{Commit, Verdict};

pub fn review(
    cx: &mut Context<'_>,
    case: &mut Case,
    ending: Ending<Commit>,
) -> Flow<Ending<Commit>> {
    let (Mode::Flaky { confidence }, Ending::Flaky(belief)) = (cx.settings.mode, &ending) else {
        return Ok(ending);
    };
    let (failing_side, failed) = match cx.settings.goal {
        Goal::Breakage => (belief.after, Verdict::Bad),
        Goal::Fix => (belief.before, Verdict::Good),
    };
    let Some(&culprit) = belief.culprit().filter(|_| failing_side.failures() == 1) else {
        return Ok(ending);
    };
    let (log, after) = (cx.log, cx.descendants(culprit));
    let covered = cx.dag.ancestors(cx.settings.ends.iter().copied().chain([case.tip]));
    let has_bug = |commit| covered.has(commit) && after.has(commit) == (failed == Verdict::Bad);
    let failures = log.iter().filter(|run| run.is_run() && run.verdict() == failed);
    let Some(commit) = failures.map(|run| run.commit).find(|&commit| has_bug(commit)) else {
        return Ok(ending);
    };
    let repeats = log.on(commit).count().saturating_sub(1);
    match chance_to_show(repeats as u32) < confidence {
        true => Err(cx.run(commit, false)),
        false => Ok(Ending::Doubtful(Doubt::FailedOnce(commit))),
    }
}
