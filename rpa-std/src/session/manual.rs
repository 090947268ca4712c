//! The search that a person answers, one command at a time.

use std::num::NonZeroUsize;

use super::run::close_journal;
use super::search::Search;
use super::{Session, hints, known, outcome, plan, range, resume};
use crate::checkout::bisect_head;
use crate::model::entry::{Entry, Marked, Plan, TestResult, Tested};
use crate::model::error::{Error, ErrorKind, Result};
use crate::model::event::Note;
use crate::model::history::{History, short};
use crate::model::id::CommitId;
use crate::model::outcome::Outcome;
use crate::model::request::{Earlier, Request, Scope};
use crate::model::text::{command_hint, quoted};
use crate::store::{Journal, Source};
use crate::vcs::Position;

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
    let turns_flaky =
        |stored: &&Journal| request.flaky && stored.plan.confidence.is_none() && stored.has_begun();
    let refusal = || {
        Error::input("an unfinished search is stored")
            .hint(resume::CHOICE)
            .hint(format!("{} goes on with it.", command_hint("next")))
    };
    let must_choose = scope.earlier != Earlier::Reuse && stored.as_ref().is_some_and(is_unfinished);
    if must_choose && stored.as_ref().filter(turns_flaky).is_none() {
        return Err(refusal());
    }
    session.clean_up()?;
    let (no_checkout, checks_out) = (!checks_out, checks_out && session.vcs.working_copy().is_ok());
    let blank = Plan { by_hand: true, checks_out, no_checkout, ..Plan::default() };
    let mut plan = plan::extend(session, blank, request, scope)?;
    let mut marks = marks(&mut plan)?;
    // `--flaky` goes on from the verdicts on the same tips.
    let is_same = |stored: &&Journal| {
        marks.is_empty() && (plan.tips().is_empty() || plan.tips() == stored.tips())
    };
    let continued = stored.as_ref().filter(turns_flaky).filter(is_same);
    if let Some(Journal { plan: earlier, .. }) = continued {
        plan.bad.extend(earlier.bad.iter().cloned());
        plan.good.extend(earlier.good.iter().cloned());
        plan.candidates.clone_from(&earlier.candidates);
        (plan.find_fix, plan.first_parent) =
            (earlier.find_fix, plan.first_parent || earlier.first_parent);
    } else if must_choose {
        return Err(refusal());
    }
    let keeps = continued.is_some() || scope.earlier == Earlier::Reuse;
    plan.waits_for_ends = plan.tips().is_empty() && continued.is_none();
    if scope.verdicts.is_some() && plan.waits_for_ends {
        return Err(Error::input("--verdicts needs a tip to search from, so name one"));
    }
    hints::weigh(session, &mut plan, request, scope)?;
    if plan.checks_out {
        session.in_place().require_clean().map_err(|error| error.hint(AT_START))?;
    }

    let kept = stored.filter(|_| keeps);
    marks.insert(0, Entry::Plan(plan));
    let mut entries = marks;
    let draft =
        Journal::draft(kept.iter().flat_map(|kept| kept.answers.clone()).chain(entries.clone()));
    let history = plan::checked_history(session, &draft)?;
    if let Some(file) = &scope.verdicts {
        entries.extend(known::read(session, file, &history, &draft)?);
    }
    let mut journal = match kept {
        Some(mut kept) => {
            entries.into_iter().try_for_each(|entry| kept.append(entry)).map(|()| kept)?
        }
        None => store.begin(entries)?,
    };
    proceed(session, &mut journal, history, NonZeroUsize::MIN)
}

/// `said` gives the verdict, from the search's plan.
pub fn mark(
    session: &Session<'_>,
    said: impl FnOnce(&Plan) -> TestResult,
    revisions: &[String],
) -> Result<Outcome> {
    let _store = session.lock()?;
    let mut journal = session.journal()?;
    let (said, mut commits) = (said(&journal.plan), vec![]);
    if journal.plan.measure.is_some() && said != TestResult::Skip {
        return Err(Error::input(
            "the stored search measures a number, so it takes no good or bad",
        ));
    }
    for revision in revisions {
        commits.extend(plan::resolve(session, revision, said)?);
    }
    let mut draft = Journal::draft(
        [Entry::Plan(journal.plan.clone())].into_iter().chain(journal.answers.clone()),
    );
    let mut history =
        range::read(session, &draft, if said == TestResult::Skip { &[] } else { &commits })?;
    if commits.is_empty() {
        commits.push(commit_under_test(session, &draft, &history, said)?);
    }
    let entries = marks(&draft, &history, said, commits)?;
    entries.iter().for_each(|entry| draft.apply(entry.clone()));
    if !journal.has_begun() {
        history = plan::checked_history(session, &draft)?;
    }
    entries.into_iter().try_for_each(|entry| journal.append(entry))?;
    proceed(session, &mut journal, history, NonZeroUsize::MIN)
}

