//! Applies patches in an index of their own, where git can merge three ways.

use std::path::{Path, PathBuf};

use super::Git;
use crate::model::error::{At, Result};
use crate::model::id::CommitId;
use crate::model::name::prefixed;
use crate::vcs::Patch;
use crate::vcs::program::{Program, listed};

/// As [`Vcs::apply`](crate::vcs::Vcs::apply).
pub fn apply(
    git: &Git,
    commit: &CommitId,
    patches: &[Patch],
    folder: &Path,
) -> Result<Vec<PathBuf>> {
    let scratch = tempfile::tempdir_in(folder).at(folder)?;
    let git = |args: &[&str]| {
        let mut command = git.git(&[
            "-c",
            "core.sparseCheckout=false",
            "-c",
            "core.splitIndex=false",
            "-c",
            "rerere.enabled=false",
        ]);
        command
            .env("GIT_INDEX_FILE", scratch.path().join("index"))
            .env("GIT_WORK_TREE", scratch.path())
            .current_dir(scratch.path())
            .args(args);
        command
    };
    git(&["read-tree", commit]).bytes()?;
    let apply = |flags: &[&str], text: &[u8]| {
        let (before, flags) =
            (git(&["write-tree"]).line()?, if flags.is_empty() { &["--3way"] } else { flags });
        let applied =
            git(&["apply", "--cached", "--whitespace=nowarn"]).args(flags).bytes_for(text);
        if applied.is_err() {
            git(&["read-tree", "--reset", &before]).bytes()?;
        }
        applied.map(drop)
    };
    patches.iter().try_for_each(|patch| patch.apply_with(apply))?;
    let changed = |filter: &str| {
        git(&["diff-index", "--cached", "--name-only", "--no-renames", "-z", filter, commit, "--"])
            .paths()
    };
    let mut write = git(&["checkout-index", "-z", "--stdin"]);
    write
        .arg(prefixed("--prefix=", &folder.join("")))
        .bytes_for(&listed(&changed("--diff-filter=d")?))?;
    changed("--diff-filter=ADMT")
}
