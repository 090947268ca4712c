//! The files that are laid over a commit for its test.

use std::path::{Path, PathBuf};

use super::aside::{self, Keep};
use super::undo::{Shelf, UndoLog};
use super::{Context, disk};
use crate::model::error::{At, Result};
use crate::vcs::{Patch, Vcs};

const SNAPSHOT: &str = "with";
/// The files that the patches make of the commit under test.
const PATCHED: &str = "patched";
const LOG: &str = "overlay";

#[derive(Default)]
pub struct Overlay {
    /// The `--with` files.
    pub files: Vec<PathBuf>,
    /// Untracked files that the command names. A worktree would lack them.
    pub carried: Vec<PathBuf>,
    pub patches: Vec<Patch>,
}

impl Overlay {
    /// Copies the files into the store, so that every test gets the same ones.
    pub(super) fn snapshot(&self, context: Context<'_>) -> Result<()> {
        let snapshot = snapshot(context);
        clean_up(context)?;
        let mut paths = self.files.iter().chain(&self.carried);
        paths.try_for_each(|path| disk::copy(&context.top.join(path), &snapshot.join(path)))
    }

    /// The paths that the patches change, apart from those of `--with`.
    fn patch(
        &self,
        vcs: &dyn Vcs,
        context: Context<'_>,
        commit: &str,
        root: &Path,
    ) -> Result<Vec<PathBuf>> {
        if self.patches.is_empty() {
            return Ok(vec![]);
        }
        let folder = patched(context);
        disk::remove(&folder)?;
        std::fs::create_dir_all(&folder).at(&folder)?;
        let mut paths = vcs.apply(commit, root, &self.patches, &folder)?;
        paths.retain(|path| !self.files.contains(path));
        Ok(paths)
    }

    pub(super) fn lay_in_place(
        &self,
        vcs: &dyn Vcs,
        context: Context<'_>,
        commit: &str,
    ) -> Result<()> {
        let (root, patched) = (context.top, self.patch(vcs, context, commit, context.top)?);
        let mut paths = [&patched[..], &self.files].concat();
        let is_missing =
            |path: &&PathBuf| !disk::exists(&root.join(path)) && !patched.contains(path);
        paths.extend(self.carried.iter().filter(is_missing).cloned());
        if paths.is_empty() {
            return Ok(());
        }
        let mut log = log(context)?;
        log.open_folders(&paths)?;
        let replaced: Vec<PathBuf> =
            patched.into_iter().filter(|path| disk::is_file(root, path)).collect();
        log.set_aside(Shelf::Tracked, &replaced)?;
        paths.retain(|path| source(context, path).is_some());
        log.clear_the_way(&paths, false)?;
        log.write(&paths, || copy(context, root, &paths))
    }

    /// Returns the paths that it wrote.
    pub(super) fn lay_in_worktree(
        &self,
        vcs: &dyn Vcs,
        context: Context<'_>,
        commit: &str,
        root: &Path,
    ) -> Result<Vec<PathBuf>> {
        let mut paths = [self.patch(vcs, context, commit, root)?, self.files.clone()].concat();
        let missing = self
            .carried
            .iter()
            .filter(|path| !disk::exists(&root.join(path)) && !paths.contains(path));
        paths.extend(missing.cloned().collect::<Vec<_>>());
        aside::obstacles(root, &paths)
            .iter()
            .try_for_each(|path| disk::remove(&root.join(path)))?;
        copy(context, root, &paths).map(|()| paths)
    }
}

/// None for a file that a patch deletes.
fn source(context: Context<'_>, path: &Path) -> Option<PathBuf> {
    let folders = [snapshot(context), patched(context)];
    folders.iter().find(|folder| disk::is_file(folder, path)).map(|folder| folder.join(path))
}

fn copy(context: Context<'_>, root: &Path, paths: &[PathBuf]) -> Result<()> {
    let mut files = paths.iter().filter_map(|path| Some((source(context, path)?, root.join(path))));
    files.try_for_each(|(source, target)| disk::copy(&source, &target))
}

fn patched(context: Context<'_>) -> PathBuf {
    context.supervisor.store.join(PATCHED)
}

pub fn clean_up(context: Context<'_>) -> Result<()> {
    disk::remove(&snapshot(context)).and_then(|()| disk::remove(&patched(context)))
}

pub fn snapshot(context: Context<'_>) -> PathBuf {
    context.supervisor.store.join(SNAPSHOT)
}

fn log(context: Context<'_>) -> Result<UndoLog<'_>> {
    UndoLog::open(context, context.top, context.supervisor.store.join(LOG))
}

/// Takes the files off the user's checkout again, and says which were patched.
pub fn lift(context: Context<'_>, keep: Keep) -> Result<Vec<PathBuf>> {
    let mut log = log(context)?;
    let patched = disk::files_under(&log.shelf(Shelf::Tracked), Path::new(""))?;
    context.pace(context.top, patched.iter().map(PathBuf::as_path));
    let is_intact = |path: &&PathBuf| {
        source(context, path).is_some_and(|source| disk::are_same(&source, &context.top.join(path)))
    };
    let mut laid = log.written();
    laid.retain(|path| keep == Keep::Original || is_intact(&path));
    log.remove_written(&laid, &|paths| paths.iter().filter(is_intact).cloned().collect())?;
    log.put_back(keep).map(|()| patched)
}
