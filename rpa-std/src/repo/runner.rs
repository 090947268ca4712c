//! Runs the tests that the search asks for, and stores each verdict before the next test starts.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use rpa_core::Commit;

use super::Repository;
use super::sites::Sites;
use super::standing::Standing;
use crate::error::{At, Error, Result};
use crate::history::short;
use crate::store::{Entry, Exit, Journal, Said, Tested};
use crate::test::{Invocation, Judgement, Ran, Test};
use crate::vcs::{Position, System};
use crate::words::{clip, count, duration, note};

/// A freed slot waits this share of its test's time for the others, as tests chosen together with
/// their verdicts known split the suspects better.
const PATIENCE: f64 = 0.2;

pub struct Runner<'a, 'b> {
    repository: &'a Repository,
    test: &'a Test,
    /// From the top folder, if the program is in the repository.
    program: Option<&'a Path>,
    sites: &'a mut Sites<'b>,
    journal: &'a mut Journal,
    stop: &'a AtomicBool,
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
        repository: &'a Repository,
        test: &'a Test,
        program: Option<&'a Path>,
        sites: &'a mut Sites<'b>,
        journal: &'a mut Journal,
        stop: &'a AtomicBool,
    ) -> Self {
        let started = std::fs::read_dir(journal.logs()).map_or(0, Iterator::count);
        Self {
            repository,
            test,
            program,
            sites,
            journal,
            stop,
            jobs: vec![],
            held: vec![],
            verdicts: 0,
            started,
        }
    }

    /// Returns when the search is over, or `--max-tests` is spent. No test is left running.
    pub fn run(mut self, standing: Standing, notes: &mut dyn Write) -> Result<Standing> {
        let (sender, receiver) = mpsc::channel();
        let result = thread::scope(|scope| {
            let result = self.drive(standing, scope, &sender, &receiver, notes);
            self.jobs.iter().for_each(|job| job.is_cancelled.store(true, SeqCst));
            result
        });
        // Tests that had ended when the run was given up still count.
        for done in receiver.try_iter() {
            let _ = self.keep(done, None, notes);
        }
        result
    }

    fn drive<'s>(
        &mut self,
        mut standing: Standing,
        scope: &'s Scope<'s, 'a>,
        sender: &Sender<Done>,
        receiver: &Receiver<Done>,
        notes: &mut dyn Write,
    ) -> Result<Standing> {
        let mut refill_at = Instant::now();
        loop {
            if self.stop.load(SeqCst) {
                return Err(Error::interrupted());
            }
            let wanted = self.cancel_and_choose(&mut standing, refill_at)?;
            for &commit in &wanted {
                self.launch(commit, &mut standing, scope, sender, notes)?;
            }
            if self.jobs.is_empty() {
                return Ok(standing);
            }
            let first = match refill_at.checked_duration_since(Instant::now()) {
                Some(patience) => receiver.recv_timeout(patience).ok(),
                None => receiver.recv().ok(),
            };
            for done in first.into_iter().chain(receiver.try_iter()) {
                if refill_at < Instant::now() && matches!(done.ran, Ran::Ended(_)) {
                    refill_at = Instant::now() + done.took.mul_f64(PATIENCE);
                }
                for (commit, said) in self.keep(done, Some(&standing), notes)? {
                    standing =
                        standing.learn(self.journal, commit, self.journal.plan.verdict(said))?;
                }
            }
        }
    }

    /// Cancels the tests that no longer matter, and says which to start.
    fn cancel_and_choose(
        &mut self,
        standing: &mut Standing,
        refill_at: Instant,
    ) -> Result<Vec<Commit>> {
        if !self.held.is_empty() {
            return Ok(standing
                .passing_end(self.journal)
                .filter(|_| self.jobs.is_empty())
                .into_iter()
                .collect());
        }
        let is_open = standing.advance(self.journal).is_some();
        for job in
            self.jobs.iter().filter(|job| !is_open || !standing.replay.search.needs(job.commit))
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
            .min(standing.history.commits().len())
            .saturating_sub(self.jobs.len());
        let running: Vec<Commit> = self.jobs.iter().map(|job| job.commit).collect();
        Ok(standing.replay.search.queries(&running, &mut vec![0; room]).to_vec())
    }

    fn launch<'s>(
        &mut self,
        commit: Commit,
        standing: &mut Standing,
        scope: &'s Scope<'s, 'a>,
        sender: &Sender<Done>,
        notes: &mut dyn Write,
    ) -> Result<()> {
        self.started += 1;
        self.announce(commit, standing, notes)?;
        let name = standing.history.name(commit);
        let slot =
            (0..).find(|&slot| self.jobs.iter().all(|job| job.slot != slot)).unwrap_or_default();
        let folder = self.sites.prepare(slot, name, notes)?;
        let (logs, log) = (self.journal.logs(), format!("{}-{}.log", self.started, short(name)));
        let file = std::fs::create_dir_all(&logs)
            .and_then(|()| File::create(logs.join(&log)))
            .at(&logs)?;
        let program = match (self.program, Path::new(&self.test.command[0])) {
            (Some(program), _) => folder.join(program),
            (None, path) if path.components().count() == 1 => path.into(),
            (None, path) if self.repository.folder.join(path).exists() => {
                self.repository.folder.join(path)
            }
            (None, path) => self.repository.root().join(path),
        };
        let variables: &[&str] = match self.repository.vcs.layout().system {
            System::Mercurial => &["RPA_COMMIT", "HG_NODE"],
            _ => &["RPA_COMMIT"],
        };
        let invocation = Invocation {
            program: program.into(),
            folder,
            variables,
            commit: name.into(),
            log: file,
        };
        let is_cancelled = Arc::new(AtomicBool::new(false));
        self.jobs.push(Job {
            slot,
            number: self.started,
            commit,
            name: name.into(),
            log,
            is_cancelled: is_cancelled.clone(),
        });
        let (test, stop, sender) = (self.test, self.stop, sender.clone());
        scope.spawn(move || {
            let start = Instant::now();
            let ran = invocation.run(test, || is_cancelled.load(SeqCst) || stop.load(SeqCst));
            let _ = sender.send(Done { slot, ran, took: start.elapsed() });
        });
        Ok(())
    }

    fn announce(
        &self,
        commit: Commit,
        standing: &mut Standing,
        notes: &mut dyn Write,
    ) -> Result<()> {
        let name = standing.history.name(commit);
        let subject = self
            .repository
            .vcs
            .describe(&[name])?
            .pop()
            .map(|(_, details)| clip(&details.subject, 50))
            .unwrap_or_default();
        let progress = standing.replay.search.progress();
        let mut left = match progress.tip() {
            Some(_) => count(progress.suspects() as usize, "suspect"),
            None => count(progress.tips_left() as usize, "tip"),
        };
        left += &format!(", about {}", count(progress.tests_left() as usize, "test"));
        let (tests, seconds) = self
            .journal
            .tests()
            .fold((0.0, 0.0), |(tests, seconds), tested| (tests + 1.0, seconds + tested.seconds));
        if tests > 0.0 {
            // k tests side by side do the work of log2(k + 1) in a row.
            let rounds = (f64::from(progress.tests_left())
                / (self.test.jobs.get() as f64 + 1.0).log2())
            .ceil();
            left += &format!(" and {}", duration(rounds * seconds / tests));
        }
        note(notes, format!("[{}] testing {} {subject} ({left} left)", self.started, short(name)));
        Ok(())
    }

    /// Stores what a test said, and returns the verdicts that this made known.
    fn keep(
        &mut self,
        done: Done,
        standing: Option<&Standing>,
        notes: &mut dyn Write,
    ) -> Result<Vec<(Commit, Said)>> {
        let Some(index) = self.jobs.iter().position(|job| job.slot == done.slot) else {
            return Ok(vec![]);
        };
        let job = self.jobs.swap_remove(index);
        let (name, log) = (job.name.as_str(), self.journal.logs().join(&job.log));
        let exit = match done.ran {
            Ran::Ended(exit) => exit,
            Ran::Cancelled => {
                note(notes, format!("[{}] cancelled", job.number));
                return Ok(vec![]);
            }
            Ran::NotStarted(error) => self.judge_failure_to_start(name, &error)?,
        };
        if self.sites.is_in_place() {
            self.require_unmoved(name, standing)?;
        }
        let judgement = self.test.judge(exit);
        let verdict = match judgement {
            Judgement::Verdict(verdict) => verdict,
            Judgement::Suspect => Said::Bad,
            Judgement::Abort => return Err(aborted(name, exit, "which gives no verdict", &log)),
        };
        let seconds = (done.took.as_secs_f64() * 1000.0).round() / 1000.0;
        let tested = Tested { commit: name.into(), verdict, exit, seconds, log: job.log };
        let has_passed = verdict == Said::Good
            || self.journal.tests().any(|tested| tested.verdict == Said::Good);
        let control = standing.and_then(|standing| standing.passing_end(self.journal));
        let is_lone_doubt =
            judgement == Judgement::Suspect && (control.is_none() || control == Some(job.commit));
        if !has_passed && (is_lone_doubt || !self.held.is_empty() && control == Some(job.commit)) {
            let (name, exit, log) = self.held.first().map_or((name, exit, log), |(_, held)| {
                (&held.commit, held.exit, self.journal.logs().join(&held.log))
            });
            return Err(aborted(
                name,
                exit,
                "as when a shell cannot run something, and it has not passed on any commit",
                &log,
            ));
        } else if !has_passed && judgement == Judgement::Suspect {
            note(
                notes,
                format!("[{}] {exit}: checking that the command can pass at all", job.number),
            );
            self.held.push((job.commit, tested));
            return Ok(vec![]);
        }
        let mut learnt = vec![];
        let released = if has_passed { std::mem::take(&mut self.held) } else { vec![] };
        for (commit, tested) in [(job.commit, tested)].into_iter().chain(released) {
            learnt.push((commit, tested.verdict));
            self.journal.append(Entry::Tested(tested))?;
            self.verdicts += 1;
        }
        note(notes, format!("[{}] {verdict} ({exit}, {})", job.number, duration(seconds)));
        Ok(learnt)
    }

    /// A test may commit on top of its commit. Any other move means that it saw other files.
    fn require_unmoved(&self, tested: &str, standing: Option<&Standing>) -> Result<()> {
        let Position { commit, branch } = self.repository.vcs.position()?;
        if branch.is_none()
            && (commit == tested
                || standing.is_some_and(|standing| standing.history.id(&commit).is_none()))
        {
            return Ok(());
        }
        let place = branch.unwrap_or_else(|| short(&commit));
        Err(Error::failure(format!(
            "the checkout was moved to {place} during the test of {}, so its verdict is dropped",
            short(tested)
        ))
        .hint(
            "Run the same command to go on. With --worktree, you can use the checkout meanwhile.",
        ))
    }

    /// A shell would give a status here. Taking that for bad could blame the commit that added
    /// the script, so it counts only if the user has said what it means.
    fn judge_failure_to_start(&self, commit: &str, error: &io::Error) -> Result<Exit> {
        let status = if error.kind() == io::ErrorKind::NotFound { 127 } else { 126 };
        if self.test.judge(Exit::Status(status)) != Judgement::Suspect {
            return Ok(Exit::Status(status));
        }
        let error = Error::failure(format!(
            "cannot run {} on {}: {error}",
            self.test.command[0].display(),
            short(commit)
        ));
        Err(match self.program {
            Some(program) => error.hint(format!(
                "If old commits lack it, add --skip-on {status}, or --with {} --reuse.",
                program.display()
            )),
            None => error.hint("The command is run with no shell. For one, write: -- sh -c '...'"),
        })
    }
}

fn aborted(commit: &str, exit: Exit, why: &str, log: &Path) -> Error {
    let status = match exit {
        Exit::Status(status) => status.to_string(),
        _ => "signal".into(),
    };
    Error::failure(format!("the test ended with {exit} on {}, {why}", short(commit)))
        .hint(format!("Its output is in {}.", log.display()))
        .hint(format!("To count it, add --bad-on {status} or --skip-on {status}. The verdicts so far are stored."))
}
