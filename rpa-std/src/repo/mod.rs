//! The search in a repository. A test command and a person answer the same stored search.

mod automatic;
mod checkout;
mod import;
mod manual;
mod moves;
mod offline;
mod outcome;
mod overlay;
mod plan;
mod resume;
mod runner;
mod sites;
mod standing;

use std::fmt;
use std::io::Write;
use std::path::{Component, Path, PathBuf};

use crate::error::{At, Error, Result};
use crate::history::History;
use crate::store::{Journal, Store, journal_path};
use crate::vcs::{self, Vcs};

/// A git, Mercurial or Pijul repository, and the search stored in it.
///
/// Methods that change the search refuse to run while another process is changing it.
pub struct Repository {
    vcs: Box<dyn Vcs>,
    /// Where the user's relative paths start.
    folder: PathBuf,
}

/// What only a search in a repository can be asked. Start from `Scope::default()`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Scope {
    /// Tests every branch tip, and explains those that fail.
    pub all_branches: bool,
    /// Follows only the first parent of each merge.
    pub first_parent: bool,
    /// Finds the commit that made the test pass. The tips are then the good commits.
    pub find_fix: bool,
    /// Commits that touch these are far likelier.
    pub paths: Vec<PathBuf>,
    /// What becomes of a search that is stored already.
    pub earlier: Earlier,
}

/// What becomes of the stored search when another is asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Earlier {
    /// The same command resumes it. Otherwise it is archived if finished, and an error if not.
    #[default]
    Resume,
    /// It is archived.
    Archive,
    /// Its verdicts are kept, whatever command gave them.
    Reuse,
}

impl Repository {
    /// The innermost repository around `folder`. Relative paths in a [`Scope`] and in
    /// [`Test::with`](crate::Test::with) start there.
    pub fn open(folder: &Path) -> Result<Self> {
        Ok(Self { vcs: vcs::open(folder)?, folder: folder.canonicalize().at(folder)? })
    }

    fn root(&self) -> &Path {
        &self.vcs.layout().root
    }

    fn lock(&self) -> Result<Store> {
        Store::lock(&self.vcs.layout().store)
    }

    fn stored(&self, notes: &mut dyn Write) -> Result<Option<Journal>> {
        Journal::read(&journal_path(&self.vcs.layout().store), notes)
    }

    fn journal(&self, notes: &mut dyn Write) -> Result<Journal> {
        self.stored(notes)?.ok_or_else(|| {
            Error::input("no search is stored in this repository")
                .hint("Begin one with `rpa-cli start` or `rpa-cli run`.")
        })
    }

    /// `heads` and their ancestors.
    fn history_behind(&self, heads: &[&str], first_parent: bool) -> Result<History> {
        match heads.is_empty() {
            true => Ok(History::default()),
            false => History::parse(&self.vcs.history(heads)?, first_parent.then_some(heads)),
        }
    }

    /// A program is looked for where the user stands, and then in the top folder.
    fn locate(&self, program: &Path) -> PathBuf {
        let nearby = self.folder.join(program);
        if nearby.exists() { nearby } else { self.root().join(program) }
    }

    /// `path` from the top folder, if it is inside. It need not exist.
    fn inside(&self, base: &Path, path: &Path) -> Option<PathBuf> {
        let mut whole = PathBuf::new();
        for part in base.join(path).components() {
            match part {
                Component::ParentDir => drop(whole.pop()),
                part => whole.push(part),
            }
        }
        let resolved = || Some(whole.parent()?.canonicalize().ok()?.join(whole.file_name()?));
        let relative = |path: &Path| path.strip_prefix(self.root()).ok().map(PathBuf::from);
        relative(&whole).or_else(|| relative(&resolved()?))
    }

    fn require_inside(&self, flag: &str, path: &Path) -> Result<PathBuf> {
        self.inside(&self.folder, path).ok_or_else(|| {
            Error::input(format!("{flag} {}: it is outside the repository", path.display()))
        })
    }
}

impl fmt::Debug for Repository {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Repository").field(&self.root()).finish()
    }
}
