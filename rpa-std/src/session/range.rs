//! Reads the history between a search's ends, and all of it only if a verdict reaches past them.

use rpa_core::Verdict;

use super::Session;
use crate::model::entry::TestResult;
use crate::model::error::Result;
use crate::model::history::History;
use crate::model::id::CommitId;
use crate::model::text::command_hint;
use crate::store::{Journal, Source};
use crate::vcs::Range;

/// The history of the search in `journal`, and of `others`, which are about to be marked.
pub fn read(session: &Session<'_>, journal: &Journal, others: &[CommitId]) -> Result<History> {
    let old_ends = journal.ends(journal.plan.new_and_old().1);
    let mut heads = heads(journal);
    heads.extend(others.iter().map(CommitId::as_str));
    if !journal.has_begun() {
        return History::of_ends(&heads);
    }
    widen(session, journal, parse(session, journal, &heads, &old_ends)?)
}

/// `history`, or the whole history if `journal` has outgrown that.
pub fn widen(session: &Session<'_>, journal: &Journal, history: History) -> Result<History> {
    let is_beyond = |name: &str| history.id(name).is_none_or(|commit| history.is_unread(commit));
    let reaches_beyond = journal.facts().iter().any(|fact| {
        fact.source != Source::Imported
            && match journal.plan.verdict(fact.said) {
                Verdict::Good => history.id(fact.commit).is_none(),
                Verdict::Bad => is_beyond(fact.commit),
                Verdict::Skip => {
                    fact.is_test()
                        && history
                            .id(fact.commit)
                            .is_some_and(|commit| history.is_on_boundary(commit))
                }
            }
    });
    if reaches_beyond && journal.has_begun() { whole(session, journal) } else { Ok(history) }
}

pub fn whole(session: &Session<'_>, journal: &Journal) -> Result<History> {
    parse(session, journal, &heads(journal), &[])
}

fn heads(journal: &Journal) -> Vec<&str> {
    let facts = journal
        .facts()
        .into_iter()
        .filter(|fact| fact.said != TestResult::Skip && fact.source != Source::Imported);
    let (ends, answers): (Vec<_>, Vec<_>) = facts.partition(|fact| fact.source == Source::End);
    let mut heads: Vec<&str> = ends.iter().map(|fact| fact.commit).collect();
    heads.extend(journal.plan.candidates.iter().map(CommitId::as_str));
    heads.extend(answers.iter().map(|fact| fact.commit));
    let mut seen = std::collections::HashSet::new();
    heads.retain(|&head| seen.insert(head));
    heads
}

fn parse(
    session: &Session<'_>,
    journal: &Journal,
    heads: &[&str],
    excluded: &[&str],
) -> Result<History> {
    let range = Range { heads: &CommitId::list(heads), excluded: &CommitId::list(excluded) };
    let listed = session.vcs.history(range).map_err(|error| {
        error.hint(format!(
            "If the search's commits are gone, set it aside with {}.",
            command_hint("reset")
        ))
    })?;
    History::parse(&listed, heads, excluded, journal.plan.first_parent)
}
