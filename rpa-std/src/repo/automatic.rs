//! The search that a test command answers: what comes before and after its tests.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

use super::runner::Runner;
use super::standing::Standing;
use super::{Earlier, Repository, Scope, resume};
use crate::error::{Error, Result};
use crate::report::{Outcome, Resolution};
use crate::request::Request;
use crate::store::{Entry, Identity, Journal, Plan, Said, Store};
use crate::test::{Place, Test};
use crate::words::{count, note};

impl Repository {
    /// Searches with `test`, and resumes the stored search if the same command began it.
    ///
    /// With no tip, the tip is the current commit, or those of an unfinished search by hand. Set
    /// `stop`, as from a signal handler, to end the tests and put the checkout back.
    pub fn run(
        &self,
        request: &Request,
        scope: &Scope,
        test: &Test,
        stop: &AtomicBool,
        notes: &mut dyn Write,
    ) -> Result<Outcome> {
        check(test)?;
        let store = self.lock()?;
        // Ctrl-C also reaches the programs that we run, and their failure is not the news.
        self.run_locked(&store, request, scope, test, stop, notes).map_err(|error| {
            match stop.load(Ordering::SeqCst) {
                true if !matches!(self.borrowed(&store), Ok(Some(_))) => Error::interrupted(),
                _ => error,
            }
        })
    }

    fn run_locked(
        &self,
        store: &Store,
        request: &Request,
        scope: &Scope,
        test: &Test,
        stop: &AtomicBool,
        notes: &mut dyn Write,
    ) -> Result<Outcome> {
        // First, so that HEAD means what it meant to the run that was killed.
        self.give_back(store, notes)?;
        self.remove_worktrees(store)?;

        let stored = if scope.earlier == Earlier::Archive { None } else { self.stored(notes)? };
        let mut plan = self.plan_run(stored.as_ref(), request, scope, notes)?;
        let overlay = self.overlay(test)?;
        let resumed = match stored {
            Some(stored)
                if resume::resumes(&stored, &plan, &overlay.identity, test, scope.earlier)? =>
            {
                Some(stored)
            }
            _ => None,
        };
        let mut draft = Journal::draft([Entry::Plan(plan.clone())]);
        draft.answers = resumed.iter().flat_map(|journal| journal.answers.clone()).collect();
        let history = self.checked_history(&draft)?;
        let reused = draft.facts().iter().filter(|fact| fact.is_test).count();

        let mut sites = self.sites(store, test, &overlay, notes)?;
        plan.checks_out = sites.is_in_place();
        let search = || {
            let mut journal = open_journal(store, resumed, plan, &overlay.identity, test)?;
            overlay.snapshot(self.root(), store)?;
            if reused > 0 {
                note(
                    notes,
                    format!(
                        "Going on from {} (--fresh starts anew).",
                        count(reused, "stored verdict")
                    ),
                );
            }
            if self.folder != self.root() {
                note(notes, "note: the test runs in the top folder of the checkout");
            }
            let standing = Standing::new(history, &journal)?;
            let runner =
                Runner::new(self, test, overlay.program.as_deref(), &mut sites, &mut journal, stop);
            Ok((runner.run(standing, notes)?, journal))
        };
        let searched: Result<_> = search();
        let closed = sites.close(notes);
        let (mut standing, mut journal) = match (searched, closed) {
            (Err(error), Err(also)) => return Err(error.hint(also)),
            (searched, closed) => closed.and(searched)?,
        };

        let next = standing.advance(&journal);
        let mut outcome = self.outcome(standing, &journal, next.into_iter().collect())?;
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
        &self,
        stored: Option<&Journal>,
        request: &Request,
        scope: &Scope,
        notes: &mut dyn Write,
    ) -> Result<Plan> {
        let by_hand = stored.filter(|stored| stored.plan.by_hand && stored.finished.is_none());
        let finds_fix = scope.find_fix || by_hand.is_some_and(|stored| stored.plan.find_fix);
        let asked =
            Plan { find_fix: finds_fix, ..self.extend_plan(Plan::default(), request, scope)? };
        let takes_over =
            |stored: &&Journal| asked.tips().is_empty() || asked.tips() == stored.tips();
        let mut plan = match by_hand.filter(takes_over) {
            Some(stored) => {
                let ends = |said| stored.ends(said).into_iter().map(String::from).collect();
                let (bad, good) = (ends(Said::Bad), ends(Said::Good));
                let base = Plan { bad, good, waits_for_ends: false, ..stored.plan.clone() };
                self.extend_plan(base, request, scope)?
            }
            None => Plan { find_fix: scope.find_fix, ..asked },
        };
        if plan.tips().is_empty() {
            let current = self.current_commit()?;
            if plan.find_fix { &mut plan.good } else { &mut plan.bad }.push(current);
        }
        self.weigh(&mut plan, request, scope, notes)?;
        Ok(plan)
    }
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
