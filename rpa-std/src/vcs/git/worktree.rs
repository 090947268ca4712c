//! Adds and forgets git's records of our worktrees.

use std::fs;
use std::path::Path;

use super::Git;
use crate::model::error::{At, Result};
use crate::model::name::{bytes_of, path_from};
use crate::vcs::Supervisor;

/// git calls its record after the folder. It is made under `name` and renamed, so that even a
/// record that a kill left half written is known to be ours.
pub fn add(
    git: &Git,
    commit: &str,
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
