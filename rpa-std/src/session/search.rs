//! Where the stored search stands: its journal, replayed on the repository's history.

use std::collections::HashSet;

use rpa_core::{Commit, OwnedSearch, Verdict};

use super::replay::Replay;
use super::{Session, plan};
use crate::model::entry::Said;
use crate::model::error::{Error, Result, refused};
use crate::model::history::History;
use crate::model::outcome::Ending;
use crate::model::text::hinted;
use crate::store::{Fact, Journal};

pub struct Search {
    pub history: History,
    pub replay: Replay,
    /// The ends that no test has refuted.
    pub given: Vec<(Commit, Verdict)>,
    /// The ends that a test has refuted, as they were given.
    refuted: Vec<(Commit, Verdict)>,
}

/// The history behind every commit that `journal` names.
pub fn history(session: &Session<'_>, journal: &Journal) -> Result<History> {
    let facts = journal.facts();
    let candidates = journal.plan.candidates.iter().map(String::as_str);
    let mut heads: Vec<&str> =
        facts.iter().filter(|fact| fact.is_end).map(|fact| fact.commit).chain(candidates).collect();
    let read = |heads: &[&str]| session.history_behind(heads, journal.plan.first_parent);
    let gone = |error: Error| {
        error.hint(format!(
            "If the search's commits are gone, set it aside with {}.",
            hinted("reset")
        ))
    };
    let (history, ends) = (read(&heads).map_err(gone)?, heads.len());
    heads.extend(
        facts
            .iter()
            .filter(|fact| fact.said != Said::Skip && history.id(fact.commit).is_none())
            .map(|fact| fact.commit),
    );
    if heads.len() == ends { Ok(history) } else { read(&heads).map_err(gone) }
}

pub fn replay(session: &Session<'_>, journal: &Journal) -> Result<Search> {
    Search::new(history(session, journal)?, journal)
}

