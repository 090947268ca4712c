use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::program::Program;
use super::{Layout, Position, Vcs, WorkingCopy, parse_branches, parse_details, unknown_revision};
use crate::error::{Error, ErrorKind, Result};
use crate::history::is_null;
use crate::report::Details;

const UNFINISHED: [(&str, &str); 4] = [
    ("rebasestate", "rebase"),
    ("graftstate", "graft"),
    ("histedit-state", "histedit"),
    ("shelvedstate", "unshelve"),
];

pub struct Mercurial(pub Layout);

fn hg(folder: &Path, args: &[&str]) -> Command {
    let mut command = Command::new("hg");
    command
        .env("HGPLAIN", "1")
        .env("HGPLAINEXCEPT", "revsetalias")
        .env("HGENCODING", "utf-8")
        .current_dir(folder)
        .args(args);
    command
}

impl Mercurial {
    fn hg(&self, args: &[&str]) -> Command {
        hg(&self.0.root, args)
    }

    fn log(&self, revset: &str, template: &str) -> Command {
        self.hg(&["log", &format!("--rev={revset}"), "--template", template])
    }
}

fn ancestry(heads: &[&str]) -> String {
    format!("sort(::({}))", heads.join("+"))
}

impl Vcs for Mercurial {
    fn layout(&self) -> &Layout {
        &self.0
    }

    fn resolve(&self, revision: &str) -> Result<Vec<String>> {
        let listed = self.log(revision, "{node}\n").text().map_err(|error| {
            match error.to_string().lines().nth(1) {
                Some(reason) => unknown_revision(revision).hint(reason.trim()),
                None => Error::new(ErrorKind::Failure, error.to_string()),
            }
        })?;
        // Neither the null revision nor the working directory is a commit.
        Ok(listed
            .lines()
            .filter(|node| !is_null(node) && node.bytes().any(|byte| byte != b'f'))
            .map(String::from)
            .collect())
    }

    fn position(&self) -> Result<Position> {
        let line = self.log(".", "{node} {activebookmark}").line()?;
        let (commit, bookmark) = line.split_once(' ').unwrap_or((&line, ""));
        Ok(Position {
            commit: commit.into(),
            branch: (!bookmark.is_empty()).then(|| bookmark.into()),
        })
    }

    fn branches(&self) -> Result<Vec<(String, String)>> {
        let template =
            r#"{if(bookmarks, bookmarks % "{node} {bookmark}\n", "{node} {branch}:{rev}\n")}"#;
        Ok(parse_branches(&self.log("head() and not closed() or bookmark()", template).text()?))
    }

    fn history(&self, heads: &[&str]) -> Result<String> {
        self.log(&ancestry(heads), "{node} {p1node} {p2node}\n").text()
    }

    fn describe(&self, commits: &[&str]) -> Result<Vec<(String, Details)>> {
        let template =
            r"{node}\0{p1node} {p2node}\0{author}\0{date|isodatesec}\0{desc|firstline}\0";
        Ok(parse_details(&self.log(&commits.join("+"), template).text()?))
    }

    fn touching(&self, heads: &[&str], paths: &[PathBuf]) -> Result<String> {
        let pattern = |path: &PathBuf| OsString::from_iter(["path:".as_ref(), path.as_os_str()]);
        self.log(&ancestry(heads), "{node}\n")
            .args(["--removed", "--"])
            .args(paths.iter().map(pattern))
            .text()
    }

    fn files(&self, commit: &str) -> Result<Vec<PathBuf>> {
        self.hg(&["manifest", "--rev", commit, "--template", r"{path}\0"]).paths()
    }

    fn export(&self, commit: &str, folder: &Path) -> Result<()> {
        if !folder.exists() {
            self.hg(&["--config", "extensions.share=", "share", "--noupdate", "."])
                .arg(folder)
                .change(&self.0.store)?;
        }
        hg(folder, &["update", "--quiet", "--clean", "--rev", commit]).change(&self.0.store)
    }

    fn working_copy(&self) -> Option<&dyn WorkingCopy> {
        Some(self)
    }
}

impl WorkingCopy for Mercurial {
    fn changes(&self) -> Result<Vec<PathBuf>> {
        let unfinished =
            UNFINISHED.iter().find(|(name, _)| self.0.root.join(".hg").join(name).exists());
        let is_merging = !self.log("p2()", "{node}").text()?.is_empty();
        if let Some(operation) =
            unfinished.map(|&(_, operation)| operation).or(is_merging.then_some("merge"))
        {
            return Err(Error::input(format!("a Mercurial {operation} is in progress")));
        }
        self.hg(&["status", "-mard", "--subrepos", "--no-status", "--print0"]).paths()
    }

    fn discard(&self, keep: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        keep(&self.hg(&["diff", "--git", "--subrepos"]).bytes(&[])?)?;
        self.hg(&["update", "--quiet", "--clean", "--rev", "p1() or null"]).change(&self.0.store)
    }

    fn switch(&self, to: &Position) -> Result<()> {
        self.hg(&["update", "--quiet", "--check", "--rev", &to.commit]).change(&self.0.store)?;
        match &to.branch {
            // Naming a bookmark that stands here activates it.
            Some(bookmark) if self.branches()?.contains(&(bookmark.clone(), to.commit.clone())) => {
                self.hg(&["bookmarks", "--", bookmark]).change(&self.0.store)
            }
            _ => Ok(()),
        }
    }
}
