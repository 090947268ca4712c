//! Reports a stored search: adds what the repository knows, and withdraws what cannot be trusted.

use rpa_core::{Commit, Status, Verdict};

use super::Session;
use super::search::Search;
use crate::model::error::Result;
use crate::model::outcome::{Ending, Outcome};
use crate::model::text::some_of;
use crate::store::Journal;

/// `next` is what to test, if the search needs more.
pub fn build(
    session: &Session<'_>,
    mut search: Search,
    journal: &Journal,
    next: Vec<Commit>,
) -> Result<Outcome> {
    let (plan, endings) = (&journal.plan, search.endings(journal));
    let mut outcome = Outcome::new(search.history, endings);
    (outcome.given, outcome.verdicts, outcome.next) = (search.given, search.replay.verdicts, next);
    (outcome.finds_fix, outcome.is_waiting) = (plan.find_fix, !journal.has_begun());
    let id = |name: &str| outcome.history.id(name);
    let tests = journal.facts().into_iter().filter(|fact| fact.is_test);
    outcome.queries =
        tests.filter_map(|fact| Some((id(fact.commit)?, plan.verdict(fact.said)))).collect();
    outcome.labels =
        plan.labels.iter().filter_map(|(name, labels)| Some((id(name)?, labels.clone()))).collect();

    let notable: Vec<&str> =
        outcome.notable_commits().into_iter().map(|commit| outcome.history.name(commit)).collect();
    if !notable.is_empty() {
        let described = session.vcs.describe(&notable)?.into_iter();
        outcome.details =
            described.filter_map(|(name, details)| Some((id(&name)?, details))).collect();
    }
    withdraw_doubtful_findings(&mut outcome, journal);
    mention_skipped_branches(&mut outcome, journal);
    Ok(outcome)
}

/// A finding needs the whole history behind it, and a command that has both passed and failed.
fn withdraw_doubtful_findings(outcome: &mut Outcome, journal: &Journal) {
    let is_unseen = |verdict: &Verdict| {
        journal.command.is_some() && !outcome.verdicts.contains(&Some(*verdict))
    };
    let doubt = [Verdict::Good, Verdict::Bad].into_iter().find(is_unseen).map(|unseen| {
        let (never, always) = if outcome.word(unseen) == "good" { ("passed", "failed") } else { ("failed", "passed") };
        format!("The test never {never}. Either it has always {always}, or the command does not tell commits apart.")
    });
    let is_cut_off = |commit: &Commit| {
        outcome.history.is_root(*commit)
            && outcome.details.get(commit).is_some_and(|details| details.parents > 0)
    };
    for (_, ending) in &mut outcome.endings {
        let Ending::Concluded(finding, suspects) = ending else { continue };
        if let Some(cut_off) = suspects.iter().copied().chain([finding.bad()]).find(is_cut_off) {
            *ending = Ending::Shallow(cut_off);
        } else if let Some(doubt) = doubt.clone().filter(|_| finding.status() != Status::Ambiguous)
        {
            *ending = Ending::Doubtful(doubt);
        }
    }
}

fn mention_skipped_branches(outcome: &mut Outcome, journal: &Journal) {
    let candidates = journal.plan.candidates.iter().filter_map(|name| outcome.history.id(name));
    let skipped: Vec<Commit> =
        candidates.filter(|&tip| outcome.verdict(tip) == Some(Verdict::Skip)).collect();
    if outcome.endings.is_empty() {
        // An empty result would read as "all is well".
        let doubt = Ending::Doubtful(
            "The test skipped these branches, and found nothing on any other.".into(),
        );
        outcome.endings.extend(skipped.into_iter().map(|tip| (tip, doubt.clone())));
    } else if !skipped.is_empty() {
        let names = some_of(skipped.iter().map(|&tip| outcome.label(tip)), 20);
        outcome.remarks.push(format!("These branches could not be tested: {names}."));
    }
}
