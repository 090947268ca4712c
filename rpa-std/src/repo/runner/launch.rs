//! Starts one test, and says so.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::Sender;
use std::thread::Scope;
use std::time::Instant;

use rpa_core::Commit;

use super::{Done, Job, Runner};
use crate::error::{At, Result};
use crate::history::short;
use crate::repo::standing::Standing;
use crate::test::Invocation;
use crate::vcs::System;
use crate::words::{clip, count, duration, note};

impl<'a> Runner<'a, '_> {
    pub(super) fn launch<'s>(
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
            (None, path) => self.repository.locate(path),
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
}