fn commit_under_test(
    session: &Session<'_>,
    journal: &Journal,
    history: &History,
    said: TestResult,
) -> Result<CommitId> {
    let name_it = format!("so name the one that is {said}");
    match session.shown_commit()? {
        _ if !journal.has_begun() => session.current_commit(),
        None => Err(Error::input(format!("no commit was checked out for testing, {name_it}"))),
        Some(commit)
            if history.id(&commit).is_some()
                || range::whole(session, journal)?.id(&commit).is_some() =>
        {
            Ok(commit)
        }
        // Most likely a fix to get the commit under test to build.
        Some(_) => Err(Error::input(format!(
            "the current commit is not in the searched history, {name_it}"
        ))
        .hint(format!("{} shows the commit to test.", command_hint("status")))),
    }
}

pub fn next(session: &Session<'_>, count: NonZeroUsize) -> Result<Outcome> {
    let _store = session.lock()?;
    let mut journal = session.journal()?;
    if !journal.has_begun() && !journal.ends(journal.plan.new_and_old().0).is_empty() {
        journal.append(Entry::Plan(Plan { waits_for_ends: false, ..journal.plan.clone() }))?;
    }
    let history = range::read(session, &journal, &[])?;
    proceed(session, &mut journal, history, count)
}

pub fn undo(session: &Session<'_>) -> Result<Outcome> {
    let _store = session.lock()?;
    let mut journal = session.journal()?;
    // Commits that could not be checked out would only be skipped again.
    let is_untestable =
        |entry: &&Entry| matches!(entry, Entry::Tested(tested) if tested.log.is_empty());
    let untestable = journal.answers.iter().rev().take_while(is_untestable).count();
    let (said, commits) = match journal.answers.iter().nth_back(untestable) {
        Some(Entry::Marked(marked)) => (marked.verdict, marked.commits.clone()),
        Some(Entry::Tested(tested)) => (tested.verdict, vec![tested.commit.clone()]),
        _ => return Err(Error::input("there is no verdict to take back")),
    };
    (0..=untestable).try_for_each(|_| journal.append(Entry::Undo {}))?;
    session
        .events
        .note(Note::TookBack { said, commits: commits.iter().map(CommitId::to_string).collect() });
    let history = range::read(session, &journal, &[])?;
    proceed(session, &mut journal, history, NonZeroUsize::MIN)
}

pub fn status(session: &Session<'_>) -> Result<Outcome> {
    let journal = session.journal()?;
    advise(session, range::read(session, &journal, &[])?, &journal, NonZeroUsize::MIN)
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
    let [commit] = plan::resolve(session, revision, TestResult::Good)?
        .try_into()
        .map_err(|_| Error::input(format!("{} names several commits", quoted(revision))))?;
    let is_branch = session.vcs.branches()?.contains(&(revision.into(), commit.clone()));
    Ok(Position { commit, branch: is_branch.then(|| session.vcs.full_branch_name(revision)) })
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
        let mut outcome = advise(session, history, journal, count)?;
        close_journal(journal, &outcome)?;
        let Some(&commit) = outcome.next.first().filter(|_| journal.plan.checks_out) else {
            if let Some(&commit) = outcome.next.first() {
                bisect_head::set(
                    session.vcs,
                    checkout.context,
                    &outcome.history.name(commit).into(),
                )?;
            } else if checkout.is_in_use() && !outcome.can_go_on() {
                outcome.remarks.push(format!("{} puts the checkout back.", command_hint("reset")));
            }
            return Ok(outcome);
        };
        let commit = CommitId::from(outcome.history.name(commit));
        match session
            .vcs
            .require_testable(&commit)
            .and_then(|()| checkout.check_out(&commit, false))
        {
            Ok(()) if outcome.next.len() > 1 || journal.plan.measure.is_some() => {
                return Ok(outcome);
            }
            Ok(()) => {
                outcome.advice = format!(
                    "It is checked out: test it, then say {}, `bad` or `skip`.",
                    command_hint("good")
                );
                return Ok(outcome);
            }
            Err(error) if error.is_skip() => {
                journal.append(Entry::Tested(Tested::not_run(&commit, error.reason())))?;
                session
                    .events
                    .note(Note::Untestable { commit: commit.to_string(), reason: error.reason() });
                history = outcome.history;
            }
            Err(error) if error.kind() == ErrorKind::Input => {
                return Err(error.hint(format!(
                    "The search is stored. Put that right, then run {}.",
                    command_hint("next")
                )));
            }
            Err(error) => return Err(error),
        }
    }
}

