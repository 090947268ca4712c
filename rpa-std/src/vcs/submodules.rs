//! Keeps git submodules in step with the commit that is checked out.

use std::path::{Path, PathBuf};

use super::git::git;
use super::program::Program;
use crate::error::{At, Result};

pub struct Submodules<'a> {
    pub store: &'a Path,
    /// An export may be overwritten, and clones from the user's copies rather than the network.
    pub is_export: bool,
}

/// The name and path of each submodule that `folder` has checked out or should have.
fn list(folder: &Path) -> Vec<(String, String)> {
    if !folder.join(".gitmodules").exists() {
        return vec![];
    }
    // git fails when nothing matches.
    let listed = git(
        folder,
        &["config", "-z", "--file", ".gitmodules", "--get-regexp", r"^submodule\..*\.path$"],
    )
    .text();
    let entry = |entry: &str| {
        let (key, path) = entry.split_once('\n')?;
        Some((key.strip_prefix("submodule.")?.strip_suffix(".path")?.to_owned(), path.to_owned()))
    };
    let entries = listed.unwrap_or_default().split('\0').filter_map(entry).collect::<Vec<_>>();
    entries
        .into_iter()
        .filter(|(name, path)| !name.contains("..") && is_submodule(folder, "HEAD", path))
        .collect()
}

fn is_submodule(folder: &Path, commit: &str, path: &str) -> bool {
    git(folder, &["ls-tree", commit, "--", path])
        .text()
        .is_ok_and(|entry| entry.starts_with("160000 ") && entry.lines().count() == 1)
}

impl Submodules<'_> {
    /// git would leave their files behind, for the test to see.
    pub fn empty_those_missing_from(&self, folder: &Path, commit: &str) -> Result<()> {
        for (_, path) in list(folder) {
            let (inner, link) = (folder.join(&path), folder.join(&path).join(".git"));
            if link.is_file() && !is_submodule(folder, commit, &path) {
                git(&inner, &["rm", "-r", "--force", "--quiet", "--ignore-unmatch", "."])
                    .change(self.store)?;
                std::fs::remove_file(&link).at(&link)?;
            }
        }
        Ok(())
    }

    /// `metadata` is that of the user's checkout. `initialises` also takes in submodules never used.
    pub fn follow(&self, folder: &Path, metadata: &Path, initialises: bool) -> Result<()> {
        let mut open: Vec<(PathBuf, PathBuf)> = vec![(folder.into(), metadata.into())];
        while let Some((folder, metadata)) = open.pop() {
            for (name, path) in list(&folder) {
                let setting = format!("submodule.{name}.update");
                let read = |place: &[&str]| {
                    git(&folder, &["config"]).args(place).args(["--get", &setting]).line()
                };
                if read(&[])
                    .or_else(|_| read(&["--file", ".gitmodules"]))
                    .is_ok_and(|mode| mode == "none")
                {
                    continue;
                }
                let copy = metadata.join("modules").join(&name);
                let update = |flags: &[&str]| {
                    let mut command = git(&folder, &["--literal-pathspecs"]);
                    if self.is_export && copy.is_dir() {
                        let url = format!("submodule.{name}.url={}", copy.display());
                        command.args([
                            "-c",
                            &url,
                            "-c",
                            &format!("submodule.{name}.active=true"),
                            "-c",
                            "protocol.file.allow=always",
                        ]);
                    }
                    command.args(["submodule", "--quiet", "update", "--checkout"]).args(flags);
                    command
                        .args(initialises.then_some("--init"))
                        .args(self.is_export.then_some("--force"))
                        .args(["--", &path]);
                    command
                };
                // What needs the network stays in the foreground, where it can ask for a password.
                let is_local = copy.is_dir() && update(&["--no-fetch"]).change(self.store).is_ok();
                if !is_local {
                    update(&[]).text().map_err(|error| {
                        error.hint(format!("To leave it out: git config {setting} none"))
                    })?;
                }
                open.push((folder.join(path), copy));
            }
        }
        Ok(())
    }
}
