//! The files that a test brings with it: those of `--with`, and its untracked scripts.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use super::{Repository, moves};
use crate::error::{At, Error, Result};
use crate::store::{Identity, Store};
use crate::test::{Place, Test};

/// Their first argument that is no flag is a script.
const INTERPRETERS: [&str; 11] =
    ["sh", "bash", "dash", "zsh", "ksh", "fish", "python", "perl", "ruby", "node", "php"];

pub const SNAPSHOT: &str = "with";

pub struct Overlay {
    /// The `--with` files.
    pub files: Vec<PathBuf>,
    /// Untracked files that the command names. A worktree would lack them.
    pub carried: Vec<PathBuf>,
    /// The program, if it is a file in the repository.
    pub program: Option<PathBuf>,
    pub identity: Identity,
}

impl Repository {
    pub(super) fn overlay(&self, test: &Test) -> Result<Overlay> {
        let root = self.root();
        let mut files = vec![];
        for path in &test.with {
            let found = moves::files_under(root, &self.require_inside("--with", path)?)?;
            if found.is_empty() {
                return Err(Error::input(format!(
                    "--with {}: there is no file there",
                    path.display()
                )));
            }
            files.extend(found);
        }
        files.sort();
        files.dedup();

        // A program is looked for where the user stands, and then in the top folder.
        let path = test.command.first().map(Path::new).filter(|path| path.components().count() > 1);
        let located = path.map(|path| {
            if self.folder.join(path).exists() { self.folder.join(path) } else { root.join(path) }
        });
        let program = located
            .as_ref()
            .filter(|_| path.is_some_and(Path::is_relative))
            .and_then(|path| self.inside(root, path));
        let arguments =
            test.command.iter().skip(1).map(Path::new).filter(|path| path.is_relative());
        let named =
            program.clone().into_iter().chain(arguments.filter_map(|path| self.inside(root, path)));
        let mut carried: Vec<PathBuf> =
            named.filter(|path| root.join(path).is_file() && !files.contains(path)).collect();
        let mut tracked = HashSet::new();
        if !carried.is_empty() {
            tracked.extend(self.vcs.files(&self.current_commit()?)?);
            carried.retain(|path| !tracked.contains(path));
        }

        let scripts =
            located.into_iter().chain(script(&test.command).map(|script| root.join(script)));
        let scripts = scripts.filter(|path| {
            path.is_file() && !self.inside(root, path).is_some_and(|path| tracked.contains(&path))
        });
        let mut hash = sha1_smol::Sha1::new();
        let named_files = files.iter().map(|path| (path.as_os_str(), root.join(path)));
        for (name, path) in scripts.map(|path| (OsStr::new(""), path)).chain(named_files) {
            let content = moves::content(&path).at(&path)?;
            [name.as_encoded_bytes(), &(content.len() as u64).to_le_bytes(), &content]
                .iter()
                .for_each(|part| hash.update(part));
        }
        let identity = Identity {
            words: test.command.iter().map(|word| word.to_string_lossy().into()).collect(),
            attempts: test.attempts.get(),
            checks_out: test.place != Place::Nowhere,
            files: hash.digest().to_string(),
        };
        Ok(Overlay { files, carried, program, identity })
    }
}

fn script(command: &[OsString]) -> Option<&OsString> {
    let name = Path::new(command.first()?).file_name()?.to_str()?;
    let is_interpreter =
        INTERPRETERS.contains(&name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.'));
    command
        .iter()
        .skip(1)
        .find(|word| !word.as_encoded_bytes().starts_with(b"-"))
        .filter(|_| is_interpreter)
}

impl Overlay {
    /// Copies the files into the store, so that every test gets the same ones.
    pub fn snapshot(&self, root: &Path, store: &Store) -> Result<()> {
        let snapshot = store.path(SNAPSHOT);
        moves::remove_folder(&snapshot)?;
        self.files
            .iter()
            .chain(&self.carried)
            .try_for_each(|path| moves::copy(root, &snapshot, path))
    }
}