fn advise(
    session: &Session<'_>,
    history: History,
    journal: &Journal,
    most: NonZeroUsize,
) -> Result<Outcome> {
    let search = Search::new(session, history, journal, false)?;
    let mut outcome = outcome::build(session, search, journal, most.get())?;
    let (new, old) = journal.plan.new_and_old();
    outcome.advice = match outcome.endings.is_empty() {
        _ if journal.plan.measure.is_some() => {
            format!("The same {} goes on with it.", command_hint("run"))
        }
        _ if journal.has_begun() => {
            format!("Answer with {}, `bad ID` or `skip ID`.", command_hint("good ID"))
        }
        true => format!("Name a {new} commit with {}.", command_hint(&format!("{new} [REV]"))),
        false => format!(
            "Name a {old} commit with {}, or go on without one: {}.",
            command_hint(&format!("{old} REV")),
            command_hint("next")
        ),
    };
    Ok(outcome)
}

/// The entries for a verdict on `commits`. What is known already is left out.
pub fn marks(
    journal: &Journal,
    history: &History,
    said: TestResult,
    mut commits: Vec<CommitId>,
) -> Result<Vec<Entry>> {
    // In a flaky search, each mark is one more run.
    let (mut facts, is_flaky) =
        (journal.facts(), journal.plan.confidence.is_some() && journal.has_begun());
    facts.retain(|fact| !is_flaky && fact.source != Source::Imported);
    let known: std::collections::HashMap<&str, TestResult> = facts
        .iter()
        .filter(|fact| fact.said != TestResult::Skip)
        .map(|fact| (fact.commit, fact.said))
        .collect();
    if said != TestResult::Skip
        && let Some((commit, earlier)) = commits
            .iter()
            .filter_map(|commit| known.get_key_value(commit.as_str()))
            .find(|&(_, &earlier)| earlier != said)
    {
        return Err(Error::input(format!("{} is already {earlier}", short(commit))).hint(format!(
            "{} takes verdicts back, latest first. An end given at the start needs a new start.",
            command_hint("undo"))).hint(format!("If the bug shows only sometimes, {} goes on from the verdicts so far.", command_hint("start --flaky"))));
    }
    let mut seen: std::collections::HashSet<CommitId> = facts
        .iter()
        .filter(|fact| fact.said == said && matches!(fact.source, Source::Hand | Source::Range))
        .map(|fact| fact.commit.into())
        .collect();
    commits.retain(|commit| is_flaky || seen.insert(commit.clone()));

    let new = journal.plan.new_and_old().0;
    let searched = history.ancestry(journal.tips().into_iter().filter_map(|tip| history.id(tip)));
    let has_begun = journal.has_begun();
    let is_end = |commit: &CommitId| {
        said != TestResult::Skip
            && (!has_begun
                || said == new
                    && !history.id(commit).is_some_and(|commit| searched[commit as usize]))
    };
    let (ends, answers): (Vec<_>, Vec<_>) = commits.into_iter().partition(is_end);
    let lists =
        [(ends, true), (answers, false)].into_iter().filter(|(commits, _)| !commits.is_empty());
    Ok(lists
        .map(|(commits, is_end)| {
            Entry::Marked(Marked { commits, verdict: said, is_end, is_imported: false })
        })
        .collect())
}
