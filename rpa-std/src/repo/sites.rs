//! The folders where tests run.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::checkout::Checkout;
use super::overlay::{Overlay, SNAPSHOT};
use super::{Repository, moves};
use crate::error::{At, Result};
use crate::store::{Store, read_if_present, write_durably};
use crate::test::{Place, Test};
use crate::vcs::System;
use crate::words::note;

/// Lists the worktrees, so that those of a killed run are removed by the next.
const RECORD: &str = "worktrees";
const PREFIX: &str = "rpa-worktrees-";

pub struct Sites<'a> {
    repository: &'a Repository,
    store: &'a Store,
    overlay: &'a Overlay,
    kind: Kind<'a>,
}

enum Kind<'a> {
    Checkout(Checkout<'a>),
    /// The folder that holds one for each job.
    Worktrees(PathBuf),
    Nowhere,
}

impl Repository {
    pub(super) fn sites<'a>(
        &'a self,
        store: &'a Store,
        test: &Test,
        overlay: &'a Overlay,
        notes: &mut dyn Write,
    ) -> Result<Sites<'a>> {
        let is_overlay_changed = || {
            let changes = self.vcs.working_copy().and_then(|copy| copy.changes().ok());
            changes.is_some_and(|changes| changes.iter().any(|path| overlay.files.contains(path)))
        };
        let mut worktrees = |why: Option<&str>| {
            why.inspect(|why| {
                note(notes, format!("note: {why}, so the tests run in a temporary folder"))
            });
            make_folder(store).map(Kind::Worktrees)
        };
        let kind = match test.place {
            Place::Nowhere => Kind::Nowhere,
            _ if test.place == Place::Worktree || test.jobs.get() > 1 => worktrees(None)?,
            _ if self.vcs.layout().system == System::Pijul => {
                worktrees(Some("Pijul cannot move a checkout to an old state"))?
            }
            _ if self.vcs.working_copy().is_none() => worktrees(Some("the repository is bare"))?,
            _ if !overlay.files.is_empty() && is_overlay_changed() => {
                worktrees(Some("--with names files with uncommitted changes"))?
            }
            _ => Kind::Checkout(self.borrow(
                store,
                "Commit or stash your work, or add --worktree to leave the checkout alone.\nIf you edited the test itself, add --with PATH.",
            )?),
        };
        Ok(Sites { repository: self, store, overlay, kind })
    }

    pub(super) fn remove_worktrees(&self, store: &Store) -> Result<()> {
        let record = store.path(RECORD);
        let Some(bytes) = read_if_present(&record)? else { return Ok(()) };
        let folder = PathBuf::from(&*String::from_utf8_lossy(&bytes));
        if folder.file_name().is_some_and(|name| name.to_string_lossy().starts_with(PREFIX)) {
            self.vcs.forget(&folder);
            moves::remove_folder(&folder)?;
        }
        std::fs::remove_file(&record).at(&record)
    }
}

/// A private temporary folder, written down before it exists so that no kill can orphan it.
fn make_folder(store: &Store) -> Result<PathBuf> {
    let make = |path: &Path| {
        write_durably(&store.path(RECORD), path.to_string_lossy().as_bytes())
            .map_err(std::io::Error::other)?;
        let mut folder = std::fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
        folder.create(path).map(|()| path.to_owned())
    };
    let made = tempfile::Builder::new().prefix(PREFIX).disable_cleanup(true).make(make);
    made.map(tempfile::NamedTempFile::into_file).at(&std::env::temp_dir())
}

impl Sites<'_> {
    pub fn is_in_place(&self) -> bool {
        matches!(self.kind, Kind::Checkout(_))
    }

    /// Gets `commit` ready for the job numbered `slot`, and returns the folder to test in.
    pub fn prepare(&mut self, slot: usize, commit: &str, notes: &mut dyn Write) -> Result<PathBuf> {
        match &mut self.kind {
            Kind::Nowhere => {}
            Kind::Checkout(checkout) => checkout.prepare(commit, &self.overlay.files, notes)?,
            Kind::Worktrees(folder) => {
                let job = folder.join(slot.to_string());
                std::fs::create_dir_all(&job).at(&job)?;
                // Named as the checkout is, since some builds go by their folder's name.
                let worktree =
                    job.join(self.repository.root().file_name().unwrap_or("checkout".as_ref()));
                self.repository.vcs.export(commit, &worktree)?;
                let missing =
                    self.overlay.carried.iter().filter(|path| !moves::exists(&worktree.join(path)));
                let snapshot = self.store.path(SNAPSHOT);
                self.overlay
                    .files
                    .iter()
                    .chain(missing)
                    .try_for_each(|path| moves::copy(&snapshot, &worktree, path))?;
                return Ok(worktree);
            }
        }
        Ok(self.repository.root().into())
    }

    pub fn close(self, notes: &mut dyn Write) -> Result<()> {
        match self.kind {
            Kind::Checkout(checkout) => checkout.finish(notes).map_err(|error| {
                error.hint("`rpa-cli reset` tries again to put the checkout back.")
            })?,
            Kind::Worktrees(_) => self.repository.remove_worktrees(self.store)?,
            Kind::Nowhere => {}
        }
        moves::remove_folder(&self.store.path(SNAPSHOT))
    }
}
