//! The search that a person answers, one command at a time.

use std::io::Write;
use std::num::NonZeroUsize;

use rpa_core::Verdict;

use super::automatic::close_journal;
use super::standing::Standing;
use super::{Earlier, Repository, Scope, resume};
use crate::error::{Error, Result};
use crate::history::{History, short};
use crate::report::Outcome;
use crate::request::Request;
use crate::store::{Entry, Journal, Marked, Plan, Said, Store};
use crate::words::{note, some_of};

const AT_START: &str =
    "Commit or stash your work, or add --no-checkout to check commits out yourself.";
const LATER: &str = "The search is stored. Stash or discard them, then run `rpa-cli next`.";

impl Repository {
    /// Begins a search by hand. If `checks_out`, each commit to test is checked out in place,
    /// where the system can do so.
    ///
    /// With no tip, it waits until both a bad and a good commit are [marked](Self::mark).
    pub fn start(
        &self,
        request: &Request,
        scope: &Scope,
        checks_out: bool,
        notes: &mut dyn Write,
    ) -> Result<Outcome> {
        self.begin(request, scope, checks_out, |_| Ok(vec![]), notes)
    }

    /// `marks` may change the plan, and gives the verdicts known at the start.
    pub(super) fn begin(
        &self,
        request: &Request,
        scope: &Scope,
        checks_out: bool,
        marks: impl FnOnce(&mut Plan) -> Result<Vec<Entry>>,
        notes: &mut dyn Write,
    ) -> Result<Outcome> {
        let store = self.lock()?;
        let stored = if scope.earlier == Earlier::Archive { None } else { self.stored(notes)? };
        let is_unfinished =
            |stored: &Journal| stored.finished.is_none() && !stored.answers.is_empty();
        if scope.earlier != Earlier::Reuse && stored.as_ref().is_some_and(is_unfinished) {
            return Err(Error::input("an unfinished search is stored")
                .hint(resume::CHOICE)
                .hint("`rpa-cli next` goes on with it."));
        }
        self.give_back(&store, notes)?;
        let checks_out = checks_out && self.vcs.working_copy().is_some();
        let mut plan = self.extend_plan(
            Plan { by_hand: true, checks_out, ..Plan::default() },
            request,
            scope,
        )?;
        let marks = marks(&mut plan)?;
        plan.waits_for_ends = plan.tips().is_empty();
        self.weigh(&mut plan, request, scope, notes)?;
        if plan.checks_out {
            self.borrow(&store, AT_START)?;
        }

        let kept = stored.filter(|_| scope.earlier == Earlier::Reuse);
        let entries: Vec<Entry> = [Entry::Plan(plan)].into_iter().chain(marks).collect();
        let draft = Journal::draft(
            kept.iter().flat_map(|kept| kept.answers.clone()).chain(entries.clone()),
        );
        let history = self.checked_history(&draft)?;
        let mut journal = match kept {
            Some(mut kept) => {
                entries.into_iter().try_for_each(|entry| kept.append(entry)).map(|()| kept)?
            }
            None => store.begin(entries)?,
        };
        self.proceed(&store, &mut journal, history, NonZeroUsize::MIN, notes)
    }

    /// Stores a verdict on each of `revisions`, or on the current commit if there are none.
    ///
    /// Good means that the test passes, even in the search for a fix. A skip may name ranges. A
    /// bad commit that no tip descends from becomes a tip.
    pub fn mark(
        &self,
        verdict: Verdict,
        revisions: &[String],
        notes: &mut dyn Write,
    ) -> Result<Outcome> {
        let (store, said) = (self.lock()?, Said::from(verdict));
        let mut journal = self.journal(notes)?;
        let mut commits = vec![];
        for revision in revisions {
            commits.extend(self.resolve(revision, said)?);
        }
        let mut draft = Journal::draft(
            [Entry::Plan(journal.plan.clone())].into_iter().chain(journal.answers.clone()),
        );
        let mut history = self.history(&draft)?;
        if commits.is_empty() {
            let (current, name_it) =
                (self.current_commit()?, format!("name the one that is {said}"));
            if journal.has_begun() && self.borrowed(&store)?.is_none() {
                return Err(Error::input(format!(
                    "no commit was checked out for testing, so {name_it}"
                )));
            } else if journal.has_begun() && history.id(&current).is_none() {
                // Most likely a fix to get the commit under test to build.
                return Err(Error::input(format!(
                    "the current commit is not in the searched history, so {name_it}"
                ))
                .hint("`rpa-cli status` shows the commit to test."));
            }
            commits.push(current);
        }
        let entries = marks(&draft, &history, said, commits)?;
        entries.iter().for_each(|entry| draft.apply(entry.clone()));
        if draft
            .facts()
            .iter()
            .any(|fact| fact.said != Said::Skip && history.id(fact.commit).is_none())
            || !journal.has_begun()
        {
            history = self.checked_history(&draft)?;
        }
        entries.into_iter().try_for_each(|entry| journal.append(entry))?;
        self.proceed(&store, &mut journal, history, NonZeroUsize::MIN, notes)
    }

