//! Remembers which files in a checkout are ours, and keeps the user's while ours stand in for them.
//!
//! A file is ours only if it is written down here and unchanged since, or its bytes are in a
//! commit. Anything else is moved, never deleted.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::aside::{self, Keep};
use super::{Context, disk, record};
use crate::model::error::{At, Result};
use crate::model::event::Event;
use crate::model::name::Name;

/// Why something was set aside, which says when it may return.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    /// The user's version of a tracked file. It returns at the end.
    Tracked,
    /// It returns whenever a commit has a submodule there.
    Submodule,
    /// It returns whenever its place is free.
    Untracked,
}

const REASONS: [(Reason, &str); 3] = [
    (Reason::Tracked, "tracked"),
    (Reason::Submodule, "submodule"),
    (Reason::Untracked, "untracked"),
];

/// A file's size, time and mode.
type Stamp = (u64, Option<SystemTime>, u32);

type Stored = (Vec<(Name, Option<Stamp>)>, Vec<(Name, Option<u32>)>);

pub struct UndoLog<'a> {
    context: Context<'a>,
    root: PathBuf,
    /// Holds the log, and a folder `N-REASON` for each batch of things set aside.
    folder: PathBuf,
    /// With no stamp while being written.
    written: BTreeMap<PathBuf, Option<Stamp>>,
    /// The mode that each folder on the way had, if it was there. git removes those that it empties.
    folders: BTreeMap<PathBuf, Option<u32>>,
}

fn stamp(found: Metadata) -> Stamp {
    (found.len(), found.modified().ok(), disk::mode(&found))
}

impl<'a> UndoLog<'a> {
    pub fn open(context: Context<'a>, root: &Path, folder: PathBuf) -> Result<Self> {
        let (written, folders): Stored = record::read(&folder.join("log"))?.unwrap_or_default();
        let written = written.into_iter().map(|(Name(path), stamp)| (path, stamp)).collect();
        let folders = folders.into_iter().map(|(Name(path), mode)| (path, mode)).collect();
        Ok(Self { context, root: root.into(), folder, written, folders })
    }

    fn save(&self) -> Result<()> {
        let written = self.written.iter().map(|(path, &stamp)| (Name(path.clone()), stamp));
        let folders = self.folders.iter().map(|(path, &mode)| (Name(path.clone()), mode));
        record::write(
            &self.folder.join("log"),
            &(written.collect::<Vec<_>>(), folders.collect::<Vec<_>>()),
        )
    }

    pub fn written(&self) -> Vec<PathBuf> {
        self.written.keys().cloned().collect()
    }

    pub fn has_written(&self, path: &Path) -> bool {
        self.written.contains_key(path)
    }

    /// The batches with this reason, or all, oldest first.
    pub fn batches(&self, wanted: Option<Reason>) -> Result<Vec<PathBuf>> {
        let number = |name: &Path| {
            let (number, word) = name.to_str()?.split_once('-')?;
            let (reason, _) = REASONS.iter().find(|(_, known)| *known == word)?;
            number.parse::<u32>().ok().filter(|_| wanted.is_none_or(|wanted| wanted == *reason))
        };
        let mut names = disk::entries(&self.folder)?;
        names.retain(|name| number(name).is_some());
        names.sort_by_key(|name| number(name));
        Ok(names.iter().map(|name| self.folder.join(name)).collect())
    }

