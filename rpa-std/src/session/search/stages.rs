//! The legs of a steady search: one for each failure that the tips show, and then further ones
//! wherever the parent of a blamed commit fails in another way.

use std::collections::HashMap;

use rpa_core::{Commit, Status, Verdict};

use super::steady::{self, Goal, Steady};
use super::{Input, Leg, State, fix};
use crate::model::entry::{Failure, TestResult};
use crate::model::error::Result;
use crate::model::outcome::{Doubt, Ending, Finding};
use crate::session::weights::{Case, Weigher};
use crate::store::{Fact, Source};

struct Stages<'a> {
    input: Input<'a>,
    weigher: &'a mut Weigher,
    state: State,
    /// An end has proved wrong, so no more tests are wanted.
    has_stopped: bool,
}

pub fn replay(input: Input<'_>, weigher: &mut Weigher) -> Result<State> {
    let (journal, (tips, mut candidates)) = (input.journal, input.tips_and_candidates());
    let old_ends = input.ids(journal.ends(journal.plan.new_and_old().1));
    candidates.retain(|candidate| !old_ends.contains(candidate));
    let is_answer =
        |fact: &Fact<'_>| fact.source.is_command() || !input.is_live && fact.source == Source::Hand;
    let tested =
        input.ids(journal.facts().iter().filter(|fact| is_answer(fact)).map(|fact| fact.commit));
    let first = tips
        .iter()
        .copied()
        .filter(|tip| journal.plan.tests_tips && !tested.contains(tip))
        .collect();
    let mut stages =
        Stages { input, weigher, state: State { first, ..State::default() }, has_stopped: false };

    let failures =
        if journal.failures.is_empty() { &[Failure::default()][..] } else { &journal.failures };
    for (index, failure) in failures.iter().enumerate() {
        let shows_it = |commits: &[Commit]| -> Vec<Commit> {
            commits
                .iter()
                .copied()
                .filter(|&commit| journal.failure_of(input.history.name(commit)) == index)
                .collect()
        };
        stages.search(failure, &shows_it(&tips), &shows_it(&candidates))?;
    }

    let Stages { mut state, has_stopped, .. } = stages;
    if state.first.iter().any(|commit| tips.contains(commit)) {
        state.first.retain(|commit| tips.contains(commit));
    }
    for (tip, ending) in &mut state.endings {
        if state.first.contains(tip) && !matches!(ending, Ending::Pending(_)) {
            *ending = Ending::Pending(None);
        }
    }
    if has_stopped {
        (state.open, state.first, state.likeliest) = (None, vec![], vec![]);
    }
    Ok(state)
}

