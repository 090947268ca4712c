//! Keeps git submodules in step with the commit that is checked out.

use std::fs;
use std::path::{Path, PathBuf};

use super::git::git;
use super::program::Program;
use crate::error::{At, Result};
use crate::store::write_durably;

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

pub fn checked_out(folder: &Path) -> impl Iterator<Item = PathBuf> {
    list(folder)
        .into_iter()
        .map(|(_, path)| folder.join(path))
        .filter(|inner| inner.join(".git").exists())
}

impl Submodules<'_> {
    /// git would leave their files behind, for the test to see. They move whole, with whatever of
    /// the user's is inside, until a commit has them again.
    pub fn park_those_missing_from(&self, folder: &Path, commit: &str) -> Result<()> {
        for (name, path) in list(folder) {
            let (inner, parked) = (folder.join(&path), self.parking(&name, &path));
            if !inner.join(".git").exists() || is_submodule(folder, commit, &path) {
                continue;
            } else if self.is_export {
                fs::remove_dir_all(&inner).at(&inner)?;
            } else if !parked.exists() {
                let head = git(&inner, &["rev-parse", "HEAD"]).line()?;
                write_durably(&parked.with_file_name("head"), head.as_bytes())?;
                // If the store is on another file system, the folder stays, as git leaves it.
                let _ = fs::rename(&inner, &parked);
            }
        }
        Ok(())
    }

    fn parking(&self, name: &str, path: &str) -> PathBuf {
        let key = sha1_smol::Sha1::from(format!("{name}\0{path}")).digest().to_string();
        self.store.join("submodules").join(&key[..12]).join("files")
    }

    fn unpark(&self, inner: &Path, parked: &Path, metadata: &Path) -> Result<()> {
        // Renaming replaces only an empty folder.
        if fs::rename(parked, inner).is_err() || !inner.join(".git").is_file() {
            return Ok(());
        }
        // If the submodule stood at another path meanwhile, its index has moved on without it.
        let head = parked.with_file_name("head");
        let head = fs::read_to_string(&head).at(&head)?;
        let inside = |args: &[&str]| {
            let mut command = git(inner, args);
            command.env("GIT_DIR", metadata).env("GIT_WORK_TREE", inner);
            command
        };
        if inside(&["rev-parse", "HEAD"]).line().is_ok_and(|now| now != head) {
            inside(&["update-ref", "--no-deref", "HEAD", &head]).change(self.store)?;
            inside(&["reset", "--quiet", "--mixed"]).change(self.store)?;
        }
        Ok(())
    }

    /// `metadata` is that of the user's checkout. `initialises` also takes in submodules never used.
    pub fn follow(&self, top: &Path, metadata: &Path, initialises: bool) -> Result<()> {
        let mut open: Vec<(PathBuf, PathBuf)> = vec![(top.into(), metadata.into())];
        while let Some((folder, metadata)) = open.pop() {
            for (name, path) in list(&folder) {
                let copy = metadata.join("modules").join(&name);
                if folder == top && !self.is_export {
                    self.unpark(&folder.join(&path), &self.parking(&name, &path), &copy)?;
                }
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
