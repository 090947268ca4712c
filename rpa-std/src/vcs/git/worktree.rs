//! Adds and forgets git's records of our worktrees.

use std::fs;
use std::path::{Path, PathBuf};

use super::Git;
use super::working_copy::fields;
use crate::model::error::{At, Error, Result};
use crate::model::id::CommitId;
use crate::model::name::{bytes_of, path_from};
use crate::vcs::Supervisor;
use crate::vcs::program::{Program, records};

/// git calls its record after the folder. It is made under `name` and renamed, so that even a
/// record that a kill left half written is known to be ours.
pub fn add(
    git: &Git,
    commit: &CommitId,
    folder: &Path,
    name: &str,
    supervisor: Supervisor<'_>,
) -> Result<()> {
    let (named, record) = (folder.with_file_name(name), git.common().join("worktrees").join(name));
    let _ = (fs::remove_dir_all(&named), fs::remove_dir_all(&record));
    let mut add = git.git(&["worktree", "add", "--quiet", "--detach", "--no-checkout"]);
    supervisor.run(add.arg(&named).arg(commit), &[], &[])?;
    fs::rename(&named, folder).at(folder)?;
    fs::write(record.join("gitdir"), [bytes_of(&folder.join(".git")), b"\n"].concat()).at(&record)
}

pub fn open(folder: &Path, name: &str) -> Result<Git> {
    Git::inside(folder)
        .filter(|worktree| worktree.metadata.ends_with(name))
        .ok_or_else(|| Error::failure("the worktree has lost its .git file"))
}

/// As [`Vcs::changes_in_export`](crate::vcs::Vcs::changes_in_export).
pub fn changes(worktree: &Git, commit: &CommitId) -> Result<Option<Vec<PathBuf>>> {
    let mut status = worktree.git(&["status", "--porcelain=v2", "-z", "--branch", "-uno"]);
    let listed = status.args(["--no-renames", "--ignore-submodules=untracked"]).bytes()?;
    let is_at_commit = listed.starts_with(format!("# branch.oid {commit}\0").as_bytes());
    let unstaged = |record| match fields::<9>(record)? {
        [b"1", [b'.', _], .., path] => Some(path_from(path)),
        _ => None,
    };
    let entries = records(&listed).filter(|record| !record.starts_with(b"#"));
    Ok(entries.map(unstaged).collect::<Option<_>>().filter(|_| is_at_commit))
}

pub fn forget(git: &Git, folder: &Path) {
    let (records, ours) = (git.common().join("worktrees"), folder.file_name().unwrap_or_default());
    for record in fs::read_dir(&records).into_iter().flatten().flatten() {
        // By name, since git resolves the links in a path.
        let place = path_from(&fs::read(record.path().join("gitdir")).unwrap_or_default());
        if record.file_name().as_encoded_bytes().starts_with(ours.as_encoded_bytes())
            || place.iter().any(|part| part == ours)
        {
            let _ = fs::remove_dir_all(record.path());
        }
    }
    let _ = fs::remove_dir(records);
}
