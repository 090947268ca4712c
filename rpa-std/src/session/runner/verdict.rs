//! Turns the end of a test into a stored verdict, unless it cannot be trusted.

use std::io;
use std::path::Path;

use rpa_core::Commit;

use super::{Done, Runner};
use crate::command::Ran;
use crate::model::entry::{Entry, Exit, Said, Tested};
use crate::model::error::{Error, Result};
use crate::model::event::{Event, Note, Run};
use crate::model::history::short;
use crate::model::test::{Judgement, Place};
use crate::session::search::Search;

impl Runner<'_, '_> {
    /// Stores what a test said, and returns the verdicts that this made known.
    pub(super) fn keep(
        &mut self,
        done: Done,
        search: Option<&Search>,
    ) -> Result<Vec<(Commit, Said)>> {
        let Some(index) = self.jobs.iter().position(|job| job.slot == done.slot) else {
            return Ok(vec![]);
        };
        let job = self.jobs.swap_remove(index);
        let (name, log) = (job.name.as_str(), self.journal.logs().join(&job.log));
        let exit = match done.ran {
            Ran::Ended(exit) => exit,
            Ran::Cancelled => {
                self.session.events.send(Event::Cancelled { number: job.number });
                return Ok(vec![]);
            }
            Ran::NotStarted(error) => self.judge_failure_to_start(name, &error)?,
        };
        if self.checkouts.place() == Place::Checkout && !matches!(exit, Exit::NotRun(_)) {
            self.require_unmoved(name, search)?;
        }
        let judgement = self.test.judge(&exit);
        let verdict = match judgement {
            Judgement::Verdict(verdict) => verdict,
            Judgement::Suspect => Said::Bad,
            Judgement::Abort => return Err(aborted(name, &exit, "which gives no verdict", &log)),
        };
        let seconds = (done.took.as_secs_f64() * 1000.0).round() / 1000.0;
        let tested =
            Tested { commit: name.into(), verdict, exit: exit.clone(), seconds, log: job.log };
        let has_passed = verdict == Said::Good
            || self.journal.tests().any(|tested| tested.verdict == Said::Good);
        let control = search.and_then(|search| search.passing_end(self.journal));
        let is_lone_doubt =
            judgement == Judgement::Suspect && (control.is_none() || control == Some(job.commit));
        if !has_passed && (is_lone_doubt || !self.held.is_empty() && control == Some(job.commit)) {
            let (name, exit, log) = self.held.first().map_or((name, &exit, log), |(_, held)| {
                (&held.commit, &held.exit, self.journal.logs().join(&held.log))
            });
            return Err(aborted(
                name,
                exit,
                "as when a shell cannot run something, and it has not passed on any commit",
                &log,
            ));
        } else if !has_passed && judgement == Judgement::Suspect {
            self.session.events.note(Note::ChecksCommand { number: job.number, exit });
            self.held.push((job.commit, tested));
            return Ok(vec![]);
        }
        let mut learnt = vec![];
        let released = if has_passed { std::mem::take(&mut self.held) } else { vec![] };
        for (commit, tested) in [(job.commit, tested.clone())].into_iter().chain(released) {
            learnt.push((commit, tested.verdict));
            self.journal.append(Entry::Tested(tested))?;
            self.verdicts += 1;
        }
        self.session.events.send(Event::Tested {
            number: job.number,
            verdict: verdict.into(),
            run: Run(tested),
        });
        Ok(learnt)
    }

    /// A test may commit on top of its commit. Any other move means that it saw other files.
    fn require_unmoved(&self, tested: &str, search: Option<&Search>) -> Result<()> {
        let position = self.session.vcs.position()?;
        if position.branch.is_none()
            && (position.commit == tested
                || search.is_some_and(|search| search.history.id(&position.commit).is_none()))
        {
            return Ok(());
        }
        let place = position.name();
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
        if self.test.judge(&Exit::Status(status)) != Judgement::Suspect {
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

fn aborted(commit: &str, exit: &Exit, why: &str, log: &Path) -> Error {
    let status = match exit {
        Exit::Status(status) => status.to_string(),
        _ => "signal".into(),
    };
    Error::failure(format!("the test ended with {exit} on {}, {why}", short(commit)))
        .hint(format!("Its output is in {}.", log.display()))
        .hint(format!("To count it, add --bad-on {status} or --skip-on {status}. The verdicts so far are stored."))
}
