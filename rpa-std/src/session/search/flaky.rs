//! The legs of a flaky search: one for each tip, and another wherever the parent of a blamed commit
//! fails in another way. Each is given every run.

use rpa_core::{Commit, FlakyFinding, FlakyOptions, FlakyStatus, OwnedFlakySearch};

use super::fix::Affected;
use super::runs::{Run, Runs};
use super::{Input, Leg, State};
use crate::model::entry::Failure;
use crate::model::error::{Result, from_core};
use crate::model::outcome::{Behind, Ending, Likely, Resolution};
use crate::session::weights::{Case, Weigher};
use crate::session::{belief, plan};
pub use belief::plausible;

struct Legs<'a> {
    input: Input<'a>,
    confidence: f64,
    old_ends: Vec<Commit>,
    runs: Runs<'a>,
    weigher: &'a mut Weigher,
    state: State,
}

pub fn replay(input: Input<'_>, confidence: f64, weigher: &mut Weigher) -> Result<State> {
    let (journal, (tips, mut candidates)) = (input.journal, input.tips_and_candidates());
    let old_ends = input.ids(journal.ends(journal.plan.new_and_old().1));
    candidates.retain(|tip| !tips.contains(tip) && !old_ends.contains(tip));
    let (runs, state, silent) = (Runs::new(input), State::default(), Failure::default());
    let mut legs = Legs { input, confidence, old_ends, runs, weigher, state };
    let mut endings = vec![];
    for &tip in tips.iter().chain(&candidates) {
        let failure = journal.failures.get(journal.failure_of(input.history.name(tip)));
        endings.push((tip, legs.search(tip, failure.unwrap_or(&silent))?));
    }
    // A branch that never fails is no tip, nor is one whose value is the same while another's is not.
    let is_any_changed = endings.iter().any(|(_, one)| one.resolution() != Resolution::NoCulprit);
    let is_sound = |status: FlakyStatus| match status {
        FlakyStatus::NoCulprit => journal.plan.measure.is_some() && is_any_changed,
        _ => status == FlakyStatus::NeverFailed,
    };
    endings.retain(|(tip, ending)| {
        tips.contains(tip)
            || !matches!(ending, Ending::Flaky(one) if is_sound(one.finding.status()))
    });
    Ok(State { endings, ..legs.state })
}

impl Legs<'_> {
    /// Finds where `failure` begins, and where passing ended if that may be elsewhere.
    fn search(&mut self, tip: Commit, failure: &Failure) -> Result<Ending> {
        let mut belief = match self.leg(tip, failure, &self.runs.of(failure))? {
            Ending::Flaky(belief) => belief,
            pending => return Ok(pending),
        };
        let Some(parent) = self.other_parent(&belief.finding, failure) else {
            return Ok(Ending::Flaky(belief));
        };
        let earlier = match self.old_ends.contains(&parent) {
            true => None,
            false => match self.leg(parent, failure, &self.runs.of(&Failure::default()))? {
                Ending::Flaky(earlier) => Some(earlier),
                pending => return Ok(pending),
            },
        };
        let passing_ended = earlier.filter(|earlier| {
            matches!(earlier.finding.status(), FlakyStatus::Found | FlakyStatus::Ambiguous)
        });
        // A parent that passes, and fails no more than the oldest commits, has no bug to speak of.
        if passing_ended.is_some() || !self.runs.has_passed(parent) {
            belief.behind = Some(Box::new(Behind { parent, passing_ended }));
        }
        Ok(Ending::Flaky(belief))
    }

    /// The culprit's parent, if it fails in another way often enough to be the same bug reworded.
    fn other_parent(&self, finding: &FlakyFinding, failure: &Failure) -> Option<Commit> {
        let culprit = finding.culprit().filter(|_| !self.input.journal.plan.find_fix)?;
        let rate = f64::from(finding.after().failures()) / f64::from(finding.after().runs());
        self.input.history.parents(culprit).into_iter().find(|&parent| {
            let share = self.runs.share_of_others(parent, failure);
            // Among numbers nothing fails, so the rate is zero too.
            share > 0.0 && share >= rate / 3.0
        })
    }

    fn leg(&mut self, tip: Commit, failure: &Failure, runs: &[Run]) -> Result<Ending> {
        let Input { session, history, journal, .. } = self.input;
        let plan = &journal.plan;
        let (strategy, measures) = (plan::strategy(plan)?, plan.measure.is_some());
        let options = belief::options(strategy, plan.max_skips, self.confidence, measures);
        let mut core = self.begin(tip, options)?;
        self.weigher.weigh_flaky(Case { session, history, journal, failure }, &mut core)?;
        if !self.runs.hints.is_empty() {
            record(&mut core, &self.runs.hints);
            let mut steered = self.begin(tip, options.prefer_young(false))?;
            for (commit, share) in core.suspects() {
                steered.set_weight(commit, share as f32).map_err(from_core)?;
            }
            core = steered;
        }
        record(&mut core, runs);
        let ending = belief::ending(history, &mut core, self.confidence);
        if self.state.open.is_some() {
            return Ok(ending);
        }
        self.state.belief = core.suspects().collect();
        if let Ending::Pending(_) = ending {
            let likely = |(commit, share): (Commit, f64)| Likely {
                commit,
                share,
                reason: self.weigher.reason(history, commit),
            };
            self.state.likeliest = belief::ranked(&mut core).into_iter().map(likely).collect();
            self.state.open = Some(Leg::Flaky(core));
        }
        Ok(ending)
    }

    /// A fix is looked for from where the tip's line leaves the commits that have the bug.
    fn begin(&self, tip: Commit, options: FlakyOptions) -> Result<OwnedFlakySearch> {
        let (history, finds_fix) = (self.input.history, self.input.journal.plan.find_fix);
        let options = options.find_fix(finds_fix);
        let bases = if finds_fix { history.merge_bases(tip, &self.old_ends) } else { vec![] };
        let (core, ends) = match bases.is_empty() {
            true => (OwnedFlakySearch::new(&history.graph, tip, options), &self.old_ends),
            false => (OwnedFlakySearch::new(&Affected::new(history, &bases), tip, options), &bases),
        };
        let mut core = core.map_err(from_core)?;
        // An end that descends from this tip says nothing of it.
        ends.iter().for_each(|&end| _ = core.add_good(end));
        Ok(core)
    }
}

/// What is of the wrong kind, as a pass among numbers, or comes after the limit, is left out.
fn record(core: &mut OwnedFlakySearch, runs: &[Run]) {
    for &Run { commit, verdict, value } in runs {
        let _ = match value {
            Some(value) => core.record_value(commit, value),
            None => core.record(commit, verdict),
        };
    }
}
