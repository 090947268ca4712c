//! Applies patches to copies of a checkout's files, with `git apply`, which needs no repository.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::program::{Program, records};
use crate::model::error::{At, Error, Result};
use crate::model::name::path_from;

pub struct Patch {
    /// As the user gave it.
    pub name: String,
    pub text: Vec<u8>,
}

fn apply(folder: &Path, args: &[&str]) -> Command {
    let mut command = super::git::git(folder);
    // A git directory that is none stops git from looking for one further up.
    command
        .env("GIT_DIR", folder.join(".rpa-none"))
        .args(["apply", "--whitespace=nowarn"])
        .args(args);
    command
}

impl Patch {
    /// The files that it changes. Fails if it is no patch.
    pub fn paths(&self) -> Result<Vec<PathBuf>> {
        let mut paths = vec![];
        // A rename is listed under its new name, so its old one shows in reverse.
        for args in [&["--numstat", "-z"][..], &["--numstat", "-z", "--reverse"]] {
            let listed = apply(&std::env::temp_dir(), args).bytes_for(&self.text)?;
            paths.extend(
                records(&listed)
                    .filter_map(|record| record.splitn(3, |&byte| byte == b'\t').nth(2))
                    .map(path_from),
            );
        }
        paths.sort();
        paths.dedup();
        let is_inside = |path: &PathBuf| {
            path.components().all(|part| matches!(part, std::path::Component::Normal(_)))
        };
        if paths.iter().all(is_inside) {
            Ok(paths)
        } else {
            Err(Error::input("it changes a path outside the repository"))
        }
    }

    pub fn conflict(&self, error: &Error) -> Error {
        let detail = error.to_string().lines().skip(1).collect::<Vec<_>>().join(" ");
        Error::failure(format!("--apply {} conflicts: {detail}", self.name)).into_skip()
    }
}

/// As [`Vcs::apply`](super::Vcs::apply).
pub fn apply_to_copies(root: &Path, patches: &[Patch], folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = vec![];
    for patch in patches {
        for path in patch.paths()? {
            let (source, copy) = (root.join(&path), folder.join(&path));
            if !paths.contains(&path) && source.is_file() {
                fs::create_dir_all(copy.parent().unwrap_or(folder))
                    .and_then(|()| fs::copy(source, &copy))
                    .at(&copy)?;
            }
            paths.push(path);
        }
        if apply(folder, &["--reverse", "--check"]).bytes_for(&patch.text).is_err() {
            apply(folder, &[]).bytes_for(&patch.text).map_err(|error| patch.conflict(&error))?;
        }
    }
    paths.sort();
    paths.dedup();
    paths.retain(|path| fs::read(root.join(path)).ok() != fs::read(folder.join(path)).ok());
    Ok(paths)
}