    /// Names up to `count` commits that are best tested together, and checks out the first.
    pub fn next(&self, count: NonZeroUsize, notes: &mut dyn Write) -> Result<Outcome> {
        let store = self.lock()?;
        let mut journal = self.journal(notes)?;
        if !journal.has_begun() && !journal.ends(journal.plan.new_and_old().0).is_empty() {
            journal.append(Entry::Plan(Plan { waits_for_ends: false, ..journal.plan.clone() }))?;
        }
        let history = self.history(&journal)?;
        self.proceed(&store, &mut journal, history, count, notes)
    }

    /// Takes back the latest mark or test.
    pub fn undo(&self, notes: &mut dyn Write) -> Result<Outcome> {
        let store = self.lock()?;
        let mut journal = self.journal(notes)?;
        let (said, commits) = match journal.answers.last() {
            Some(Entry::Marked(marked)) => (marked.verdict, marked.commits.clone()),
            Some(Entry::Tested(tested)) => (tested.verdict, vec![tested.commit.clone()]),
            _ => return Err(Error::input("there is no verdict to take back")),
        };
        journal.append(Entry::Undo {})?;
        note(
            notes,
            format!("Took back: {said} {}", some_of(commits.iter().map(|commit| short(commit)), 3)),
        );
        let history = self.history(&journal)?;
        self.proceed(&store, &mut journal, history, NonZeroUsize::MIN, notes)
    }

    /// Where the stored search stands. It changes nothing, and works while a search is running.
    pub fn status(&self, notes: &mut dyn Write) -> Result<Outcome> {
        let journal = self.journal(notes)?;
        self.advise(self.standing(&journal)?, &journal, NonZeroUsize::MIN)
    }

    /// Puts the checkout back, and archives the stored search.
    pub fn reset(&self, notes: &mut dyn Write) -> Result<()> {
        let store = self.lock()?;
        self.give_back(&store, notes)?;
        self.remove_worktrees(&store)?;
        match store.archive()? {
            Some(past) => note(notes, format!("The search is archived in {}.", past.display())),
            None => note(notes, "No search is stored."),
        }
        Ok(())
    }

    fn proceed(
        &self,
        store: &Store,
        journal: &mut Journal,
        history: History,
        count: NonZeroUsize,
        notes: &mut dyn Write,
    ) -> Result<Outcome> {
        let mut outcome = self.advise(Standing::new(history, journal)?, journal, count)?;
        close_journal(journal, &outcome)?;
        let borrowed = self.borrowed(store)?;
        match outcome.next.first().filter(|_| journal.plan.checks_out) {
            Some(&commit) => {
                let mut checkout = borrowed.map_or_else(|| self.borrow(store, LATER), Ok)?;
                checkout.show(outcome.history.name(commit), LATER, notes)?;
                if outcome.next.len() == 1 {
                    outcome.advice =
                        "It is checked out: test it, then say `rpa-cli good`, `bad` or `skip`."
                            .into();
                }
            }
            None if borrowed.is_some() && !outcome.can_go_on() => {
                outcome.remarks.push("`rpa-cli reset` puts the checkout back.".into())
            }
            None => {}
        }
        Ok(outcome)
    }

    fn advise(
        &self,
        mut standing: Standing,
        journal: &Journal,
        most: NonZeroUsize,
    ) -> Result<Outcome> {
        let (mut next, mut left) = (vec![], None);
        if standing.advance(journal).is_some() {
            let mut batch = vec![0; most.get().min(standing.history.commits().len())];
            next.extend(standing.replay.search.queries(&[], &mut batch));
            left = Some(standing.replay.search.progress().tests_left() as usize);
        }
        let mut outcome = self.outcome(standing, journal, next)?;
        let (new, old) = journal.plan.new_and_old();
        outcome.tests_left = left;
        outcome.advice = match outcome.endings.is_empty() {
            _ if journal.has_begun() => {
                "Answer with `rpa-cli good ID`, `bad ID` or `skip ID`.".into()
            }
            true => format!("Name a {new} commit with `rpa-cli {new} [REV]`."),
            false => format!(
                "Name a {old} commit with `rpa-cli {old} REV`, or go on without one: `rpa-cli next`."
            ),
        };
        Ok(outcome)
    }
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
        return Err(Error::input(format!("{} is already {earlier}", short(commit)))
            .hint("`rpa-cli undo` takes verdicts back, latest first. An end given at the start needs a new start."));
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