impl Search {
    /// Replays the verdicts in the order that they came, so the search is where a live one would be.
    pub fn new(history: History, journal: &Journal) -> Result<Self> {
        let plan = &journal.plan;
        let facts = journal.facts();
        let known = |fact: &Fact<'_>| Some((history.id(fact.commit)?, plan.verdict(fact.said)));
        let select = |wanted: fn(&&Fact<'_>) -> bool| facts.iter().filter(wanted).filter_map(known);
        let mut verdicts = vec![None; history.commits().len()];
        select(|fact| !fact.is_end)
            .for_each(|(commit, verdict)| update(&mut verdicts, commit, verdict));
        let stands = |&(commit, verdict): &(Commit, Verdict)| {
            verdicts[commit as usize].is_none_or(|last| last == verdict || last == Verdict::Skip)
        };
        let (given, refuted): (Vec<_>, Vec<_>) = select(|fact| fact.is_end).partition(stands);
        let skipped_ranges = select(|fact| !fact.is_end && !fact.is_test);
        let mut marks: Vec<_> = skipped_ranges.collect();

        loop {
            let mut replay =
                Replay::new(begin(&history, journal, &given, &marks)?, verdicts.clone());
            let mut overtaken = vec![];
            for fact in facts.iter().filter(|fact| fact.is_test) {
                let Some(news @ (commit, verdict)) =
                    known(fact).filter(|news| news.1 == Verdict::Skip || stands(news))
                else {
                    continue;
                };
                replay.next_query();
                if fact.is_by_hand
                    && verdict != Verdict::Skip
                    && !replay.endings.is_empty()
                    && !replay.core.needs(commit)
                {
                    overtaken.extend((!marks.contains(&news)).then_some(news));
                }
                replay.core.record(commit, verdict).map_err(refused)?;
            }
            if overtaken.is_empty() {
                return Ok(Self { history, replay, given, refuted });
            }
            // What a person adds after a finding may change it, so it must be known from the start.
            marks.extend(overtaken);
        }
    }

    /// The best commit to test, or none if the search is over or cannot go on.
    pub fn advance(&mut self, journal: &Journal) -> Option<Commit> {
        self.replay.next_query().filter(|_| journal.has_begun() && self.refuted_old_end().is_none())
    }

    /// Takes in the verdict that was just added to `journal`.
    pub fn learn(mut self, journal: &Journal, commit: Commit, verdict: Verdict) -> Result<Self> {
        self.replay.next_query();
        update(&mut self.replay.verdicts, commit, verdict);
        match self.replay.core.record(commit, verdict) {
            Ok(()) => Ok(self),
            Err(rpa_core::Error::Contradiction { .. }) => Self::new(self.history, journal),
            Err(error) => Err(refused(error)),
        }
    }

    /// The end, named by the user, on which the test should pass.
    pub fn passing_end(&self, journal: &Journal) -> Option<Commit> {
        let passes = journal.plan.verdict(Said::Good);
        self.given.iter().find(|&&(_, verdict)| verdict == passes).map(|&(commit, _)| commit)
    }

    fn refuted_old_end(&self) -> Option<Commit> {
        self.refuted
            .iter()
            .find(|&&(_, verdict)| verdict == Verdict::Good)
            .map(|&(commit, _)| commit)
    }

    pub fn endings(&mut self, journal: &Journal) -> Vec<(Commit, Ending)> {
        let plan = &journal.plan;
        let given_old: HashSet<Commit> = self
            .given
            .iter()
            .filter(|(_, verdict)| *verdict == Verdict::Good)
            .map(|&(commit, _)| commit)
            .collect();
        let may_be_tip = |commit: &Commit| {
            !given_old.contains(commit)
                && matches!(self.replay.verdicts[*commit as usize], None | Some(Verdict::Bad))
        };
        let candidates =
            plan.candidates.iter().filter_map(|name| self.history.id(name)).filter(may_be_tip);
        let tips: Vec<Commit> = self
            .given
            .iter()
            .filter(|(_, verdict)| *verdict == Verdict::Bad)
            .map(|&(tip, _)| tip)
            .chain(candidates)
            .collect();
        let mut endings = match journal.has_begun() {
            true => self.replay.endings_for(&tips),
            false => tips.iter().map(|&tip| (tip, Ending::Pending(None))).collect(),
        };

        let doubt = |commit: Commit, given: Said| {
            let does = if given == Said::Good { "fails" } else { "passes" };
            let id = self.history.short(commit);
            Ending::Doubtful(format!(
                "The test {does} on {id}, which should be {given}. Check that commit and the command."
            ))
        };
        let (new, old) = plan.new_and_old();
        if let Some(commit) = self.refuted_old_end() {
            let is_open = |ending: &Ending| match ending {
                Ending::Concluded(finding, _) => self.history.is_root(finding.bad()),
                _ => true,
            };
            endings
                .iter_mut()
                .filter(|(_, ending)| is_open(ending))
                .for_each(|(_, ending)| *ending = doubt(commit, old));
        }
        let refuted_tips = self.refuted.iter().filter(|(_, verdict)| *verdict == Verdict::Bad);
        endings.extend(refuted_tips.map(|&(tip, _)| (tip, doubt(tip, new))));
        endings
    }
}

fn update(verdicts: &mut [Option<Verdict>], commit: Commit, verdict: Verdict) {
    let slot = &mut verdicts[commit as usize];
    *slot = slot.filter(|_| verdict == Verdict::Skip).or(Some(verdict));
}

/// The search before any test. Skips among `marks` do not use up its limit.
fn begin(
    history: &History,
    journal: &Journal,
    given: &[(Commit, Verdict)],
    marks: &[(Commit, Verdict)],
) -> Result<OwnedSearch> {
    let (plan, id) = (&journal.plan, |name: &String| history.id(name));
    let options = plan::options(plan)?.confirm_marks(journal.command.is_some());
    let begin = || {
        let mut search = OwnedSearch::new(&history.graph, options)?;
        for (name, &weight) in &plan.weights {
            id(name).map(|commit| search.set_weight(commit, weight)).transpose()?;
        }
        for &(tip, _) in given.iter().filter(|(_, verdict)| *verdict == Verdict::Bad) {
            search.add_tip(tip)?;
        }
        plan.candidates.iter().filter_map(id).try_for_each(|tip| search.add_candidate(tip))?;
        given
            .iter()
            .chain(marks)
            .try_for_each(|&(commit, verdict)| search.mark(commit, verdict))?;
        Ok(search)
    };
    begin().map_err(refused)
}
