//! Turns the end of a test into a stored verdict, unless it cannot be trusted.

use std::io;
use std::path::Path;

use super::{Done, Job, Runner};
use crate::failure::output;
use crate::model::entry::{Entry, Exit, TestResult, Tested};
use crate::model::error::{Error, Result};
use crate::model::event::{Event, Note, Run};
use crate::model::history::{History, short};
use crate::model::id::CommitId;
use crate::model::test::{Judgement, Measure, Place};
use crate::model::text::shell;
use crate::process::Ran;
use crate::vcs::Range;

const LINES_SHOWN: usize = 8;

impl Runner<'_, '_> {
    /// Stores what a test said.
    pub(super) fn keep(&mut self, done: Done, history: Option<&History>) -> Result<()> {
        let Some(index) = self.jobs.iter().position(|job| job.slot == done.slot) else {
            return Ok(());
        };
        let job = self.jobs.swap_remove(index);
        let log = self.journal.logs().join(&job.log);
        let exit = match done.ran {
            Ran::Ended(exit) => exit,
            Ran::BuildFailed(exit) => self.judge_build(&job, &exit)?,
            Ran::Cancelled => {
                self.session.events.send(Event::Cancelled { number: job.number });
                return Ok(());
            }
            Ran::NotStarted(error) => self.judge_failure_to_start(&job.name, &error)?,
        };
        if self.checkouts.place() == Place::Checkout && job.folder.is_some() {
            self.require_unmoved(&job.name, history)?;
        }
        let judgement = self.test.judge(&exit);
        let verdict = match judgement {
            Judgement::Verdict(verdict) => verdict,
            Judgement::Suspect if self.test.measure.is_some() => TestResult::Skip,
            Judgement::Suspect => TestResult::Bad,
            Judgement::Abort => {
                return Err(aborted(&job.name, &exit, "which gives no verdict", &log));
            }
        };
        if let (Some(folder), TestResult::Good | TestResult::Bad) = (&job.folder, verdict) {
            self.ready.insert(job.slot, (job.commit, folder.clone()));
        }
        let rounded = |time: std::time::Duration| (time.as_secs_f64() * 1000.0).round() / 1000.0;
        let (seconds, build_seconds) = (rounded(done.took), done.build_took.map(rounded));
        let mut tested = Tested {
            commit: job.name.clone(),
            verdict,
            exit,
            seconds,
            log: job.log.clone(),
            build_seconds,
            value: None,
        };
        if let Some(measure) = self.test.measure {
            self.measure(measure, &mut tested, done.took.as_secs_f64())?;
        }
        self.store(&job, tested, judgement)
    }

    /// A command that may be unable to run is believed only once it has passed somewhere.
    fn store(&mut self, job: &Job, tested: Tested, judgement: Judgement) -> Result<()> {
        let has_passed = [&tested]
            .into_iter()
            .chain(self.journal.tests())
            .any(|tested| tested.verdict == TestResult::Good);
        let is_control = self.control.is_none_or(|control| control == job.commit);
        if !has_passed && is_control && (judgement == Judgement::Suspect || !self.held.is_empty()) {
            let first = self.held.first().unwrap_or(&tested);
            let why = "as when a shell cannot run something, and it has not passed on any commit";
            return Err(aborted(
                &first.commit,
                &first.exit,
                why,
                &self.journal.logs().join(&first.log),
            ));
        } else if !has_passed && judgement == Judgement::Suspect {
            self.session
                .events
                .note(Note::ChecksCommand { number: job.number, exit: tested.exit.clone() });
            self.held.push(tested);
            return Ok(());
        }
        let released = if has_passed { std::mem::take(&mut self.held) } else { vec![] };
        for tested in released.into_iter().chain([tested.clone()]) {
            self.journal.append(Entry::Tested(tested))?;
            self.verdicts += 1;
        }
        let (number, verdict) = (job.number, tested.verdict.into());
        self.session.events.send(Event::Tested { number, verdict, run: Run(tested) });
        self.comparer.update(self.journal)?;
        if let Some(lines) = self.journal.other_failure(&job.log) {
            self.session.events.note(Note::OtherFailure { number, line: lines.first().cloned() });
        }
        Ok(())
    }

