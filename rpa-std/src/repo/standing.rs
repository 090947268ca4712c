//! Where the stored search stands: its journal, replayed on the repository's history.

use std::collections::HashSet;

use rpa_core::{Commit, Graph, OwnedSearch, Status, Verdict};

use super::{Repository, plan};
use crate::error::{Error, Result, refused};
use crate::history::{History, short};
use crate::replay::Replay;
use crate::report::{Ending, Outcome};
use crate::store::{Journal, Said};
use crate::words::some_of;

pub struct Standing {
    pub history: History,
    pub replay: Replay,
    /// The ends that no test has refuted.
    given: Vec<(Commit, Verdict)>,
    /// The ends that a test has refuted, as they were given.
    refuted: Vec<(Commit, Verdict)>,
}

impl Repository {
    /// The history behind every commit that `journal` names.
    pub(super) fn history(&self, journal: &Journal) -> Result<History> {
        let facts = journal.facts();
        let candidates = journal.plan.candidates.iter().map(String::as_str);
        let mut heads: Vec<&str> = facts
            .iter()
            .filter(|fact| fact.is_end)
            .map(|fact| fact.commit)
            .chain(candidates)
            .collect();
        let read = |heads: &[&str]| match heads.is_empty() {
            true => Ok(History::default()),
            false => History::parse(
                &self.vcs.history(heads)?,
                journal.plan.first_parent.then_some(heads),
            ),
        };
        let gone = |error: Error| {
            error.hint("If the search's commits are gone, set it aside with `rpa-cli reset`.")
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

    pub(super) fn standing(&self, journal: &Journal) -> Result<Standing> {
        Standing::new(self.history(journal)?, journal)
    }

    /// `next` is what to test, if the search needs more.
    pub(super) fn outcome(
        &self,
        mut standing: Standing,
        journal: &Journal,
        next: Vec<Commit>,
    ) -> Result<Outcome> {
        let endings = standing.endings(journal);
        let Standing { history, replay, given, .. } = standing;
        let plan = &journal.plan;
        let mut outcome = Outcome::new(history, endings);
        let id = |name: &str| outcome.history.id(name);
        let tests = journal.facts().into_iter().filter(|fact| fact.is_test);
        outcome.queries =
            tests.filter_map(|fact| Some((id(fact.commit)?, plan.verdict(fact.said)))).collect();
        let labels = outcome.endings.iter().filter_map(|&(tip, _)| {
            Some((tip, plan.labels.get(outcome.history.name(tip))?.clone()))
        });
        outcome.labels = labels.collect();
        let candidates = plan.candidates.iter().filter(|&name| {
            id(name).is_some_and(|tip| replay.verdicts[tip as usize] == Some(Verdict::Skip))
        });
        let skipped: Vec<String> = candidates
            .map(|name| {
                plan.labels.get(name).map_or_else(|| short(name), |labels| labels.join(", "))
            })
            .collect();
        if !skipped.is_empty() {
            outcome.remarks.push(format!(
                "These branches could not be tested: {}.",
                some_of(skipped.into_iter(), 20)
            ));
        }
        (outcome.given, outcome.verdicts, outcome.next) = (given, replay.verdicts, next);
        (outcome.finds_fix, outcome.is_waiting) = (plan.find_fix, !journal.has_begun());

        let notable: Vec<&str> = outcome
            .notable_commits()
            .into_iter()
            .map(|commit| outcome.history.name(commit))
            .collect();
        if !notable.is_empty() {
            let described = self.vcs.describe(&notable)?.into_iter();
            outcome.details = described
                .filter_map(|(name, details)| Some((outcome.history.id(&name)?, details)))
                .collect();
        }
        doubt_roots(&mut outcome, journal);
        Ok(outcome)
    }
}

/// A bad root is no finding if it has hidden parents, or if the command never gave another verdict.
fn doubt_roots(outcome: &mut Outcome, journal: &Journal) {
    let all_agree = journal.command.is_some() && !outcome.verdicts.contains(&Some(Verdict::Good));
    let did = if journal.plan.find_fix { "passed" } else { "failed" };
    let reason = format!(
        "Every test {did}, back to the first commit. Either it always has, or the command does not tell commits apart."
    );
    for (_, ending) in &mut outcome.endings {
        let Ending::Concluded(finding, _) = ending else { continue };
        if finding.status() != Status::Root {
            continue;
        } else if outcome.details.get(&finding.bad()).is_some_and(|details| details.parents > 0) {
            *ending = Ending::Shallow(finding.bad());
        } else if all_agree {
            *ending = Ending::Doubtful(reason.clone());
        }
    }
}

impl Standing {
    pub fn new(history: History, journal: &Journal) -> Result<Self> {
        let plan = &journal.plan;
        let mut verdicts = vec![None; history.commits().len()];
        let (mut given, mut ranges) = (vec![], vec![]);
        for fact in journal.facts() {
            let Some(commit) = history.id(fact.commit) else { continue };
            let (verdict, slot) = (plan.verdict(fact.said), &mut verdicts[commit as usize]);
            if fact.is_end {
                given.push((commit, verdict));
            } else if slot.is_none() || verdict != Verdict::Skip {
                *slot = Some(verdict);
                ranges.extend((!fact.is_test).then_some(commit));
            }
        }
        let (given, refuted): (Vec<_>, Vec<_>) =
            given.into_iter().partition(|&(commit, verdict)| {
                verdicts[commit as usize]
                    .is_none_or(|tested| tested == verdict || tested == Verdict::Skip)
            });

        let options = plan::options(plan)?.confirm_marks(journal.command.is_some());
        let mut search = OwnedSearch::new(&history.graph, options).map_err(refused)?;
        for (commit, &weight) in
            plan.weights.iter().filter_map(|(name, weight)| Some((history.id(name)?, weight)))
        {
            search.set_weight(commit, weight).map_err(refused)?;
        }
        // Known from the start, a skipped range does not use up --max-skips.
        ranges
            .iter()
            .try_for_each(|&commit| search.mark(commit, Verdict::Skip))
            .map_err(refused)?;
        for &(commit, verdict) in &given {
            if verdict == Verdict::Bad {
                search.add_tip(commit)
            } else {
                search.mark(commit, verdict)
            }
            .map_err(refused)?;
        }
        plan.candidates
            .iter()
            .filter_map(|name| history.id(name))
            .try_for_each(|tip| search.add_candidate(tip))
            .map_err(refused)?;
        Ok(Self { history, replay: Replay::new(search, verdicts), given, refuted })
    }

    /// The best commit to test, or none if the search is over or cannot go on.
    pub fn advance(&mut self, journal: &Journal) -> Result<Option<Commit>> {
        if !journal.has_begun() {
            return Ok(None);
        }
        Ok(self.replay.advance()?.filter(|_| self.refuted_old_end().is_none()))
    }

    /// Takes in the verdict that was just added to `journal`.
    pub fn learn(mut self, journal: &Journal, commit: Commit, verdict: Verdict) -> Result<Self> {
        match self.replay.learn(commit, verdict) {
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

    fn endings(&mut self, journal: &Journal) -> Vec<(Commit, Ending)> {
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
                Ending::Concluded(finding, _) => {
                    self.history.graph.parents(finding.bad()).next().is_none()
                }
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
