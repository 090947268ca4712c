//! Reports a stored search: adds what the repository knows, and withdraws what cannot be trusted.

use std::collections::HashMap;

use rpa_core::{Commit, FlakyStatus, Status, Verdict};

use super::Session;
use super::search::Search;
use crate::model::entry::{Exit, TestResult};
use crate::model::error::Result;
use crate::model::id::CommitId;
use crate::model::outcome::{Belief, Doubt, Ending, Outcome, Query};
use crate::model::text::some_of;
use crate::store::{Fact, Journal, Source};

/// With up to `most` commits to test next, if the search needs more.
pub fn build(
    session: &Session<'_>,
    search: Search,
    journal: &Journal,
    most: usize,
) -> Result<Outcome> {
    let (plan, facts, mut outcome) = (&journal.plan, journal.facts(), search.into_outcome(most)?);
    (outcome.finds_fix, outcome.is_waiting, outcome.measure) =
        (plan.find_fix, !journal.has_begun(), plan.measure);
    outcome.command =
        journal.command.as_ref().map(|command| (command.flags.clone(), command.words.clone()));
    outcome.verdicts = vec![None; outcome.history.commits().len()];
    let id = |name: &str| outcome.history.id(name);
    for fact in &facts {
        let (Some(commit), verdict) = (id(fact.commit), plan.verdict(fact.said)) else { continue };
        let known = &mut outcome.verdicts[commit as usize];
        match fact.source {
            Source::End => outcome.given.push((commit, verdict)),
            _ => *known = known.filter(|_| verdict == Verdict::Skip).or(Some(verdict)),
        }
        if fact.is_test() {
            let reason = if let Some(Exit::NotRun(reason)) = fact.exit {
                Some(reason.clone())
            } else {
                None
            };
            let other_failure = fact.log.and_then(|log| journal.other_failure(log)).map(Vec::from);
            outcome.queries.push(Query {
                commit,
                verdict,
                value: fact.value,
                other_failure,
                reason,
            });
        }
    }
    outcome.labels =
        plan.labels.iter().filter_map(|(name, labels)| Some((id(name)?, labels.clone()))).collect();
    for failure in &journal.failures {
        outcome
            .failures
            .extend(failure.tips.iter().filter_map(|(tip, lines)| Some((id(tip)?, lines.clone()))));
    }

    let notable: Vec<&str> =
        outcome.notable_commits().into_iter().map(|commit| outcome.history.name(commit)).collect();
    if !notable.is_empty() {
        let described = session.vcs.describe(&CommitId::list(notable))?.into_iter();
        outcome.details =
            described.filter_map(|(name, details)| Some((id(&name)?, details))).collect();
    }
    withdraw_doubtful_findings(&mut outcome, journal, &facts);
    mention_skipped_branches(&mut outcome, journal);
    if plan.confidence.is_none() && is_contradictory(&outcome) {
        let how =
            if journal.command.is_some() { "add --flaky" } else { "start again with --flaky" };
        outcome.remarks.push(match outcome.queries.len() {
            // One pass of the tip most often means just that.
            1 => format!("If the bug shows only sometimes, {how}."),
            _ => format!("Some verdicts contradict each other. If the bug shows only sometimes, {how}, which goes on from them."),
        });
    }
    Ok(outcome)
}

/// A finding needs the whole history behind it, and a command that has both passed and failed.
fn withdraw_doubtful_findings(outcome: &mut Outcome, journal: &Journal, facts: &[Fact<'_>]) {
    let unseen = journal.never_given().filter(|_| journal.plan.measure.is_none());
    let by_command: HashMap<Commit, bool> =
        (facts.iter().filter(|fact| fact.source != Source::End))
            .filter_map(|fact| Some((outcome.history.id(fact.commit)?, fact.source.is_command())))
            .collect();
    let is_finished_by_hand = facts.last().is_some_and(|fact| fact.source == Source::Hand);
    let is_cut_off = |commit: &Commit| {
        outcome.history.is_root(*commit)
            && outcome.details.get(commit).is_some_and(|details| details.parents > 0)
    };
    for (tip, ending) in &mut outcome.endings {
        let (finding, begins) = match &*ending {
            Ending::Flaky(Belief { finding, behind, .. }) => {
                let is_never_passing =
                    behind.as_ref().is_some_and(|one| one.passing_ended.is_none());
                let oldest = outcome.belief.iter().map(|&(commit, _)| commit);
                let oldest = oldest
                    .filter(|_| finding.status() == FlakyStatus::NoCulprit || is_never_passing)
                    .chain(finding.culprit());
                let is_behind =
                    |cut_off: &Commit| outcome.history.ancestry([*tip])[*cut_off as usize];
                if let Some(cut_off) = oldest.filter(is_cut_off).find(is_behind) {
                    *ending = Ending::Shallow(cut_off);
                } else if let Some((unseen, culprit)) = unseen.zip(finding.culprit())
                    && !is_finished_by_hand
                {
                    let begins = (unseen == TestResult::Good).then_some(culprit);
                    *ending = Ending::Doubtful(Doubt::Never(unseen.into(), begins));
                }
                continue;
            }
            Ending::Concluded(finding) => (finding, None),
            Ending::Changed(finding, earlier) => (earlier, Some(finding.bad)),
            _ => continue,
        };
        let rests_on_command = [finding.bad]
            .iter()
            .chain(&finding.good)
            .any(|commit| by_command.get(commit) == Some(&true));
        if let Some(cut_off) =
            finding.suspects.iter().copied().chain([finding.bad]).find(is_cut_off)
        {
            *ending = Ending::Shallow(cut_off);
        } else if let Some(unseen) = unseen
            && (finding.status != Status::Ambiguous || begins.is_some())
            && (rests_on_command || !is_finished_by_hand)
        {
            *ending = Ending::Doubtful(Doubt::Never(unseen.into(), begins));
        }
    }
}

fn mention_skipped_branches(outcome: &mut Outcome, journal: &Journal) {
    let candidates = journal.plan.candidates.iter().filter_map(|name| outcome.history.id(name));
    let skipped: Vec<Commit> =
        candidates.filter(|&tip| outcome.verdict(tip) == Some(Verdict::Skip)).collect();
    if outcome.endings.is_empty() {
        // An empty result would read as "all is well".
        outcome
            .endings
            .extend(skipped.into_iter().map(|tip| (tip, Ending::Doubtful(Doubt::SkippedBranches))));
    } else if !skipped.is_empty() {
        let names = some_of(skipped.iter().map(|&tip| outcome.label(tip)), 20);
        outcome.remarks.push(format!("These branches could not be tested: {names}."));
    }
}

/// Whether, on the way to a tip, the test failed at or before a commit where it passed.
fn is_contradictory(outcome: &Outcome) -> bool {
    let searched = outcome.history.ancestry(outcome.endings.iter().map(|&(tip, _)| tip));
    let tests = outcome.queries.iter().filter(|query| query.other_failure.is_none());
    let verdicts = || {
        tests
            .clone()
            .map(|query| (query.commit, query.verdict))
            .chain(outcome.given.iter().copied())
    };
    let good = verdicts()
        .filter(|&(commit, verdict)| verdict == Verdict::Good && searched[commit as usize]);
    let cleared = outcome.history.ancestry(good.map(|(commit, _)| commit));
    !outcome.finds_fix
        && verdicts().any(|(commit, verdict)| verdict == Verdict::Bad && cleared[commit as usize])
}
