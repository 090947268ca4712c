//! Runs the tests that the search asks for, and stores each verdict before the next test starts.

mod launch;
mod verdict;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use rpa_core::Commit;

use super::Session;
use super::failures::Comparer;
use super::search::Search;
use crate::checkout::{Checkouts, Edit};
use crate::model::entry::{TestResult, Tested};
use crate::model::error::{Error, Result};
use crate::model::id::CommitId;
use crate::model::test::Test;
use crate::process::Ran;
use crate::store::Journal;

/// A freed slot waits this share of its test's time for the others, as tests chosen together with
/// their verdicts known split the suspects better.
const PATIENCE: f64 = 0.2;

pub struct Runner<'a, 'b> {
    session: &'a Session<'b>,
    test: &'a Test,
    /// From the top folder, if the program is in the repository.
    program: Option<&'a Path>,
    edits: &'a [Edit],
    checkouts: &'a mut Checkouts<'b>,
    journal: &'a mut Journal,
    jobs: Vec<Job>,
    comparer: Comparer,
    /// Tests that ended as if the command could not run. They wait for some test to pass.
    held: Vec<Tested>,
    /// Where to see whether the command can pass.
    control: Option<Commit>,
    /// By slot: the commit that is checked out and built there, and its folder.
    ready: HashMap<usize, (Commit, PathBuf)>,
    subjects: HashMap<CommitId, String>,
    has_told_likeliest: bool,
    verdicts: usize,
    started: usize,
}

struct Job {
    slot: usize,
    number: usize,
    commit: Commit,
    name: CommitId,
    log: String,
    /// None if the commit could not be checked out.
    folder: Option<PathBuf>,
    is_cancelled: Arc<AtomicBool>,
}

struct Done {
    slot: usize,
    ran: Ran,
    took: Duration,
    build_took: Option<Duration>,
}

impl Job {
    fn build_log(&self) -> String {
        self.log.replace(".log", ".build.log")
    }
}

impl<'a, 'b> Runner<'a, 'b> {
    pub fn new(
        session: &'a Session<'b>,
        test: &'a Test,
        program: Option<&'a Path>,
        edits: &'a [Edit],
        checkouts: &'a mut Checkouts<'b>,
        journal: &'a mut Journal,
        comparer: Comparer,
    ) -> Self {
        let number =
            |log: std::fs::DirEntry| log.file_name().to_str()?.split_once('-')?.0.parse().ok();
        let logs = std::fs::read_dir(journal.logs()).into_iter().flatten().flatten();
        let started = logs.filter_map(number).max().unwrap_or(0);
        Self {
            session,
            test,
            program,
            edits,
            checkouts,
            journal,
            comparer,
            jobs: vec![],
            held: vec![],
            control: None,
            ready: HashMap::new(),
            subjects: HashMap::new(),
            has_told_likeliest: false,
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
            let verdicts = self.verdicts;
            let first = match refill_at.checked_duration_since(Instant::now()) {
                Some(patience) => receiver.recv_timeout(patience).ok(),
                None => receiver.recv().ok(),
            };
            for done in first.into_iter().chain(receiver.try_iter()) {
                if refill_at < Instant::now() && matches!(done.ran, Ran::Ended(_)) {
                    refill_at = Instant::now() + done.took.mul_f64(PATIENCE);
                }
                self.keep(done, Some(&search.history))?;
            }
            if self.verdicts > verdicts {
                search = search.update(self.session, self.journal)?;
            }
        }
    }

    /// Cancels the tests that no longer matter, and says which to start.
    fn cancel_and_choose(
        &mut self,
        search: &mut Search,
        refill_at: Instant,
    ) -> Result<Vec<Commit>> {
        if self.journal.tests().all(|tested| tested.verdict != TestResult::Good)
            && self.held.is_empty()
        {
            self.control = search.control(self.journal);
        }
        if !self.held.is_empty() {
            return Ok(self.control.filter(|_| self.jobs.is_empty()).into_iter().collect());
        }
        for job in self.jobs.iter().filter(|job| !search.needs(job.commit)) {
            job.is_cancelled.store(true, SeqCst);
        }
        let is_ending = self.jobs.iter().any(|job| job.is_cancelled.load(SeqCst));
        if is_ending || !self.jobs.is_empty() && Instant::now() < refill_at {
            return Ok(vec![]);
        }
        let allowed = self
            .test
            .max_tests
            .map_or(usize::MAX, |most| (most as usize).saturating_sub(self.verdicts));
        let running: Vec<Commit> = self.jobs.iter().map(|job| job.commit).collect();
        search.queries(&running, self.test.jobs.get().min(allowed).saturating_sub(running.len()))
    }
}
