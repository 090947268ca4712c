//! Starts one test, and says so.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::Sender;
use std::thread::Scope;
use std::time::{Duration, Instant};

use rpa_core::Commit;

use super::{Done, Job, Runner};
use crate::model::entry::Exit;
use crate::model::error::{At, Result};
use crate::model::event::{Event, Note};
use crate::model::history::short;
use crate::model::id::CommitId;
use crate::model::test::Place;
use crate::process::{Invocation, Ran};
use crate::session::search::Search;

impl<'a> Runner<'a, '_> {
    pub(super) fn launch<'s>(
        &mut self,
        commit: Commit,
        search: &mut Search,
        scope: &'s Scope<'s, 'a>,
        sender: &Sender<Done>,
    ) -> Result<()> {
        self.started += 1;
        let is_free = |slot: &usize| self.jobs.iter().all(|job| job.slot != *slot);
        let holds_it =
            |slot: &usize| self.ready.get(slot).is_some_and(|(ready, _)| *ready == commit);
        let slot = (0..self.test.jobs.get())
            .filter(is_free)
            .min_by_key(|slot| !holds_it(slot))
            .unwrap_or_default();
        let name = CommitId::from(search.history.name(commit));
        let log = format!("{}-{}.log", self.started, short(&name));
        let mut job = Job {
            slot,
            number: self.started,
            commit,
            name,
            log,
            folder: None,
            is_cancelled: Arc::default(),
        };
        let logs = self.journal.logs();
        let create = |name: &str| {
            std::fs::create_dir_all(&logs).and_then(|()| File::create(logs.join(name))).at(&logs)
        };
        let log = create(&job.log)?;
        self.announce(&job, search)?;

        let ready = self.ready.remove(&slot).filter(|(ready, _)| *ready == commit);
        let edits = Vec::from_iter(self.edits);
        let (folder, builds) = match self.checkouts.prepare(slot, &job.name, &edits, false) {
            // A commit that is run again needs no new build.
            Ok(prepared) => {
                let is_built = ready.is_some() && prepared.is_unchanged;
                (prepared.folder, !is_built && self.test.build.is_some())
            }
            Err(error) if !error.is_skip() || self.session.supervisor().is_stopped() => {
                return Err(error);
            }
            Err(error) => {
                self.jobs.push(job);
                let ran = Ran::Ended(Exit::NotRun(error.reason()));
                return sender
                    .send(Done { slot, ran, took: Duration::ZERO, build_took: None })
                    .or(Ok(()));
            }
        };
        let program = match (self.program, Path::new(&self.test.command[0])) {
            (Some(program), _) => folder.join(program),
            (None, path) if path.components().count() == 1 => path.into(),
            (None, path) => self.session.locate(path),
        };
        let mut environment =
            self.session.vcs.environment(&job.name, self.checkouts.place() == Place::Worktree);
        environment.push(("RPA_COMMIT", Some(job.name.as_str().into())));
        let build_log = builds.then(|| create(&job.build_log())).transpose()?;
        job.folder = Some(folder.clone());
        let invocation =
            Invocation { program: program.into(), folder, environment, log, build_log };
        let (test, stop, sender, is_cancelled) =
            (self.test, self.session.stop, sender.clone(), job.is_cancelled.clone());
        self.jobs.push(job);
        scope.spawn(move || {
            let (is_cancelled, start) =
                (|| is_cancelled.load(SeqCst) || stop.load(SeqCst), Instant::now());
            let failed = invocation.build(test, is_cancelled);
            let (build_took, start) = (builds.then(|| start.elapsed()), Instant::now());
            let ran = failed.unwrap_or_else(|| invocation.run(test, is_cancelled));
            let _ = sender.send(Done { slot, ran, took: start.elapsed(), build_took });
        });
        Ok(())
    }

    fn subject(&mut self, commit: &str) -> Result<String> {
        if !self.subjects.contains_key(commit) {
            self.subjects.extend(
                self.session
                    .vcs
                    .describe(&[commit.into()])?
                    .into_iter()
                    .map(|(id, details)| (id, details.subject)),
            );
        }
        Ok(self.subjects.get(commit).cloned().unwrap_or_default())
    }

    fn announce(&mut self, job: &Job, search: &mut Search) -> Result<()> {
        if !search.likeliest().is_empty() && !std::mem::replace(&mut self.has_told_likeliest, true)
        {
            for (rank, likely) in search.likeliest().iter().enumerate() {
                let (commit, share, reason) = (
                    search.history.name(likely.commit).to_owned(),
                    likely.share,
                    likely.reason.clone(),
                );
                self.session.events.note(Note::Likeliest {
                    rank,
                    subject: self.subject(&commit)?,
                    commit,
                    share,
                    reason,
                });
            }
        }
        let mut left = search.left();
        let times =
            self.journal.tests().map(|tested| tested.seconds + tested.build_seconds.unwrap_or(0.0));
        let (tests, seconds) =
            times.fold((0.0, 0.0), |(tests, sum), seconds| (tests + 1.0, sum + seconds));
        // k tests side by side do the work of log2(k + 1) in a row.
        let rounds = (left.tests as f64 / (self.test.jobs.get() as f64 + 1.0).log2()).ceil();
        left.time = Duration::try_from_secs_f64(rounds * seconds / tests).ok();
        let (commit, subject, log) =
            (job.name.to_string(), self.subject(&job.name)?, self.journal.logs().join(&job.log));
        self.session.events.send(Event::Testing { number: job.number, commit, subject, log, left });
        Ok(())
    }
}
