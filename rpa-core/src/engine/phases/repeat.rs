//! One failure may be an accident, such as a cold cache, so a flaky search blames nobody for it.

use super::case::Case;
use crate::engine::context::{Context, Flow};
use crate::engine::failure::Likeness;
use crate::engine::log::Entry;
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
    let ends = cx.settings.ends.iter().copied().filter(|_| cx.settings.goal == Goal::Fix);
    let covered = cx.dag.ancestors(ends.chain([case.tip]));
    let shows_bug = |run: &&Entry| match cx.settings.goal {
        Goal::Breakage => {
            after.has(run.commit) && run.likeness(&case.wanted) >= Some(Likeness::Similar)
        }
        Goal::Fix => !after.has(run.commit),
    };
    let failures = log.iter().filter(|run| run.is_run() && run.verdict() == failed);
    let Some(commit) =
        failures.filter(shows_bug).map(|run| run.commit).find(|&one| covered.has(one))
    else {
        return Ok(ending);
    };
    let repeats = log.on(commit).count().saturating_sub(1);
    match chance_to_show(repeats as u32) < confidence {
        true => Err(cx.run(commit, false)),
        false => Ok(Ending::Doubtful(Doubt::FailedOnce(commit))),
    }
}
