//! Keeps the user's files and changes in the store while they are in the way.

use std::collections::HashSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::Checkout;
use crate::error::Result;
use crate::history::short;
use crate::repo::moves;
use crate::repo::overlay::SNAPSHOT;
use crate::store::write_durably;
use crate::words::note;

/// Untracked files that stood where a commit has a file of its own.
pub const ASIDE: &str = "aside";
/// What the `--with` files were laid over.
const COVERED: &str = "covered";
const RESCUED: &str = "rescued";

impl Checkout<'_> {
    /// Moves aside the untracked files that going from one commit to the other would overwrite.
    pub(super) fn clear_the_way(&self, from: &str, to: &str, notes: &mut dyn Write) -> Result<()> {
        let aside = self.store.path(ASIDE);
        let tracked: HashSet<PathBuf> = self.vcs.files(from)?.into_iter().collect();
        for path in self.vcs.files(to)? {
            if tracked.contains(&path) || !self.is_loose_file(&path) {
                continue;
            } else if moves::exists(&aside.join(&path)) {
                self.rescue(self.root(), &path, notes)?;
                continue;
            }
            moves::relocate(self.root(), &aside, &path)?;
            let (id, path, aside) = (short(to), path.display(), aside.display());
            note(notes, format!("note: {id} tracks {path}, so yours waits in {aside}"));
        }
        Ok(())
    }

    pub(super) fn lay(&mut self, overlay: &[PathBuf]) -> Result<()> {
        if overlay.is_empty() {
            return Ok(());
        }
        self.record.laid =
            overlay.iter().map(|path| (path.clone(), self.is_loose_file(path))).collect();
        self.save()?;
        for (path, covers) in &self.record.laid {
            if *covers {
                moves::relocate(self.root(), &self.store.path(COVERED), path)?;
            }
            moves::copy(&self.store.path(SNAPSHOT), self.root(), path)?;
        }
        Ok(())
    }

    /// Whether a file is at `path`, and belongs to this checkout rather than one inside it.
    fn is_loose_file(&self, path: &Path) -> bool {
        let is_nested = |folder: &Path| {
            [".git", ".hg"].iter().any(|name| self.root().join(folder).join(name).exists())
        };
        self.root().join(path).symlink_metadata().is_ok_and(|file| !file.is_dir())
            && moves::is_direct(self.root(), path)
            && !moves::folders_above(path).any(is_nested)
    }

    /// Moves back each file whose place is free.
    pub(super) fn put_back(&self, name: &str) -> Result<()> {
        let folder = self.store.path(name);
        let is_free = |path: &&PathBuf| {
            !moves::exists(&self.root().join(path))
                && moves::is_direct(self.root(), path)
                && !moves::folders_above(path).any(|above| self.root().join(above).is_file())
        };
        moves::files_under(&folder, Path::new(""))?
            .iter()
            .filter(is_free)
            .try_for_each(|path| moves::relocate(&folder, self.root(), path))
    }

    pub(super) fn put_back_or_rescue(&self, name: &str, notes: &mut dyn Write) -> Result<()> {
        self.put_back(name)?;
        let folder = self.store.path(name);
        for path in moves::files_under(&folder, Path::new(""))? {
            match moves::are_same(&folder.join(&path), &self.root().join(&path)) {
                true => moves::remove(&folder, &path)?,
                false => self.rescue(&folder, &path, notes)?,
            }
        }
        Ok(())
    }

    fn rescue(&self, from: &Path, path: &Path, notes: &mut dyn Write) -> Result<()> {
        let folder = self.store.unused(RESCUED)?;
        moves::relocate(from, &folder, path)?;
        note(
            notes,
            format!("note: {} was in the way, and is kept in {}", path.display(), folder.display()),
        );
        Ok(())
    }

    /// Takes the `--with` files away again.
    pub(super) fn lift(&mut self, notes: &mut dyn Write) -> Result<()> {
        if self.record.laid.is_empty() {
            return Ok(());
        }
        let snapshot = self.store.path(SNAPSHOT);
        let is_ours = !self.is_taken_back(&self.vcs.position()?);
        for (path, covers) in self.record.laid.iter().filter(|_| is_ours) {
            // After a kill, the file there may still be, or again be, the one to cover.
            let is_original = *covers && !moves::exists(&self.store.path(COVERED).join(path));
            if is_original || !moves::exists(&self.root().join(path)) {
                continue;
            }
            match moves::are_same(&snapshot.join(path), &self.root().join(path)) {
                true => moves::remove(self.root(), path)?,
                false => self.rescue(self.root(), path, notes)?,
            }
        }
        self.put_back_or_rescue(COVERED, notes)?;
        self.record.laid.clear();
        self.save()
    }

    /// A test may change tracked files, but so may a user while it runs, so they are kept.
    pub(super) fn keep_changes(&mut self, notes: &mut dyn Write) -> Result<()> {
        if self.copy.changes().is_ok_and(|changes| changes.is_empty()) {
            return Ok(());
        }
        self.copy.discard(&mut |patch| {
            let folder = self.store.unused(RESCUED)?;
            write_durably(&folder.join("changes.patch"), patch)?;
            if !std::mem::replace(&mut self.has_told_of_patches, true) {
                let kept = self.store.path(RESCUED);
                let what = "tracked files were changed; such changes are undone";
                note(notes, format!("note: {what}, and kept as patches in {}", kept.display()));
            }
            Ok(())
        })
    }
}