impl Stages<'_> {
    /// Finds where `failure` begins, for the tips that show it.
    fn search(&mut self, failure: &Failure, tips: &[Commit], candidates: &[Commit]) -> Result<()> {
        let Input { history, journal, .. } = self.input;
        let behind = history.ancestry(tips.iter().chain(candidates).copied());
        let verdict = |fact: &Fact<'_>, commit: Commit| match failure.differs(fact.log) {
            true if journal.plan.find_fix => Some(Verdict::Skip),
            // Elsewhere it would clear commits that it says nothing about.
            true => behind[commit as usize].then_some(Verdict::Good),
            false => Some(journal.plan.verdict(fact.said)),
        };
        let goal = Goal { tips, candidates, verdict: &verdict };
        let (mut leg, mut endings) = match journal.plan.find_fix {
            true => fix::replay(self.input, &goal, &mut self.state.first)?,
            false => (steady::replay(self.input, &history.graph, &goal)?, vec![]),
        };
        let refuted_end = leg.refuted.first().copied();
        for &tip in tips
            .iter()
            .filter(|tip| {
                !leg.tips.contains(tip) && !endings.iter().any(|(other, _)| other == *tip)
            })
            .collect::<Vec<_>>()
        {
            endings.push((tip, Ending::Doubtful(Doubt::Tip(tip))));
        }
        let settled = endings.iter().map(|&(tip, _)| tip).collect::<Vec<_>>();
        let candidates: Vec<Commit> =
            candidates.iter().copied().filter(|tip| !settled.contains(tip)).collect();
        let own = leg.endings(&candidates);
        self.offer(leg, failure)?;

        let mut followed: HashMap<Commit, Ending> = HashMap::new();
        for (tip, mut ending) in own {
            match (&ending, refuted_end) {
                (Ending::Concluded(finding), Some(_)) if !history.is_root(finding.bad) => {}
                (_, Some(end)) => ending = Ending::Doubtful(Doubt::End(end)),
                _ => {}
            }
            if let Ending::Concluded(finding) = &ending
                && self.other_parent(failure, finding).is_some()
            {
                let (bad, is_inherited) = (finding.bad, finding.is_inherited);
                ending = match followed.get(&bad) {
                    Some(known) => known.clone(),
                    None => self.look_further(failure, finding.clone())?,
                };
                followed.insert(bad, ending.clone());
                if let Ending::Concluded(finding) | Ending::Changed(finding, _) = &mut ending {
                    (finding.distance, finding.is_inherited) =
                        (history.distance(finding.bad, tip), is_inherited);
                }
            }
            self.state.endings.push((tip, ending));
        }
        self.has_stopped |= refuted_end.is_some();
        if self.has_stopped {
            let pending = self
                .state
                .endings
                .iter_mut()
                .filter(|(_, ending)| matches!(ending, Ending::Pending(_)));
            pending.for_each(|(_, ending)| {
                *ending =
                    refuted_end.map_or(ending.clone(), |end| Ending::Doubtful(Doubt::End(end)))
            });
        }
        self.state.endings.extend(endings);
        Ok(())
    }

    /// Keeps the first leg that needs a verdict.
    fn offer(&mut self, mut leg: Steady, failure: &Failure) -> Result<()> {
        if leg.is_open() && self.state.open.is_none() {
            let Input { session, history, journal, .. } = self.input;
            self.state.likeliest = self
                .weigher
                .weigh(Case { session, history, journal, failure }, &mut leg.replay.core)?;
            self.state.open = Some(Leg::Steady(leg.replay.core));
        }
        Ok(())
    }

    fn facts(&self) -> impl Iterator<Item = (Commit, Fact<'_>)> {
        let facts = self.input.journal.facts().into_iter();
        facts.filter_map(|fact| Some((self.input.history.id(fact.commit)?, fact)))
    }

    /// The parent of the blamed commit that fails in another way, if one does.
    fn other_parent(&self, failure: &Failure, finding: &Finding) -> Option<Commit> {
        let differs = |&parent: &Commit| {
            let last = self
                .facts()
                .filter(|(commit, fact)| *commit == parent && fact.said != TestResult::Skip)
                .last();
            last.is_some_and(|(_, fact)| failure.differs(fact.log))
        };
        let parents = self.input.history.parents(finding.bad).into_iter();
        parents
            .filter(|_| finding.status == Status::Found && !self.input.journal.plan.find_fix)
            .find(differs)
    }

    /// The other failure may hide the tip's, or be the same bug in other words. So this looks behind
    /// it for where passing ended, and goes back to the tip's failure if that shows up again.
    fn look_further(&mut self, failure: &Failure, mut finding: Finding) -> Result<Ending> {
        let (history, plan) = (self.input.history, &self.input.journal.plan);
        while let Some(parent) = self.other_parent(failure, &finding) {
            let behind = history.ancestry([parent]);
            let those = |wanted: &dyn Fn(&Fact<'_>) -> bool| -> Vec<Commit> {
                let facts =
                    self.facts().filter(|(commit, fact)| behind[*commit as usize] && wanted(fact));
                facts.map(|(commit, _)| commit).collect()
            };
            let cleared = history.ancestry(those(&|fact| {
                fact.said == TestResult::Good && fact.source != Source::End
            }));
            let alike = those(&|fact| {
                fact.said == TestResult::Bad
                    && fact.source == Source::Test
                    && !failure.differs(fact.log)
            });
            let older = alike
                .into_iter()
                .filter(|&commit| commit != parent && !cleared[commit as usize])
                .min();
            let reach = older.map_or_else(|| behind.clone(), |older| history.ancestry([older]));
            let verdict = |fact: &Fact<'_>, commit: Commit| {
                let is_other = older.is_some() && failure.differs(fact.log);
                let verdict = if is_other { Verdict::Good } else { plan.verdict(fact.said) };
                (reach[commit as usize] || fact.said == TestResult::Good).then_some(verdict)
            };
            let goal =
                Goal { tips: &[older.unwrap_or(parent)], candidates: &[], verdict: &verdict };
            let mut leg = steady::replay(self.input, &history.graph, &goal)?;
            let ending = leg.endings(&[]).pop().map(|(_, ending)| ending);
            self.offer(leg, failure)?;
            match (ending, older) {
                (Some(Ending::Concluded(earlier)), Some(_)) => {
                    let (hidden, shown) = (history.short(parent), history.short(finding.bad));
                    let remark = format!(
                        "{hidden} fails in another way, and the tip's failure shows again from {shown} on."
                    );
                    self.state.remarks.push(remark);
                    finding = earlier;
                }
                (Some(Ending::Concluded(earlier)), None) => {
                    let finding = Finding { good: Some(parent), is_culprit: false, ..finding };
                    return Ok(Ending::Changed(finding, earlier));
                }
                (Some(pending @ Ending::Pending(_)), _) => return Ok(pending),
                _ => break,
            }
        }
        Ok(Ending::Concluded(finding))
    }
}