    /// Call it before `paths` are touched.
    pub fn note_folders<'p>(&mut self, paths: impl IntoIterator<Item = &'p Path>) -> Result<()> {
        let (known, mut places) = (self.folders.len(), self.batches(Some(Reason::Untracked))?);
        places.push(self.root.clone());
        for path in paths {
            for folder in [path]
                .into_iter()
                .filter(|path| disk::is_folder(&self.root.join(path)))
                .chain(disk::folders_above(path))
            {
                if !self.folders.contains_key(folder) {
                    let found = places
                        .iter()
                        .find_map(|place| disk::look(place, folder).filter(Metadata::is_dir));
                    self.folders.insert(folder.into(), found.as_ref().map(disk::mode));
                }
            }
        }
        if self.folders.len() > known { self.save() } else { Ok(()) }
    }

    /// Takes our files away from `paths`. `committed` picks those whose bytes are in a commit.
    pub fn remove_written(
        &mut self,
        paths: &[PathBuf],
        committed: &dyn Fn(&[PathBuf]) -> Vec<PathBuf>,
    ) -> Result<()> {
        let (mut ours, mut doubtful) = (vec![], vec![]);
        for path in paths {
            let Some(expected) = self.written.remove(path) else { continue };
            match disk::look(&self.root, path).filter(|found| !found.is_dir()).map(stamp) {
                None => {}
                Some(found) if Some(found) == expected || expected.is_none() && found.0 == 0 => {
                    ours.push(path.clone())
                }
                Some(_) => doubtful.push(path.clone()),
            }
        }
        ours.extend(if doubtful.is_empty() { vec![] } else { committed(&doubtful) });
        ours.iter().try_for_each(|path| disk::remove(&self.root.join(path)))?;
        doubtful.retain(|path| disk::exists(&self.root.join(path)));
        aside::rescue(self.context, &self.root, &self.root, &doubtful)
    }

    pub fn set_aside(&mut self, reason: Reason, paths: &[PathBuf]) -> Result<PathBuf> {
        let name =
            |batch: &PathBuf| batch.file_name()?.to_str()?.split_once('-')?.0.parse::<u32>().ok();
        let number = self.batches(None)?.last().and_then(name).unwrap_or(0) + 1;
        let word = REASONS.iter().find(|(known, _)| *known == reason).map_or("", |(_, word)| word);
        let batch = self.folder.join(format!("{number}-{word}"));
        if !paths.is_empty() {
            aside::relocate(&self.root, &batch, paths)?;
        }
        Ok(batch)
    }

    /// Sets aside whatever still stands in the way of `paths`.
    pub fn clear_the_way(&mut self, paths: &[PathBuf], tells: bool) -> Result<()> {
        let needed: HashSet<&Path> = paths.iter().map(PathBuf::as_path).collect();
        for folder in self.folders.keys().rev() {
            if folder.ancestors().any(|above| needed.contains(above))
                && disk::look(&self.root, folder).is_some()
            {
                let _ = fs::remove_dir(self.root.join(folder));
            }
        }
        let obstacles = aside::obstacles(&self.root, paths);
        let folder = self.set_aside(Reason::Untracked, &obstacles)?;
        for path in obstacles.iter().filter(|_| tells) {
            let path = self.context.relative(&self.root).join(path);
            self.context.supervisor.events.send(Event::SetAside { path, folder: folder.clone() });
        }
        Ok(())
    }

    /// Says that these files may be ours, though it is not known what they hold.
    pub fn claim(&mut self, paths: &[PathBuf]) -> Result<()> {
        self.written.extend(paths.iter().map(|path| (path.clone(), None)));
        self.save()
    }

    /// Lets `write` make the files at `paths`, whose places are free.
    pub fn write(&mut self, paths: &[PathBuf], write: impl FnOnce() -> Result<()>) -> Result<()> {
        self.claim(paths)?;
        let written = write();
        written.and(self.restamp(paths))
    }

    /// Takes those of `paths` that are ours as they now are.
    pub fn restamp(&mut self, paths: &[PathBuf]) -> Result<()> {
        if paths.is_empty() {
            return Ok(());
        }
        for path in paths {
            if let Some(expected) = self.written.get_mut(path) {
                *expected = self.root.join(path).symlink_metadata().ok().map(stamp);
            }
        }
        self.save()
    }

    /// Tests may need the user's untracked files, so each returns as soon as it can.
    pub fn return_untracked(&self, kept_out: &[PathBuf]) -> Result<()> {
        let is_kept_out =
            |path: &Path| self.has_written(path) || kept_out.iter().any(|other| other == path);
        for batch in self.batches(Some(Reason::Untracked))? {
            aside::merge(&batch, &self.root, &is_kept_out)?;
        }
        Ok(())
    }

    pub fn return_submodule(&self, path: &Path) -> Result<()> {
        let batches = self.batches(Some(Reason::Submodule))?;
        let parked = batches.iter().find(|batch| disk::look(batch, &path.join(".git")).is_some());
        match parked {
            Some(batch) if disk::remove_if_empty(&self.root.join(path)) => {
                disk::rename(&batch.join(path), &self.root.join(path))
            }
            _ => Ok(()),
        }
    }

    /// Returns all that was set aside, and ends the log. Our files are gone, or left for good.
    pub fn put_back(&mut self, keep: Keep) -> Result<()> {
        if !self.folder.exists() {
            return Ok(());
        }
        // First, or after a crash the files that came back would be taken for ours.
        self.written.clear();
        self.save()?;
        self.batches(Some(Reason::Tracked))?
            .iter()
            .try_for_each(|batch| aside::touch_all(batch))?;
        for batch in self.batches(None)?.iter().rev() {
            aside::put_back(self.context, batch, &self.root, keep)?;
        }
        let here = std::env::current_dir().unwrap_or_default();
        for (folder, mode) in &self.folders {
            if mode.is_some()
                && keep == Keep::Original
                && disk::obstacle(&self.root, folder).is_none()
            {
                let _ = fs::create_dir_all(self.root.join(folder));
            }
        }
        for (folder, &mode) in self.folders.iter().rev() {
            let (found, folder) = (disk::look(&self.root, folder), self.root.join(folder));
            let _ = match mode {
                _ if !found.is_some_and(|found| found.is_dir()) => continue,
                Some(mode) => disk::set_mode(&folder, mode),
                None if folder != here => fs::remove_dir(folder),
                None => continue,
            };
        }
        self.folders.clear();
        disk::remove(&self.folder.join("log"))?;
        disk::remove(&self.folder.join("log.new"))?;
        fs::remove_dir(&self.folder).at(&self.folder)
    }
}
