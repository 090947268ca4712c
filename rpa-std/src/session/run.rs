//! The search that a test command answers: what comes before and after its tests.

use super::identity::{self, Inputs};
use super::runner::Runner;
use super::search::Search;
use super::{Session, outcome, plan, resume};
use crate::checkout::{Checkouts, Overlay};
use crate::model::entry::{Entry, Identity, Plan, Said};
use crate::model::error::{Error, Result};
use crate::model::event::Note;
use crate::model::outcome::{Outcome, Resolution};
use crate::model::request::{Earlier, Request, Scope};
use crate::model::test::{Place, Test};
use crate::model::text::hinted;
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
        match session.supervisor().is_stopped() && !session.in_place().is_borrowed() {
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
    check(test)?;
    // First, so that HEAD means what it meant to the run that was killed.
    session.clean_up()?;

    let stored = if scope.earlier == Earlier::Archive { None } else { session.stored()? };
    let mut plan = plan_run(session, stored.as_ref(), request, scope)?;
    let mut test = test.clone();
    if plan.no_checkout && test.place == Place::Checkout && test.with.is_empty() {
        test.place = Place::Nowhere;
    }
    let (test, Inputs { overlay, program, identity }) = (&test, identity::find(session, &test)?);
    let resumed = match stored {
        Some(stored) if resume::resumes(&stored, &plan, &identity, test, scope.earlier)? => {
            Some(stored)
        }
        _ => None,
    };
    let mut draft = Journal::draft([Entry::Plan(plan.clone())]);
    draft.answers = resumed.iter().flat_map(|journal| journal.answers.clone()).collect();
    let history = plan::checked_history(session, &draft)?;
    let reused = draft.facts().iter().filter(|fact| fact.is_test).count();

    let place = choose_place(session, test, &overlay, &draft)?;
    plan.checks_out = place == Place::Checkout;
    let mut checkouts =
        Checkouts::new(session.vcs, session.checkout(true), place, test.jobs.get() == 1, overlay)?;
    let search = || {
        let mut journal = open_journal(store, resumed, plan, &identity, test)?;
        if reused > 0 {
            session.events.note(Note::Resumed { verdicts: reused });
        }
        if session.folder != session.root() {
            session.events.note(Note::RunsAtTop);
        }
        let search = Search::new(history, &journal)?;
        let runner = Runner::new(session, test, program.as_deref(), &mut checkouts, &mut journal);
        Ok((runner.run(search)?, journal))
    };
    let searched: Result<_> = search();
    let closed = checkouts.close().map_err(|error| {
        error.hint(format!("{} tries again to put the checkout back.", hinted("reset")))
    });
    let (mut search, mut journal) = match (searched, closed) {
        (Err(error), Err(also)) => return Err(error.hint(also)),
        (searched, closed) => closed.and(searched)?,
    };

    let next = search.advance(&journal);
    let mut outcome = outcome::build(session, search, &journal, next.into_iter().collect())?;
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
    if journal.finished == Some(true) {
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
) -> Result<Plan> {
    let by_hand = stored.filter(|stored| stored.plan.by_hand && stored.finished.is_none());
    let finds_fix = scope.find_fix || by_hand.is_some_and(|stored| stored.plan.find_fix);
    let asked =
        Plan { find_fix: finds_fix, ..plan::extend(session, Plan::default(), request, scope)? };
    let takes_over = |stored: &&Journal| asked.tips().is_empty() || asked.tips() == stored.tips();
    let mut plan = match by_hand.filter(takes_over) {
        Some(stored) => {
            let ends = |said| stored.ends(said).into_iter().map(String::from).collect();
            let (bad, good) = (ends(Said::Bad), ends(Said::Good));
            // Format 1 says only that nothing was checked out, which may have been impossible.
            let no_checkout = stored.plan.no_checkout
                || !stored.plan.checks_out
                    && stored.command.is_none()
                    && session.vcs.working_copy().is_ok();
            let base =
                Plan { bad, good, no_checkout, waits_for_ends: false, ..stored.plan.clone() };
            plan::extend(session, base, request, scope)?
        }
        None => Plan { find_fix: scope.find_fix, ..asked },
    };
    if plan.tips().is_empty() {
        let current = session.current_commit()?;
        if plan.find_fix { &mut plan.good } else { &mut plan.bad }.push(current);
    }
    plan::weigh(session, &mut plan, request, scope)?;
    Ok(plan)
}

/// In place, unless that cannot be shown safe.
fn choose_place(
    session: &Session<'_>,
    test: &Test,
    overlay: &Overlay,
    journal: &Journal,
) -> Result<Place> {
    if test.place == Place::Nowhere {
        return Ok(Place::Nowhere);
    } else if test.place == Place::Worktree || test.jobs.get() > 1 {
        return Ok(Place::Worktree);
    }
    let (checkout, tips) = (session.in_place(), Vec::from_iter(journal.tips()));
    let is_overlay_changed =
        || checkout.changed_files().iter().any(|path| overlay.files.contains(path));
    let obstacle = match session.vcs.working_copy() {
        Err(why) => Some(why),
        _ if !overlay.files.is_empty() && is_overlay_changed() => {
            Some("--with names files with uncommitted changes")
        }
        _ => session.vcs.obstacle(Range::behind(&tips))?,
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

fn check(test: &Test) -> Result<()> {
    if test.command.is_empty() {
        Err(Error::input("there is no test command"))
    } else if test.place == Place::Nowhere && !test.with.is_empty() {
        Err(Error::input(
            "--with needs a checkout to lay its files over, so it cannot go with --no-checkout",
        ))
    } else if test.skip_on.iter().any(|skip| test.bad_on.iter().any(|bad| bad.overlaps(*skip))) {
        Err(Error::input("--skip-on and --bad-on name the same status"))
    } else {
        Ok(())
    }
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
    journal.append(Entry::Finished { is_doubtful: outcome.resolution() == Resolution::Doubtful })
}
