//! Prefers the latest breakage: a bug that was later mended is not what breaks the tip.

use super::case::Case;
use crate::Commit;
use crate::engine::context::{Context, Flow};
use crate::engine::failure::Likeness;
use crate::engine::{Ending, Note};

pub fn review(
    cx: &mut Context<'_>,
    case: &mut Case,
    ending: Ending<Commit>,
) -> Flow<Ending<Commit>> {
    let Ending::Found(finding) = &ending else { return Ok(ending) };
    if !cx.settings.has_command {
        return Ok(ending);
    }
    test_reverts(cx, case, finding.bad)?;
    if !passes_later(cx, case, finding.bad) {
        return Ok(ending);
    }
    let newer = case.locate(cx, case.tip, |likeness| likeness >= Likeness::Similar)?;
    let Some(newer) = newer.filter(|newer| newer.bad != finding.bad) else { return Ok(ending) };
    test_reverts(cx, case, newer.bad)?;
    Ok(Ending::Found(newer))
}

/// If a revert of `blamed` passes, then something after it broke the tip.
fn test_reverts(cx: &mut Context<'_>, case: &mut Case, blamed: Commit) -> Flow<()> {
    let Some(facts) = cx.facts(blamed)? else { return Ok(()) };
    for &revert in &facts.reverted_by {
        if cx.ancestors(case.tip).has(revert) {
            case.note(Note::Reverted(blamed, revert));
            cx.require_runs([revert])?;
        }
    }
    Ok(())
}

fn passes_later(cx: &mut Context<'_>, case: &Case, blamed: Commit) -> bool {
    let after = cx.descendants(blamed);
    let mut passes = cx.log.by_command().filter(|run| run.passed(&case.wanted));
    passes.any(|run| after.has(run.commit) && cx.ancestors(case.tip).has(run.commit))
}
