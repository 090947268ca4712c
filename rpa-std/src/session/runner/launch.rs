//! Starts one test, and says so.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::Sender;
use std::thread::Scope;
use std::time::{Duration, Instant};

use rpa_core::Commit;

use super::{Done, Job, Runner};
use crate::command::{Invocation, Ran};
use crate::model::entry::Exit;
use crate::model::error::{At, Result};
use crate::model::event::{Event, Left};
use crate::model::history::short;
use crate::model::test::Place;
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
        let name = &search.history.name(commit).to_owned();
        let (logs, log) = (self.journal.logs(), format!("{}-{}.log", self.started, short(name)));
        let file = std::fs::create_dir_all(&logs)
            .and_then(|()| File::create(logs.join(&log)))
            .at(&logs)?;
        self.announce(name, search, &logs.join(&log))?;
        let slot =
            (0..).find(|&slot| self.jobs.iter().all(|job| job.slot != slot)).unwrap_or_default();
        let folder = match self.checkouts.prepare(slot, name) {
            Err(error) if !error.is_skip() || self.session.supervisor().is_stopped() => {
                return Err(error);
            }
            prepared => prepared,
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
        let folder = match folder {
            Ok(folder) => folder,
            Err(error) => {
                let ran = Ran::Ended(Exit::NotRun(error.reason()));
                return sender.send(Done { slot, ran, took: Duration::ZERO }).or(Ok(()));
            }
        };
        let program = match (self.program, Path::new(&self.test.command[0])) {
            (Some(program), _) => folder.join(program),
            (None, path) if path.components().count() == 1 => path.into(),
            (None, path) => self.session.locate(path),
        };
        let mut environment =
            self.session.vcs.environment(name, self.checkouts.place() == Place::Worktree);
        environment.push(("RPA_COMMIT", Some(name.into())));
        let invocation = Invocation { program: program.into(), folder, environment, log: file };
        let (test, stop, sender) = (self.test, self.session.stop, sender.clone());
        scope.spawn(move || {
            let start = Instant::now();
            let ran = invocation.run(test, || is_cancelled.load(SeqCst) || stop.load(SeqCst));
            let _ = sender.send(Done { slot, ran, took: start.elapsed() });
        });
        Ok(())
    }

    fn announce(&self, commit: &str, search: &mut Search, log: &Path) -> Result<()> {
        let subject =
            self.session.vcs.describe(&[commit])?.pop().map(|(_, details)| details.subject);
        let mut left = Left::of(search.replay.core.progress());
        let seconds: Vec<f64> = self.journal.tests().map(|tested| tested.seconds).collect();
        // k tests side by side do the work of log2(k + 1) in a row.
        let rounds = (left.tests as f64 / (self.test.jobs.get() as f64 + 1.0).log2()).ceil();
        left.time = Duration::try_from_secs_f64(
            rounds * seconds.iter().sum::<f64>() / seconds.len() as f64,
        )
        .ok();
        let (number, commit, subject) = (self.started, commit.into(), subject.unwrap_or_default());
        self.session.events.send(Event::Testing { number, commit, subject, log: log.into(), left });
        Ok(())
    }
}
