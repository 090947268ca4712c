//! Before saying that the test never passed, tries it where it is likeliest to: on the good end,
//! and on a few releases.

use alloc::vec::Vec;

use super::case::Case;
use super::trust;
use crate::Commit;
use crate::engine::Ending;
use crate::engine::context::{Context, Flow};

const RELEASES_TRIED: usize = 3;

pub fn review(
    cx: &mut Context<'_>,
    case: &mut Case,
    ending: Ending<Commit>,
) -> Flow<Ending<Commit>> {
    if cx.log.has_passed(&case.wanted) || !trust::is_unproven(cx, case, &ending) {
        return Ok(ending);
    }
    cx.require_runs(cx.settings.ends.first().copied())?;
    let (releases, behind) = (cx.releases()?, cx.ancestors(case.tip));
    let mut releases: Vec<Commit> =
        releases.iter().copied().filter(|&one| behind.has(one)).collect();
    releases.sort_unstable_by_key(|&release| core::cmp::Reverse(cx.dag.place(release)));
    releases.dedup();
    let (tried, untried): (Vec<Commit>, Vec<Commit>) =
        releases.iter().filter(|&&one| one != case.tip).partition(|&&one| cx.log.has_run(one));
    if tried.len() < RELEASES_TRIED {
        cx.require_runs(least_known(cx, case.tip, &untried))?;
    }
    Ok(ending)
}

/// The release that is farthest from any tested commit, for its age. Recent ones matter most.
fn least_known(cx: &Context<'_>, tip: Commit, releases: &[Commit]) -> Option<Commit> {
    let age = |commit| f64::from(cx.dag.place(tip).abs_diff(cx.dag.place(commit))) + 1.0;
    let novelty = |release: Commit| {
        let ratios = cx.log.by_command().map(|run| age(run.commit) / age(release));
        ratios.map(|ratio| ratio.max(1.0 / ratio)).fold(f64::MAX, f64::min)
    };
    releases.iter().copied().max_by(|&one, &other| novelty(one).total_cmp(&novelty(other)))
}
