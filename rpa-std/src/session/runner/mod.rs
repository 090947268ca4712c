//! Runs the tests that the search asks for, and stores each verdict before the next test starts.

mod launch;
mod verdict;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use rpa_core::Commit;

use super::Session;
use super::search::Search;
use crate::checkout::Checkouts;
use crate::command::Ran;
use crate::model::entry::Tested;
use crate::model::error::{Error, Result};
use crate::model::test::Test;
use crate::store::Journal;

/// A freed slot waits this share of its test's time for the others, as tests chosen together with
/// their verdicts known split the suspects better.
const PATIENCE: f64 = 0.2;

pub struct Runner<'a, 'b> {
    session: &'a Session<'b>,
    test: &'a Test,
    /// From the top folder, if the program is in the repository.
    program: Option<&'a Path>,
    checkouts: &'a mut Checkouts<'b>,
    journal: &'a mut Journal,
    jobs: Vec<Job>,
    /// Tests that ended as if the command could not run. They wait for some test to pass.
    held: Vec<(Commit, Tested)>,
    verdicts: usize,
    started: usize,
}

struct Job {
    slot: usize,
    number: usize,
    commit: Commit,
    name: String,
    log: String,
    is_cancelled: Arc<AtomicBool>,
}

struct Done {
    slot: usize,
    ran: Ran,
    took: Duration,
}

impl<'a, 'b> Runner<'a, 'b> {
    pub fn new(
        session: &'a Session<'b>,
        test: &'a Test,
        program: Option<&'a Path>,
        checkouts: &'a mut Checkouts<'b>,
        journal: &'a mut Journal,
    ) -> Self {
        let started = std::fs::read_dir(journal.logs()).map_or(0, Iterator::count);
        Self {
            session,
            test,
            program,
            checkouts,
            journal,
            jobs: vec![],
            held: vec![],
            verdicts: 0,
            started,
        }
    }

    /// Returns when the search is over, or `--max-tests` is spent. No test is left running.
    pub fn run(mut self, search: Search) -> Result<Search> {
        let (sender, receiver) = mpsc::channel();
        let result = thread::scope(|scope| {
            let result = self.drive(search, scope, &sender, &receiver);
            self.jobs.iter().for_each(|job| job.is_cancelled.store(true, SeqCst));
            result
        });
        // Tests that had ended when the run was given up still count.
        for done in receiver.try_iter() {
            let _ = self.keep(done, None);
        }
        result
    }

    fn drive<'s>(
        &mut self,
        mut search: Search,
        scope: &'s Scope<'s, 'a>,
        sender: &Sender<Done>,
        receiver: &Receiver<Done>,
    ) -> Result<Search> {
        let mut refill_at = Instant::now();
        loop {
            if self.session.stop.load(SeqCst) {
                return Err(Error::interrupted());
            }
            let wanted = self.cancel_and_choose(&mut search, refill_at)?;
            for &commit in &wanted {
                self.launch(commit, &mut search, scope, sender)?;
            }
            if self.jobs.is_empty() {
                return Ok(search);
            }
            let first = match refill_at.checked_duration_since(Instant::now()) {
                Some(patience) => receiver.recv_timeout(patience).ok(),
                None => receiver.recv().ok(),
            };
            for done in first.into_iter().chain(receiver.try_iter()) {
                if refill_at < Instant::now() && matches!(done.ran, Ran::Ended(_)) {
                    refill_at = Instant::now() + done.took.mul_f64(PATIENCE);
                }
                for (commit, said) in self.keep(done, Some(&search))? {
                    search = search.learn(self.journal, commit, self.journal.plan.verdict(said))?;
                }
            }
        }
    }

    /// Cancels the tests that no longer matter, and says which to start.
    fn cancel_and_choose(
        &mut self,
        search: &mut Search,
        refill_at: Instant,
    ) -> Result<Vec<Commit>> {
        if !self.held.is_empty() {
            return Ok(search
                .passing_end(self.journal)
                .filter(|_| self.jobs.is_empty())
                .into_iter()
                .collect());
        }
        let is_open = search.advance(self.journal).is_some();
        for job in self.jobs.iter().filter(|job| !is_open || !search.replay.core.needs(job.commit))
        {
            job.is_cancelled.store(true, SeqCst);
        }
        let is_ending = self.jobs.iter().any(|job| job.is_cancelled.load(SeqCst));
        if !is_open || is_ending || !self.jobs.is_empty() && Instant::now() < refill_at {
            return Ok(vec![]);
        }
        let allowed = self
            .test
            .max_tests
            .map_or(usize::MAX, |most| (most as usize).saturating_sub(self.verdicts));
        let room = self
            .test
            .jobs
            .get()
            .min(allowed)
            .min(search.history.commits().len())
            .saturating_sub(self.jobs.len());
        let running: Vec<Commit> = self.jobs.iter().map(|job| job.commit).collect();
        Ok(search.replay.core.queries(&running, &mut vec![0; room]).to_vec())
    }
}
