//! The search that a test command answers: what comes before and after its tests.

use super::failures::Comparer;
use super::identity::{self, Inputs};
use super::runner::Runner;
use super::search::Search;
use super::tip_failure::{self, Given};
use super::{Session, hints, known, outcome, outside, plan, resume};
use crate::checkout::{Checkouts, Edit};
use crate::model::entry::{Entry, Identity, Plan, TestResult};
use crate::model::error::{Error, Result};
use crate::model::event::Note;
use crate::model::id::CommitId;
use crate::model::outcome::{Doubt, Ending, Outcome, Resolution};
use crate::model::request::{Earlier, Request, Scope};
use crate::model::test::{Place, Test};
use crate::model::text::command_hint;
use crate::store::{Journal, Store};
use crate::vcs::Range;

pub fn run(
    session: &Session<'_>,
    request: &Request,
    scope: &Scope,
    test: &Test,
) -> Result<Outcome> {
    let store = session.lock()?;
    // Ctrl-C also reaches the programs that we run, and their failure is not the news.
    run_locked(session, &store, request, scope, test).map_err(|error| {
        match session.supervisor().is_stopped() && !session.in_place().is_in_use() {
            true => Error::interrupted(),
            false => error,
        }
    })
}

fn run_locked(
    session: &Session<'_>,
    store: &Store,
    request: &Request,
    scope: &Scope,
    test: &Test,
) -> Result<Outcome> {
    check(test, request, scope)?;
    let rule = tip_failure::rule(test)?;
    let failure = test.failure.as_ref().map(|path| Given::read(path, &rule)).transpose()?;
    // First, so that HEAD means what it meant to the run that was killed.
    session.clean_up()?;

    let stored = if scope.earlier == Earlier::Archive { None } else { session.stored()? };
    let mut plan = plan_run(session, stored.as_ref(), request, scope, test)?;
    if failure.is_some() && plan.bad.is_empty() {
        return Err(Error::input("--failure is the output of a tip, so name that with --bad"));
    }
    let mut test = test.clone();
    if plan.no_checkout
        && test.place == Place::Checkout
        && test.with.is_empty()
        && test.apply.is_empty()
    {
        test.place = Place::Nowhere;
    }
    let (test, Inputs { edits, program, mut identity }) = (&test, identity::find(session, &test)?);
    identity.options.extend(failure.as_ref().map(|given| ("failure".into(), given.hash.clone())));
    identity.flags.extend(plan::flags(&plan));
    let resumed = match stored {
        Some(stored) if resume::resumes(&stored, &plan, &identity, test, scope.earlier)? => {
            Some(stored)
        }
        _ => None,
    };
    let mut draft = Journal::draft([Entry::Plan(plan.clone())]);
    draft.answers = resumed.iter().flat_map(|journal| journal.answers.clone()).collect();
    let history = plan::checked_history(session, &draft)?;
    let reused = draft.facts().iter().filter(|fact| fact.is_test()).count();

    let imported = scope
        .verdicts
        .as_ref()
        .map(|file| known::read(session, file, &history, &draft))
        .transpose()?;

    let place = choose_place(session, test, &edits, &draft)?;
    plan.checks_out = place == Place::Checkout;
    let mut checkouts =
        Checkouts::new(session.vcs, session.checkout(true), place, test.jobs.get() == 1);
    let search = || {
        checkouts.save_files(&edits)?;
        let mut journal = open_journal(store, resumed, plan, &identity, test)?;
        imported.into_iter().flatten().try_for_each(|entry| journal.append(entry))?;
        failure.map(|given| given.vouch(&mut journal)).transpose()?;
        let mut comparer = Comparer::new(rule);
        comparer.update(&mut journal)?;
        if reused > 0 {
            session.events.note(Note::Resumed { verdicts: reused });
        }
        if session.folder != session.root() {
            session.events.note(Note::RunsAtTop);
        }
        let search = Search::new(session, history, &journal, true)?;
        let anchored = (place == Place::Worktree).then(|| outside::anchored(test, session.root()));
        let test = anchored.as_ref().unwrap_or(test);
        let runner = Runner::new(
            session,
            test,
            program.as_deref(),
            &edits,
            &mut checkouts,
            &mut journal,
            comparer,
        );
        Ok((runner.run(search)?, journal))
    };
    let searched: Result<_> = search();
    let closed = checkouts.close().map_err(|error| {
        error.hint(format!("{} tries again to put the checkout back.", command_hint("reset")))
    });
    let (search, mut journal) = match (searched, closed) {
        (Err(error), Err(also)) => return Err(error.hint(also)),
        (searched, closed) => closed.and(searched)?,
    };

    let mut outcome = outcome::build(session, search, &journal, 1)?;
    outcome.tests_left = None;
    outcome.advice = "Run the same command to go on.".into();
    if reused > 0 {
        outcome.remarks.push(format!(
            "{reused} of the verdicts came from the stored search; --fresh tests anew."
        ));
    }
    if outcome.resolution() != Resolution::Resolved {
        outcome.remarks.push(format!("The tests' output is in {}.", journal.logs().display()));
    }
    close_journal(&mut journal, &outcome)?;
    if outcome.endings.iter().any(|(_, ending)| matches!(ending, Ending::Doubtful(Doubt::End(_)))) {
        outcome
            .remarks
            .push("If only an end point was wrong, --reuse keeps these verdicts.".into());
    }
    Ok(outcome)
}

