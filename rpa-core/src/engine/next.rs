//! Turns what the phases wait for into the commits to test next.

use alloc::vec;
use alloc::vec::Vec;

use hashbrown::HashMap;

use super::context::Agenda;
use super::dag::Dag;
use super::log::Entry;
use super::sub_search::{Open, SubSearches, flaky};
use super::{Failure, Goal, MOST_LIKELY, Progress, Settings, Source};
use crate::{Commit, Error, FlakyOptions, OwnedFlakySearch, OwnedSearch, Step};

/// No host runs more tests at once, and a flaky search would fill any room that it is given.
const MOST_AT_ONCE: usize = 4096;

/// The result of one decision, which holds until something is recorded.
pub struct Next {
    pub agenda: Agenda,
    pub pending_tips: usize,
    /// A copy of the open steady sub-search with the host's weights. The one that is kept never
    /// has them, so that a resumed search asks what a live one would.
    pub weighed: Option<OwnedSearch>,
}

enum Core<'a> {
    Steady(&'a mut OwnedSearch),
    Flaky(&'a mut OwnedFlakySearch),
}

/// Each of `suspects` with its factor, times its weight in `own`.
pub fn multiplied<'a>(
    own: &[(Commit, f32)],
    suspects: &'a [(Commit, f32)],
    factors: &'a [f32],
) -> impl Iterator<Item = (Commit, f32)> + use<'a> {
    let own: HashMap<Commit, f32> = own.iter().copied().collect();
    suspects.iter().zip(factors).map(move |(&(commit, _), factor)| {
        (commit, (own.get(&commit).unwrap_or(&1.0) * factor).min(f32::MAX))
    })
}

impl Next {
    fn core<'a>(&'a mut self, searches: &'a mut SubSearches) -> Option<Core<'a>> {
        Some(match (self.agenda.open?, &mut self.weighed) {
            (_, Some(weighed)) => Core::Steady(weighed),
            (Open::Steady { place, .. }, _) => {
                Core::Steady(searches.steady.current.get_mut(place)?.core.as_mut()?)
            }
            (Open::Flaky(place), _) => {
                Core::Flaky(&mut searches.flaky.current.get_mut(place)?.core)
            }
        })
    }

    /// Gives `entry` straight to the open sub-search, if no phase could make more of it, and says
    /// whether this decision still holds. Deciding anew rereads the log, which is too slow for a file
    /// with thousands of answers. The entry must be the first on its commit.
    pub fn take_plain_answer(
        &mut self,
        settings: &Settings<Commit>,
        dag: &Dag,
        searches: &mut SubSearches,
        entry: &Entry,
    ) -> bool {
        let Some(Open::Steady { place, .. }) = self.agenda.open else { return false };
        let given = [&settings.tips, &settings.ends, &settings.branches];
        let is_plain = !settings.has_command
            && !settings.asks_for_weights
            && (settings.goal, settings.answered_by) == (Goal::Breakage, Source::Person)
            && entry.source == Source::Person
            && entry.failure().is_none_or(|failure| *failure == Failure::default())
            && !given.iter().any(|commits| commits.contains(&entry.commit))
            && self.single_commits().next().is_none();
        let search = searches.steady.current.get_mut(place).filter(|_| is_plain);
        let found = search.and_then(|search| search.go_on(dag, entry.commit, entry.verdict()));
        found
            .inspect(|&found| self.pending_tips = self.pending_tips.saturating_sub(found))
            .is_some()
    }

    fn single_commits(&self) -> impl Iterator<Item = Commit> {
        self.agenda.tips.iter().copied().chain(self.agenda.runs.iter().map(|&(commit, _)| commit))
    }

    /// The tip and the suspects, if the next test comes from a steady sub-search with no weights yet.
    pub fn unweighed(
        &mut self,
        searches: &mut SubSearches,
    ) -> Option<(Commit, Vec<(Commit, f32)>)> {
        let Some(Open::Steady { tip, .. }) = self.agenda.open else { return None };
        if self.weighed.is_some() || self.single_commits().next().is_some() {
            return None;
        }
        let Core::Steady(core) = self.core(searches)? else { return None };
        Some((tip, core.shares().collect::<Vec<_>>())).filter(|(_, shares)| !shares.is_empty())
    }

