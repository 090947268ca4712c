//! What a search needs of a version control system. Each adapter drives the system's own program.

mod diffs;
mod git;
mod hg;
mod jj;
mod patch;
mod pijul;
mod program;
mod supervisor;
mod working_copy;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::model::diff::{Detail, Diff};
use crate::model::error::{At, Error, Result};
use crate::model::outcome::Details;
pub use git::{Git, Submodule};
pub use patch::Patch;
pub use supervisor::Supervisor;
pub use working_copy::{Change, Difference, Kind, Position, WorkingCopy};

/// Variables to set, or with no value to remove.
pub type Environment = Vec<(&'static str, Option<OsString>)>;

/// Commits are named by their full ids, and paths are relative to the top folder.
pub trait Vcs: Send {
    fn layout(&self) -> &Layout;

    /// The commits that a user's revision or range names.
    fn resolve(&self, revision: &str) -> Result<Vec<String>>;

    fn position(&self) -> Result<Position>;

    /// Each branch's name and tip.
    fn branches(&self) -> Result<Vec<(String, String)>>;

    /// A `COMMIT PARENT...` line for each commit in `range`, parents first. More may be listed.
    fn history(&self, range: Range<'_>) -> Result<String>;

    fn describe(&self, commits: &[&str]) -> Result<Vec<(String, Details)>>;

    /// A line for each commit in `range` that changes one of `paths`.
    fn touching(&self, range: Range<'_>, paths: &[PathBuf]) -> Result<String>;

    /// What each of `commits` changes in its first parent. Those that cannot be told are left out.
    fn diffs(&self, _commits: &[&str], _detail: Detail) -> Result<Vec<Diff>> {
        Ok(vec![])
    }

    /// The files that `commit` tracks.
    fn files(&self, commit: &str) -> Result<Vec<PathBuf>>;

    /// What `commit` changes in its first parent, in git's format.
    fn patch(&self, _commit: &str) -> Result<Vec<u8>> {
        Err(Error::input("this system cannot give a commit as a patch, so name a patch file"))
    }

    /// Writes into the empty `folder` what `patches` make of `commit`, which is checked out at
    /// `root`, and returns the paths that change. One that `folder` lacks is deleted.
    fn apply(
        &self,
        commit: &str,
        root: &Path,
        patches: &[Patch],
        folder: &Path,
    ) -> Result<Vec<PathBuf>> {
        let tracked = self.files(commit)?;
        patch::apply_to_copies(root, |path| tracked.contains(path), patches, folder)
    }

    /// Sets or removes git's `BISECT_HEAD`.
    fn set_bisect_head(&self, _commit: Option<&str>, _supervisor: Supervisor<'_>) -> Result<()> {
        Ok(())
    }

    /// How many of these hashes name no commit here.
    fn count_missing(&self, hashes: &[&str]) -> usize {
        hashes.iter().filter(|hash| self.resolve(hash).is_err()).count()
    }

    /// Whether `revision` could mean more than one thing.
    fn is_ambiguous(&self, _revision: &str) -> bool {
        false
    }

    /// What a test of `commit` needs beside `RPA_COMMIT`.
    fn environment(&self, _commit: &str, _is_in_worktree: bool) -> Environment {
        vec![]
    }

    /// The user's own checkout, or why it cannot be moved from commit to commit.
    fn working_copy(&self) -> std::result::Result<Box<dyn WorkingCopy>, &'static str>;

    /// Why some commit of `range` could not be checked out in place safely.
    fn obstacle(&self, _range: Range<'_>) -> Result<Option<&'static str>> {
        Ok(None)
    }

    /// Fails with a skip if `commit` is no state of the files, as when it holds conflicts.
    fn require_testable(&self, _commit: &str) -> Result<()> {
        Ok(())
    }

    /// Makes `folder`, which is missing or an earlier worktree, hold `commit`. It may overwrite
    /// anything there. `name` is that of no other worktree.
    fn export(
        &self,
        commit: &str,
        folder: &Path,
        name: &str,
        supervisor: Supervisor<'_>,
    ) -> Result<()>;

    /// Drops any record of the worktrees under `folder`, whose names start with its own.
    fn forget(&self, _folder: &Path, _supervisor: Supervisor<'_>) {}
}

/// `heads` and their ancestors, without `excluded` and theirs.
#[derive(Clone, Copy)]
pub struct Range<'a> {
    pub heads: &'a [&'a str],
    pub excluded: &'a [&'a str],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    Git,
    Jujutsu,
    Mercurial,
    Pijul,
}

#[derive(Clone)]
pub struct Layout {
    pub system: System,
    pub root: PathBuf,
    /// Our folder inside the system's metadata.
    pub store: PathBuf,
}

impl<'a> Range<'a> {
    pub fn behind(heads: &'a [&'a str]) -> Self {
        Self { heads, excluded: &[] }
    }
}

/// The repository that git's variables name, or else the innermost one around `folder`.
pub fn open(folder: &Path) -> Result<Box<dyn Vcs>> {
    if git::is_named_by_environment() {
        return Ok(Box::new(Git::open(folder)?));
    }
    for root in folder.canonicalize().at(folder)?.ancestors() {
        let layout = |system, metadata: &str| Layout {
            system,
            root: root.into(),
            store: root.join(metadata).join("rpa"),
        };
        let is_bare = || {
            root.join("HEAD").is_file() && root.join("objects").is_dir() && !root.ends_with(".git")
        };
        if jj::is_workspace(root) {
            return Ok(jj::open(root));
        } else if root.join(".git").exists() || is_bare() {
            return Ok(Box::new(Git::open(root)?));
        } else if root.join(".hg").is_dir() {
            return Ok(Box::new(hg::Mercurial(layout(System::Mercurial, ".hg"))));
        } else if root.join(".pijul/pristine").exists() {
            return Ok(Box::new(pijul::Pijul::new(layout(System::Pijul, ".pijul"))));
        }
    }
    Err(Error::input(format!(
        "{} is not in a git, jj, Mercurial or Pijul repository",
        folder.display()
    )))
}

fn unknown_revision(revision: &str) -> Error {
    Error::input(format!(
        "{} names no commit in this repository",
        crate::model::text::quoted(revision)
    ))
}

/// Reads records of id, parents, author, date and subject, each field ended by a NUL.
fn parse_details(text: &str) -> Vec<(String, Details)> {
    let fields: Vec<&str> = text.split('\0').collect();
    let details = |&[id, parents, author, date, subject]: &[&str; 5]| {
        let parents = parents
            .split_whitespace()
            .filter(|parent| !crate::model::history::is_null(parent))
            .count();
        let (author, date, subject) = (author.into(), date.into(), subject.into());
        (id.to_owned(), Details { author, date, subject, parents, change: None })
    };
    fields.as_chunks().0.iter().map(details).collect()
}

/// Reads `COMMIT NAME` lines.
fn parse_branches(text: &str) -> Vec<(String, String)> {
    text.lines()
        .filter_map(|line| line.split_once(' '))
        .map(|(commit, name)| (name.into(), commit.into()))
        .collect()
}