fn plan_run(
    session: &Session<'_>,
    stored: Option<&Journal>,
    request: &Request,
    scope: &Scope,
    test: &Test,
) -> Result<Plan> {
    let by_hand = stored.filter(|stored| stored.plan.by_hand && stored.finished.is_none());
    let finds_fix = scope.find_fix || by_hand.is_some_and(|stored| stored.plan.find_fix);
    let blank = Plan { measure: test.measure, ..Plan::default() };
    let asked = Plan { find_fix: finds_fix, ..plan::extend(session, blank, request, scope)? };
    let takes_over = |stored: &&Journal| asked.tips().is_empty() || asked.tips() == stored.tips();
    let mut plan = match by_hand.filter(takes_over) {
        Some(stored) => {
            let ends = |said| stored.ends(said).into_iter().map(CommitId::from).collect();
            let (bad, good) = (ends(TestResult::Bad), ends(TestResult::Good));
            // Format 1 says only that nothing was checked out, which may have been impossible.
            let no_checkout = stored.plan.no_checkout
                || !stored.plan.checks_out
                    && stored.command.is_none()
                    && session.vcs.working_copy().is_ok();
            let base = Plan {
                bad,
                good,
                no_checkout,
                waits_for_ends: false,
                measure: test.measure,
                ..stored.plan.clone()
            };
            plan::extend(session, base, request, scope)?
        }
        None => Plan { find_fix: scope.find_fix, ..asked },
    };
    if plan.tips().is_empty() {
        let current = session.current_commit()?;
        if plan.find_fix { &mut plan.good } else { &mut plan.bad }.push(current);
    }
    plan.tests_tips = true;
    hints::weigh(session, &mut plan, request, scope)?;
    Ok(plan)
}

/// In place, unless that cannot be shown safe.
fn choose_place(
    session: &Session<'_>,
    test: &Test,
    edits: &[Edit],
    journal: &Journal,
) -> Result<Place> {
    if test.place == Place::Nowhere {
        return Ok(Place::Nowhere);
    } else if test.place == Place::Worktree || test.jobs.get() > 1 {
        return Ok(Place::Worktree);
    }
    let (checkout, tips) = (session.in_place(), CommitId::list(journal.tips()));
    let overlaid = match edits.first() {
        Some(Edit::Overlay(files)) => &files[..],
        _ => &[],
    };
    let is_overlay_changed = || checkout.changed_files().iter().any(|path| overlaid.contains(path));
    let obstacle = match session.vcs.working_copy() {
        Err(why) => Some(why),
        _ if !overlaid.is_empty() && is_overlay_changed() => {
            Some("--with names files with uncommitted changes")
        }
        _ => session.vcs.obstacle(Range {
            heads: &tips,
            excluded: &CommitId::list(journal.ends(journal.plan.new_and_old().1)),
        })?,
    };
    if let Some(why) = obstacle {
        session.events.note(Note::RunsInWorktree { why: why.into() });
        return Ok(Place::Worktree);
    }
    checkout.require_clean().map(|()| Place::Checkout).map_err(|error| {
        error
            .hint("Commit or stash your work, or add --worktree to leave the checkout alone.")
            .hint("If you edited the test itself, add --with PATH.")
    })
}

/// Refuses flags that would have no effect together.
fn check(test: &Test, request: &Request, scope: &Scope) -> Result<()> {
    let (measures, is_nowhere) = (test.measure.is_some(), test.place == Place::Nowhere);
    let overlap = test.skip_on.iter().any(|skip| test.bad_on.iter().any(|bad| bad.overlaps(*skip)));
    let judges_failures =
        test.pattern.is_some() || test.failure.is_some() || !test.bad_on.is_empty();
    let faults = [
        (test.command.is_empty(), "there is no test command"),
        (
            is_nowhere && !test.with.is_empty(),
            "--with needs a checkout to lay its files over, so it cannot go with --no-checkout",
        ),
        (
            is_nowhere && !test.apply.is_empty(),
            "--apply needs a checkout to patch, so it cannot go with --no-checkout",
        ),
        (overlap, "--skip-on and --bad-on name the same status"),
        (
            test.pattern.is_some() && !test.compares,
            "--match and --no-compare contradict each other",
        ),
        (
            test.failure.is_some() && scope.find_fix,
            "--failure is the output of a failing tip, and with --find-fix the tip passes",
        ),
        (
            test.attempts.get() > 1 && (request.flaky || measures),
            "--flaky and --measure choose how often to run a commit, so --attempts does not apply",
        ),
        (
            measures && (judges_failures || scope.find_fix || scope.verdicts.is_some()),
            "--measure takes numbers, so --match, --failure, --bad-on, --find-fix and --verdicts do not apply",
        ),
    ];
    faults.iter().find(|(holds, _)| *holds).map_or(Ok(()), |(_, fault)| Err(Error::input(*fault)))
}

fn open_journal(
    store: &Store,
    resumed: Option<Journal>,
    plan: Plan,
    identity: &Identity,
    test: &Test,
) -> Result<Journal> {
    let Some(mut journal) = resumed else {
        return store.begin(vec![Entry::Plan(plan), Entry::Command(identity.clone())]);
    };
    if journal.plan != plan {
        journal.append(Entry::Plan(plan))?;
    }
    if journal
        .command
        .as_ref()
        .is_none_or(|command| resume::difference(&journal, command, identity, test).is_some())
    {
        journal.append(Entry::Command(identity.clone()))?;
    }
    Ok(journal)
}

/// Notes that the search is over, if it is. One cut short by a shallow clone may yet go on.
pub fn close_journal(journal: &mut Journal, outcome: &Outcome) -> Result<()> {
    if outcome.can_go_on() || journal.finished.is_some() {
        return Ok(());
    }
    journal.append(Entry::Finished {
        is_doubtful: matches!(outcome.resolution(), Resolution::Doubtful | Resolution::NoCulprit),
    })
}