    pub fn weigh(
        &mut self,
        searches: &mut SubSearches,
        own: &[(Commit, f32)],
        factors: &[f32],
    ) -> Result<(), Error> {
        let Some((_, suspects)) = self.unweighed(searches) else { return Ok(()) };
        let Some(Core::Steady(core)) = self.core(searches) else { return Ok(()) };
        let mut copy = core.clone();
        multiplied(own, &suspects, factors)
            .try_for_each(|(commit, weight)| copy.set_weight(commit, weight))?;
        // Other weights may lead it to a finding with no test, which the original would never learn.
        let asks = matches!(copy.next_step(), Some(Step::Query(_)));
        self.weighed = Some(if asks { copy } else { core.clone() });
        Ok(())
    }

    /// Up to `room` commits to test beside those `running`, each with whether to build afresh.
    pub fn commits(
        &mut self,
        dag: &Dag,
        searches: &mut SubSearches,
        running: &[Commit],
        room: usize,
    ) -> Vec<(Commit, bool)> {
        let mut single: Vec<(Commit, bool)> =
            self.agenda.tips.iter().map(|&tip| (tip, false)).collect();
        single.sort_by_key(|&(tip, _)| dag.place(tip));
        if single.is_empty() {
            single.clone_from(&self.agenda.runs);
        }
        if !single.is_empty() {
            return single
                .into_iter()
                .filter(|(one, _)| !running.contains(one))
                .take(room)
                .collect();
        }
        let mut batch = vec![0; room.min(MOST_AT_ONCE)];
        let chosen = match self.core(searches) {
            Some(Core::Steady(core)) => core.queries(running, &mut batch),
            Some(Core::Flaky(core)) => core.queries(running, &mut batch),
            None => &[],
        };
        chosen.iter().map(|&commit| (commit, false)).collect()
    }

    pub fn needs(&mut self, searches: &mut SubSearches, commit: Commit) -> bool {
        self.single_commits().any(|wanted| wanted == commit)
            || self.core(searches).is_some_and(|core| match core {
                Core::Steady(core) => core.needs(commit),
                Core::Flaky(_) => true,
            })
    }

    /// What the steady search will test once the tips have been tested.
    pub fn after_tips(&mut self, searches: &mut SubSearches) -> Option<Commit> {
        let has_tips = !self.agenda.tips.is_empty();
        let Core::Steady(core) = self.core(searches).filter(|_| has_tips)? else { return None };
        core.queries(&[], &mut [0]).first().copied()
    }

    pub fn progress(&mut self, searches: &mut SubSearches) -> Progress<Commit> {
        let (tips, tests) = (self.pending_tips, self.single_commits().count());
        let mut progress = Progress { suspects: None, tips, tests, likeliest: Vec::new() };
        let is_weighed = self.weighed.is_some();
        match self.core(searches) {
            Some(Core::Steady(core)) => {
                let left = core.progress();
                progress.suspects = left.tip().map(|_| left.suspects() as usize);
                progress.tests += left.tests_left() as usize;
                if is_weighed {
                    let shares = core.shares().map(|(commit, share)| (commit, f64::from(share)));
                    progress.likeliest = shares.collect();
                    progress.likeliest.sort_by(|one, other| other.1.total_cmp(&one.1));
                    progress.likeliest.truncate(MOST_LIKELY);
                }
            }
            Some(Core::Flaky(core)) => {
                let plausible = flaky::plausible(core, FlakyOptions::DEFAULT_CONFIDENCE);
                progress.suspects = Some(plausible.len());
                progress.tests += core.finding().runs_left() as usize;
                progress.likeliest = flaky::ranked(core);
            }
            None => {}
        }
        progress
    }
}