    /// A run that gives no value is a skip, unless none has given one yet.
    fn measure(&self, measure: Measure, tested: &mut Tested, seconds: f64) -> Result<()> {
        let log = self.journal.logs().join(&tested.log);
        let value = match (&tested.exit, measure) {
            (Exit::Status(0), Measure::Time) => Ok(seconds),
            (Exit::Status(0), Measure::Number) => output::last_number(&log),
            (Exit::NotRun(_) | Exit::Status(125), _) => return Ok(()),
            (exit, _) => Err(format!("it ended with {exit}")),
        };
        match value {
            Ok(value) => tested.value = Some(value),
            Err(why) if self.journal.tests().all(|tested| tested.value.is_none()) => {
                let error = Error::failure(format!(
                    "--measure: the test gave no value on {}: {why}",
                    short(&tested.commit)
                ));
                return Err(with_output(error, &log));
            }
            Err(why) => {
                (tested.verdict, tested.exit) =
                    (TestResult::Skip, Exit::NotRun(format!("no value: {why}")))
            }
        }
        Ok(())
    }

    /// A test may commit on top of its commit. Any other move means that it saw other files.
    fn require_unmoved(&self, tested: &CommitId, history: Option<&History>) -> Result<()> {
        let (vcs, position) = (self.session.vcs, self.session.vcs.position()?);
        let is_on_top = || {
            history.is_some_and(|history| history.id(&position.commit).is_none())
                && vcs
                    .history(Range {
                        heads: std::slice::from_ref(tested),
                        excluded: std::slice::from_ref(&position.commit),
                    })
                    .is_ok_and(|rest| rest.is_empty())
        };
        if position.branch.is_none() && (position.commit == *tested || is_on_top()) {
            return Ok(());
        }
        let (place, tested) = (position.name(), short(tested));
        Err(Error::failure(format!("the checkout was moved to {place} during the test of {tested}, so its verdict is dropped"))
            .hint("Run the same command to go on. With --worktree, you can use the checkout meanwhile."))
    }

    /// A build that the shell cannot even start, before any has worked, would skip every commit.
    fn judge_build(&self, job: &Job, exit: &Exit) -> Result<Exit> {
        let log = self.journal.logs().join(job.build_log());
        if matches!(exit, Exit::Status(126 | 127)) && self.journal.tests().next().is_none() {
            let error = format!(
                "--build ended with {exit} on {}, as when a shell cannot run something",
                short(&job.name)
            );
            return Err(with_output(Error::failure(error), &log));
        }
        Ok(Exit::NotRun(format!("the build failed with {exit}")))
    }

    /// A shell would give a status here. Taking that for bad could blame the commit that added
    /// the script, so it counts only if the user has said what it means.
    fn judge_failure_to_start(&self, commit: &str, error: &io::Error) -> Result<Exit> {
        let status = if error.kind() == io::ErrorKind::NotFound { 127 } else { 126 };
        if self.test.judge(&Exit::Status(status)) != Judgement::Suspect {
            return Ok(Exit::Status(status));
        }
        let (name, is_denied) = (
            self.test.command[0].to_string_lossy(),
            error.kind() == io::ErrorKind::PermissionDenied,
        );
        let error = Error::failure(format!("cannot run {name} on {}: {error}", short(commit)));
        Err(match self.program {
            _ if is_denied => error.hint(format!(
                "Make it executable with `chmod +x {0}`, or write: -- sh {0}",
                shell([&*name])
            )),
            Some(program) => error.hint(format!(
                "If old commits lack it, add --skip-on {status}, or --with {} --reuse.",
                program.display()
            )),
            None => error.hint("The command is run with no shell. For one, write: -- sh -c '...'"),
        })
    }
}

fn with_output(error: Error, log: &Path) -> Error {
    match &output::last_lines(log, LINES_SHOWN)[..] {
        [] => error.hint("It printed nothing."),
        lines => lines.iter().fold(
            error.hint(format!("Its output is in {}, and ends:", log.display())),
            |error, line| error.hint(format!("| {line}")),
        ),
    }
}

fn aborted(commit: &str, exit: &Exit, why: &str, log: &Path) -> Error {
    let status = match exit {
        Exit::Status(status) => status.to_string(),
        _ => "signal".into(),
    };
    with_output(
        Error::failure(format!("the test ended with {exit} on {}, {why}", short(commit))),
        log,
    )
    .hint(format!(
        "To count it, add --bad-on {status} or --skip-on {status}. The verdicts so far are stored."
    ))
}
