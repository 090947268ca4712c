//! The legs of a flaky search: one for each tip, and each is given every run.

use rpa_core::{Commit, FlakyOptions, FlakyStatus, OwnedFlakySearch, Verdict};

use super::fix::Affected;
use super::{Input, Leg, State};
use crate::model::entry::Failure;
use crate::model::error::{Result, refused};
use crate::model::history::History;
use crate::model::outcome::{Ending, Likely};
use crate::session::weights::{Case, Weigher};
use crate::session::{belief, plan};
use crate::store::Source;
pub use belief::plausible;

/// A fix is looked for from where the tip's line leaves the commits that have the bug.
fn begin(
    history: &History,
    tip: Commit,
    old_ends: &[Commit],
    options: FlakyOptions,
    finds_fix: bool,
) -> Result<OwnedFlakySearch> {
    let options = options.find_fix(finds_fix);
    let bases = if finds_fix { history.merge_bases(tip, old_ends) } else { vec![] };
    let (core, ends) = match bases.is_empty() {
        true => (OwnedFlakySearch::new(&history.graph, tip, options), old_ends),
        false => (OwnedFlakySearch::new(&Affected::new(history, &bases), tip, options), &bases[..]),
    };
    let mut core = core.map_err(refused)?;
    // An end that descends from this tip says nothing of it.
    ends.iter().for_each(|&end| _ = core.add_good(end));
    Ok(core)
}

pub fn replay(input: Input<'_>, confidence: f64, weigher: &mut Weigher) -> Result<State> {
    let Input { session, history, journal, .. } = input;
    let (plan, (tips, candidates)) = (&journal.plan, input.tips_and_candidates());
    let old_ends = input.ids(journal.ends(plan.new_and_old().1));
    let options =
        belief::options(plan::strategy(plan)?, plan.max_skips, confidence, plan.measure.is_some());
    let (facts, silent, mut state) = (journal.facts(), Failure::default(), State::default());
    let further = candidates.iter().filter(|tip| !tips.contains(tip) && !old_ends.contains(tip));
    for &tip in tips.iter().chain(further) {
        let failure =
            journal.failures.get(journal.failure_of(history.name(tip))).unwrap_or(&silent);
        let mut core = begin(history, tip, &old_ends, options, plan.find_fix)?;
        weigher.weigh_flaky(Case { session, history, journal, failure }, &mut core)?;
        for fact in
            facts.iter().filter(|fact| !matches!(fact.source, Source::End | Source::Vouched))
        {
            let Some(commit) = history.id(fact.commit) else { continue };
            let verdict = match failure.differs(fact.log) {
                true if plan.find_fix => Verdict::Skip,
                true => Verdict::Good,
                false => fact.said.into(),
            };
            // What is of the wrong kind, as a pass among numbers, or comes after the limit, is left out.
            let _ = match fact.value {
                Some(value) => core.record_value(commit, value),
                None => core.record(commit, verdict),
            };
        }
        let ending = belief::ending(history, &mut core, confidence);
        let is_sound = matches!(&ending, Ending::Flaky(belief) if belief.finding.status() == FlakyStatus::NeverFailed);
        if state.open.is_none() {
            state.belief = core.suspects().collect();
        }
        match ending {
            Ending::Pending(_) if state.open.is_none() => {
                let likely = |(commit, share): (Commit, f64)| Likely {
                    commit,
                    share,
                    reason: weigher.reason(history, commit),
                };
                state.likeliest = belief::ranked(&mut core).into_iter().map(likely).collect();
                state.open = Some(Leg::Flaky(core));
            }
            // A branch that never fails is no tip.
            _ if is_sound && !tips.contains(&tip) => continue,
            _ => {}
        }
        state.endings.push((tip, ending));
    }
    Ok(state)
}
