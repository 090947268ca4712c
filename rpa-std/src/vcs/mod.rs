//! What a search needs of a version control system. Each adapter drives the system's own program.

mod git;
mod hg;
mod pijul;
mod program;
mod submodules;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::{At, Error, Result};
use crate::report::Details;
pub use program::{GIT_LOCATION_VARIABLES, wait_for_orphans};

/// Commits are named by their full ids, and paths are relative to the top folder.
pub trait Vcs: Send {
    fn layout(&self) -> &Layout;

    /// The commits that a user's revision or range names.
    fn resolve(&self, revision: &str) -> Result<Vec<String>>;

    fn position(&self) -> Result<Position>;

    /// Each branch's name and tip.
    fn branches(&self) -> Result<Vec<(String, String)>>;

    /// A `COMMIT PARENT...` line for `heads` and each of their ancestors, parents first.
    fn history(&self, heads: &[&str]) -> Result<String>;

    fn describe(&self, commits: &[&str]) -> Result<Vec<(String, Details)>>;

    /// A line for each commit behind `heads` that changes one of `paths`.
    fn touching(&self, heads: &[&str], paths: &[PathBuf]) -> Result<String>;

    /// The files that `commit` tracks.
    fn files(&self, commit: &str) -> Result<Vec<PathBuf>>;

    /// Makes `folder`, which is missing or an earlier export, hold `commit`.
    fn export(&self, commit: &str, folder: &Path) -> Result<()>;

    /// Drops any record of the exports under `folder`.
    fn forget(&self, _folder: &Path) {}

    /// The user's own checkout, if it can be moved from commit to commit.
    fn working_copy(&self) -> Option<&dyn WorkingCopy>;
}

pub trait WorkingCopy {
    /// The tracked files that have uncommitted changes. Fails in the middle of a merge or rebase.
    fn changes(&self) -> Result<Vec<PathBuf>>;

    /// Throws uncommitted changes away, once `keep` has taken them as a patch.
    fn discard(&self, keep: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()>;

    /// Gives the current commit a name, and returns it, if it would otherwise be lost.
    fn keep_current_commit(&self) -> Result<Option<String>> {
        Ok(None)
    }

    /// Moves a clean checkout.
    fn switch(&self, to: &Position) -> Result<()>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    Git,
    Mercurial,
    Pijul,
}

pub struct Layout {
    pub system: System,
    pub root: PathBuf,
    /// Our folder inside the system's metadata.
    pub store: PathBuf,
}

/// Where a checkout stands.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Position {
    pub commit: String,
    /// A git branch, a Mercurial bookmark or a Pijul channel.
    pub branch: Option<String>,
}

/// The innermost repository around `folder`.
pub fn open(folder: &Path) -> Result<Box<dyn Vcs>> {
    for root in folder.canonicalize().at(folder)?.ancestors() {
        let layout = |system, metadata: &str| Layout {
            system,
            root: root.into(),
            store: root.join(metadata).join("rpa"),
        };
        let is_bare = || {
            root.join("HEAD").is_file() && root.join("objects").is_dir() && !root.ends_with(".git")
        };
        if root.join(".git").exists() || is_bare() {
            return Ok(Box::new(git::Git::open(root)?));
        } else if root.join(".hg").is_dir() {
            return Ok(Box::new(hg::Mercurial(layout(System::Mercurial, ".hg"))));
        } else if root.join(".pijul/pristine").exists() {
            return Ok(Box::new(pijul::Pijul::new(layout(System::Pijul, ".pijul"))));
        }
    }
    Err(Error::input(format!(
        "{} is not in a git, Mercurial or Pijul repository",
        folder.display()
    )))
}

fn unknown_revision(revision: &str) -> Error {
    Error::input(format!("{} names no commit in this repository", crate::words::quoted(revision)))
}

/// Reads records of id, parents, author, date and subject, each field ended by a NUL.
fn parse_details(text: &str) -> Vec<(String, Details)> {
    let fields: Vec<&str> = text.split('\0').collect();
    let details = |&[id, parents, author, date, subject]: &[&str; 5]| {
        let parents =
            parents.split_whitespace().filter(|parent| !crate::history::is_null(parent)).count();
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
