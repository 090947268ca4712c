//! Uncommitted changes: refused before a move, or kept and undone after a test.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::aside::{self, RESCUED};
use super::borrowed::Borrowed;
use super::{Context, disk};
use crate::model::error::{Error, Result};
use crate::model::event::Note;
use crate::model::text::some_of;
use crate::store::{unused, write_durably};
use crate::vcs::{Change, WorkingCopy};

/// Whether the file at `path` was made before `time`.
pub fn was_there(root: &Path, path: &Path, time: SystemTime) -> bool {
    disk::look(root, path)
        .is_some_and(|found| found.created().unwrap_or_else(|_| disk::changed(&found)) <= time)
}

/// Under an old commit's attributes, a file that nobody has touched `since` may look changed.
fn find(
    copy: &dyn WorkingCopy,
    context: Context<'_>,
    since: Option<SystemTime>,
) -> Result<Vec<Change>> {
    let mut changes = copy.changes(context.supervisor)?;
    let is_untouched = |path: &Path| {
        disk::look(copy.root(), path).is_some_and(|found| Some(disk::changed(&found)) < since)
    };
    changes.retain(|change| change.is_staged || !is_untouched(&change.path));
    Ok(changes)
}

pub fn require_none(
    copy: &dyn WorkingCopy,
    context: Context<'_>,
    since: Option<SystemTime>,
) -> Result<()> {
    copy.require_idle()?;
    let (changes, inside) = (find(copy, context, since)?, context.relative(copy.root()));
    let names =
        some_of(changes.iter().map(|change| inside.join(&change.path).display().to_string()), 5);
    match changes.is_empty() {
        true => Ok(()),
        false => Err(Error::input(format!("the checkout has uncommitted changes: {names}"))),
    }
}

/// Keeps what the tests left behind out of the user's commit.
pub fn rescue_strays(borrowed: &Borrowed<'_>) -> Result<()> {
    let (root, record) = (borrowed.copy.root(), &borrowed.record);
    let mut strays = borrowed.copy.strays(&record.home.commit)?;
    strays.retain(|path| !was_there(root, path, record.since));
    if !strays.is_empty() {
        let supervisor = borrowed.context.supervisor;
        let folder = unused(&supervisor.store.join(RESCUED))?;
        aside::relocate(root, &folder, &strays)?;
        supervisor.events.note(Note::StraysKept { folder });
    }
    Ok(())
}

/// A test may change tracked files, but so may a user while it runs, so they are kept whole.
pub fn undo(borrowed: &mut Borrowed<'_>) -> Result<()> {
    let (context, copy, record) = (borrowed.context, &*borrowed.copy, &borrowed.record);
    let (root, supervisor) = (copy.root(), context.supervisor);
    let changes = find(copy, context, Some(record.since))?;
    if changes.is_empty() && (copy.has_anonymous_heads() || copy.require_idle().is_ok()) {
        return Ok(());
    }
    // The user's untracked file stays, though a test has added it. So does a submodule.
    let stays = |change: &&Change| {
        change.is_added && was_there(root, &change.path, record.since)
            || disk::look(root, &change.path.join(".git")).is_some()
    };
    let changed: Vec<PathBuf> =
        changes.iter().filter(|change| !stays(change)).map(|change| change.path.clone()).collect();
    if !changed.is_empty() {
        context.pace(root, changed.iter().map(PathBuf::as_path));
        let rescued = supervisor.store.join(RESCUED);
        let folder = unused(&rescued)?;
        for (name, patch) in
            copy.patches().unwrap_or_default().iter().filter(|(_, patch)| !patch.is_empty())
        {
            write_durably(&folder.join(name), patch)?;
        }
        aside::relocate(
            root,
            &folder.join("files").join(context.relative(root)),
            &aside::obstacles(root, &changed),
        )?;
        if !context.has_told_of_changes.replace(true) {
            supervisor.events.note(Note::ChangesUndone { folder: rescued });
        }
    }
    let ours: Vec<PathBuf> =
        changed.iter().filter(|path| borrowed.files.has_written(path)).cloned().collect();
    borrowed.files.note_folders(changed.iter().map(PathBuf::as_path))?;
    borrowed.files.write(&ours, || {
        copy.reset(&record.at, supervisor)?;
        let missing: Vec<PathBuf> =
            changed.into_iter().filter(|path| !disk::exists(&root.join(path))).collect();
        if missing.is_empty() { Ok(()) } else { copy.revert(&missing, supervisor) }
    })
}
