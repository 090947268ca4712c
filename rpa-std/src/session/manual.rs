//! The search that a person answers, one command at a time.

use std::num::NonZeroUsize;

use rpa_core::Verdict;

use super::run::close_journal;
use super::search::{self, Search};
use super::{Session, outcome, plan, resume};
use crate::model::entry::{Entry, Marked, Plan, Said, Tested};
use crate::model::error::{Error, ErrorKind, Result};
use crate::model::event::Note;
use crate::model::history::{History, short};
use crate::model::name::Name;
use crate::model::outcome::Outcome;
use crate::model::request::{Earlier, Request, Scope};
use crate::model::text::{hinted, quoted};
use crate::store::Journal;
use crate::vcs::{Position, System};

const AT_START: &str =
    "Commit or stash your work, or add --no-checkout to check commits out yourself.";

/// `marks` may change the plan, and gives the verdicts known at the start.
pub fn begin(
    session: &Session<'_>,
    request: &Request,
    scope: &Scope,
    checks_out: bool,
    marks: impl FnOnce(&mut Plan) -> Result<Vec<Entry>>,
) -> Result<Outcome> {
    let store = session.lock()?;
    let stored = if scope.earlier == Earlier::Archive { None } else { session.stored()? };
    let is_unfinished = |stored: &Journal| stored.finished.is_none() && !stored.answers.is_empty();
    if scope.earlier != Earlier::Reuse && stored.as_ref().is_some_and(is_unfinished) {
        return Err(Error::input("an unfinished search is stored")
            .hint(resume::CHOICE)
            .hint(format!("{} goes on with it.", hinted("next"))));
    }
    session.clean_up()?;
    let no_checkout = !checks_out;
    let checks_out = checks_out && session.vcs.working_copy().is_ok();
    let mut plan = plan::extend(
        session,
        Plan { by_hand: true, checks_out, no_checkout, ..Plan::default() },
        request,
        scope,
    )?;
    let marks = marks(&mut plan)?;
    plan.waits_for_ends = plan.tips().is_empty();
    plan::weigh(session, &mut plan, request, scope)?;
    if plan.checks_out {
        session.in_place().require_clean().map_err(|error| error.hint(AT_START))?;
    }

    let kept = stored.filter(|_| scope.earlier == Earlier::Reuse);
    let entries: Vec<Entry> = [Entry::Plan(plan)].into_iter().chain(marks).collect();
    let draft =
        Journal::draft(kept.iter().flat_map(|kept| kept.answers.clone()).chain(entries.clone()));
    let history = plan::checked_history(session, &draft)?;
    let mut journal = match kept {
        Some(mut kept) => {
            entries.into_iter().try_for_each(|entry| kept.append(entry)).map(|()| kept)?
        }
        None => store.begin(entries)?,
    };
    proceed(session, &mut journal, history, NonZeroUsize::MIN)
}

pub fn mark(session: &Session<'_>, verdict: Verdict, revisions: &[String]) -> Result<Outcome> {
    let (_store, said) = (session.lock()?, Said::from(verdict));
    let mut journal = session.journal()?;
    let mut commits = vec![];
    for revision in revisions {
        commits.extend(plan::resolve(session, revision, said)?);
    }
    let mut draft = Journal::draft(
        [Entry::Plan(journal.plan.clone())].into_iter().chain(journal.answers.clone()),
    );
    let mut history = search::history(session, &draft)?;
    if commits.is_empty() {
        let (current, name_it) = (session.shown_commit()?, format!("name the one that is {said}"));
        if journal.has_begun() && !session.in_place().is_borrowed() {
            return Err(Error::input(format!(
                "no commit was checked out for testing, so {name_it}"
            )));
        } else if journal.has_begun() && history.id(&current).is_none() {
            // Most likely a fix to get the commit under test to build.
            return Err(Error::input(format!(
                "the current commit is not in the searched history, so {name_it}"
            ))
            .hint(format!("{} shows the commit to test.", hinted("status"))));
        }
        commits.push(current);
    }
    let entries = marks(&draft, &history, said, commits)?;
    entries.iter().for_each(|entry| draft.apply(entry.clone()));
    if draft.facts().iter().any(|fact| fact.said != Said::Skip && history.id(fact.commit).is_none())
        || !journal.has_begun()
    {
        history = plan::checked_history(session, &draft)?;
    }
    entries.into_iter().try_for_each(|entry| journal.append(entry))?;
    proceed(session, &mut journal, history, NonZeroUsize::MIN)
}

pub fn next(session: &Session<'_>, count: NonZeroUsize) -> Result<Outcome> {
    let _store = session.lock()?;
    let mut journal = session.journal()?;
    if !journal.has_begun() && !journal.ends(journal.plan.new_and_old().0).is_empty() {
        journal.append(Entry::Plan(Plan { waits_for_ends: false, ..journal.plan.clone() }))?;
    }
    let history = search::history(session, &journal)?;
    proceed(session, &mut journal, history, count)
}

pub fn undo(session: &Session<'_>) -> Result<Outcome> {
    let _store = session.lock()?;
    let mut journal = session.journal()?;
    let (said, commits) = match journal.answers.last() {
        Some(Entry::Marked(marked)) => (marked.verdict, marked.commits.clone()),
        Some(Entry::Tested(tested)) => (tested.verdict, vec![tested.commit.clone()]),
        _ => return Err(Error::input("there is no verdict to take back")),
    };
    journal.append(Entry::Undo {})?;
    session.events.note(Note::TookBack { said, commits });
    let history = search::history(session, &journal)?;
    proceed(session, &mut journal, history, NonZeroUsize::MIN)
}

pub fn status(session: &Session<'_>) -> Result<Outcome> {
    let journal = session.journal()?;
    advise(session, search::replay(session, &journal)?, &journal, NonZeroUsize::MIN)
}

/// With a `revision`, the checkout then goes on to that.
pub fn reset(session: &Session<'_>, revision: Option<&str>) -> Result<()> {
    let store = session.lock()?;
    let target = revision.map(|revision| position_of(session, revision)).transpose()?;
    session.clean_up()?;
    target.map(|target| session.in_place().leave_at(&target)).transpose()?;
    session.events.note(Note::Archived { folder: store.archive()? });
    Ok(())
}

/// On the branch of that name, if there is one.
fn position_of(session: &Session<'_>, revision: &str) -> Result<Position> {
    let [commit] = plan::resolve(session, revision, Said::Good)?
        .try_into()
        .map_err(|_| Error::input(format!("{} names several commits", quoted(revision))))?;
    let is_branch = session.vcs.branches()?.contains(&(revision.into(), commit.clone()));
    let prefix = if session.vcs.layout().system == System::Git { "refs/heads/" } else { "" };
    Ok(Position { commit, branch: is_branch.then(|| Name(format!("{prefix}{revision}").into())) })
}

/// Checks out the commit to test. One that cannot be checked out is skipped.
fn proceed(
    session: &Session<'_>,
    journal: &mut Journal,
    mut history: History,
    count: NonZeroUsize,
) -> Result<Outcome> {
    let checkout = session.in_place();
    loop {
        let mut outcome = advise(session, Search::new(history, journal)?, journal, count)?;
        close_journal(journal, &outcome)?;
        let Some(&commit) = outcome.next.first().filter(|_| journal.plan.checks_out) else {
            if checkout.is_borrowed() && !outcome.can_go_on() {
                outcome.remarks.push(format!("{} puts the checkout back.", hinted("reset")));
            }
            return Ok(outcome);
        };
        let commit = outcome.history.name(commit).to_owned();
        match session
            .vcs
            .require_testable(&commit)
            .and_then(|()| checkout.check_out(&commit, false))
        {
            Ok(()) if outcome.next.len() > 1 => return Ok(outcome),
            Ok(()) => {
                outcome.advice = format!(
                    "It is checked out: test it, then say {}, `bad` or `skip`.",
                    hinted("good")
                );
                return Ok(outcome);
            }
            Err(error) if error.is_skip() => {
                journal.append(Entry::Tested(Tested::not_run(&commit, error.reason())))?;
                session.events.note(Note::Untestable { commit, reason: error.reason() });
                history = outcome.history;
            }
            Err(error) if error.kind() == ErrorKind::Input => {
                return Err(error.hint(format!(
                    "The search is stored. Put that right, then run {}.",
                    hinted("next")
                )));
            }
            Err(error) => return Err(error),
        }
    }
}

fn advise(
    session: &Session<'_>,
    mut search: Search,
    journal: &Journal,
    most: NonZeroUsize,
) -> Result<Outcome> {
    let (mut next, mut left) = (vec![], None);
    if search.advance(journal).is_some() {
        let mut batch = vec![0; most.get().min(search.history.commits().len())];
        next.extend(search.replay.core.queries(&[], &mut batch));
        left = Some(search.replay.core.progress().tests_left() as usize);
    }
    let mut outcome = outcome::build(session, search, journal, next)?;
    let (new, old) = journal.plan.new_and_old();
    outcome.tests_left = left;
    outcome.advice = match outcome.endings.is_empty() {
        _ if journal.has_begun() => {
            format!("Answer with {}, `bad ID` or `skip ID`.", hinted("good ID"))
        }
        true => format!("Name a {new} commit with {}.", hinted(&format!("{new} [REV]"))),
        false => format!(
            "Name a {old} commit with {}, or go on without one: {}.",
            hinted(&format!("{old} REV")),
            hinted("next")
        ),
    };
    Ok(outcome)
}

/// The entries for a verdict on `commits`. What is known already is left out.
pub fn marks(
    journal: &Journal,
    history: &History,
    said: Said,
    mut commits: Vec<String>,
) -> Result<Vec<Entry>> {
    let facts = journal.facts();
    let known: std::collections::HashMap<&str, Said> = facts
        .iter()
        .filter(|fact| fact.said != Said::Skip)
        .map(|fact| (fact.commit, fact.said))
        .collect();
    if said != Said::Skip
        && let Some((commit, earlier)) = commits
            .iter()
            .filter_map(|commit| known.get_key_value(commit.as_str()))
            .find(|&(_, &earlier)| earlier != said)
    {
        return Err(Error::input(format!("{} is already {earlier}", short(commit))).hint(format!(
            "{} takes verdicts back, latest first. An end given at the start needs a new start.",
            hinted("undo")
        )));
    }
    let mut seen: std::collections::HashSet<String> = facts
        .iter()
        .filter(|fact| fact.said == said && !fact.is_end)
        .map(|fact| fact.commit.into())
        .collect();
    commits.retain(|commit| seen.insert(commit.clone()));

    let new = journal.plan.new_and_old().0;
    let searched = history.ancestry(journal.tips().into_iter().filter_map(|tip| history.id(tip)));
    let has_begun = journal.has_begun();
    let is_end = |commit: &String| {
        said != Said::Skip
            && (!has_begun
                || said == new
                    && !history.id(commit).is_some_and(|commit| searched[commit as usize]))
    };
    let (ends, answers): (Vec<_>, Vec<_>) = commits.into_iter().partition(is_end);
    let lists =
        [(ends, true), (answers, false)].into_iter().filter(|(commits, _)| !commits.is_empty());
    Ok(lists
        .map(|(commits, is_end)| Entry::Marked(Marked { commits, verdict: said, is_end }))
        .collect())
}
