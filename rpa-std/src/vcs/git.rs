use std::path::{Path, PathBuf};
use std::process::Command;

use super::program::{self, GIT_LOCATION_VARIABLES, Program};
use super::submodules::{self, Submodules};
use super::{
    Layout, Position, System, Vcs, WorkingCopy, parse_branches, parse_details, unknown_revision,
};
use crate::error::{Error, Result};
use crate::history::short;
use crate::report::Details;

const UNFINISHED: [(&str, &str); 5] = [
    ("MERGE_HEAD", "merge"),
    ("CHERRY_PICK_HEAD", "cherry-pick"),
    ("REVERT_HEAD", "revert"),
    ("rebase-merge", "rebase"),
    ("rebase-apply", "rebase"),
];

pub struct Git {
    layout: Layout,
    metadata: PathBuf,
    is_bare: bool,
}

pub fn git(folder: &Path, args: &[&str]) -> Command {
    let mut command = Command::new("git");
    for variable in GIT_LOCATION_VARIABLES {
        command.env_remove(variable);
    }
    // Without this, `git status` locks the index, and a kill could leave it locked.
    command.env("GIT_OPTIONAL_LOCKS", "0").current_dir(folder).args(args);
    command
}

impl Git {
    pub fn open(root: &Path) -> Result<Self> {
        let metadata = program::path(
            git(root, &["rev-parse", "--absolute-git-dir"]).bytes(&[])?.trim_ascii_end(),
        );
        let layout = Layout { system: System::Git, root: root.into(), store: metadata.join("rpa") };
        Ok(Self {
            layout,
            metadata,
            is_bare: git(root, &["rev-parse", "--is-bare-repository"]).line()? == "true",
        })
    }

    fn git(&self, args: &[&str]) -> Command {
        git(&self.layout.root, args)
    }

    fn commit(&self, revision: &str) -> Result<String> {
        let verify = |name: &str| {
            self.git(&["rev-parse", "--verify", "--quiet", "--end-of-options", name]).line()
        };
        // In two steps, since a suffix would become part of a `:/text` search.
        verify(revision)
            .and_then(|object| verify(&format!("{object}^{{commit}}")))
            .map_err(|_| unknown_revision(revision))
    }

    fn submodules(&self, is_export: bool) -> Submodules<'_> {
        Submodules { store: &self.layout.store, is_export }
    }
}

impl Vcs for Git {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn resolve(&self, revision: &str) -> Result<Vec<String>> {
        if !revision.contains("..") {
            return Ok(vec![self.commit(revision)?]);
        }
        let listed = self.git(&["rev-list", "--end-of-options", revision, "--"]).text();
        Ok(listed.map_err(|_| unknown_revision(revision))?.lines().map(String::from).collect())
    }

    fn position(&self) -> Result<Position> {
        let branch = self.git(&["symbolic-ref", "--quiet", "HEAD"]).line().ok();
        let branch = branch.and_then(|name| Some(name.strip_prefix("refs/heads/")?.to_owned()));
        Ok(Position { commit: self.commit("HEAD")?, branch })
    }

    fn branches(&self) -> Result<Vec<(String, String)>> {
        Ok(parse_branches(
            &self
                .git(&["for-each-ref", "--format=%(objectname) %(refname:lstrip=2)", "refs/heads"])
                .text()?,
        ))
    }

    fn history(&self, heads: &[&str]) -> Result<String> {
        self.git(&["rev-list", "--parents", "--date-order", "--reverse", "--stdin"]).text_for(heads)
    }

    fn describe(&self, commits: &[&str]) -> Result<Vec<(String, Details)>> {
        let format = "--format=%H%x00%P%x00%an <%ae>%x00%ai%x00%s";
        let args = [
            "log",
            "-z",
            "--no-walk",
            "--no-show-signature",
            "--encoding=UTF-8",
            format,
            "--stdin",
        ];
        let mut described = parse_details(&self.git(&args).text_for(commits)?);
        // Only the raw commit tells a shallow clone's cut-off from a root.
        for (id, details) in described.iter_mut().filter(|(_, details)| details.parents == 0) {
            let raw = self.git(&["cat-file", "commit", id]).text()?;
            details.parents = raw
                .lines()
                .take_while(|line| !line.is_empty())
                .filter(|line| line.starts_with("parent "))
                .count();
        }
        Ok(described)
    }

    fn touching(&self, heads: &[&str], paths: &[PathBuf]) -> Result<String> {
        self.git(&["rev-list", "--full-history", "--no-merges", "--stdin", "--"])
            .args(paths)
            .text_for(heads)
    }

    fn files(&self, commit: &str) -> Result<Vec<PathBuf>> {
        self.git(&["ls-tree", "-r", "-z", "--name-only", commit]).paths()
    }

    fn export(&self, commit: &str, folder: &Path) -> Result<()> {
        if !folder.exists() {
            self.git(&["worktree", "add", "--quiet", "--detach", "--no-checkout"])
                .arg(folder)
                .arg(commit)
                .change(&self.layout.store)?;
        }
        let submodules = self.submodules(true);
        submodules.park_those_missing_from(folder, commit)?;
        git(
            folder,
            &["checkout", "--quiet", "--no-recurse-submodules", "--force", "--detach", commit],
        )
        .change(&self.layout.store)?;
        submodules.follow(folder, &self.metadata, true)
    }

    fn forget(&self, folder: &Path) {
        let listed = self.git(&["worktree", "list", "--porcelain"]).text().unwrap_or_default();
        // By name, since git resolves the links in a path.
        let is_inside =
            |path: &&str| Path::new(path).iter().any(|part| Some(part) == folder.file_name());
        for path in
            listed.lines().filter_map(|line| line.strip_prefix("worktree ")).filter(is_inside)
        {
            let _ = self
                .git(&["worktree", "remove", "--force", "--force", path])
                .change(&self.layout.store);
        }
    }

    fn working_copy(&self) -> Option<&dyn WorkingCopy> {
        (!self.is_bare).then_some(self)
    }
}

impl WorkingCopy for Git {
    fn changes(&self) -> Result<Vec<PathBuf>> {
        if let Some((_, operation)) =
            UNFINISHED.iter().find(|(name, _)| self.metadata.join(name).exists())
        {
            return Err(Error::input(format!("a git {operation} is in progress")));
        }
        let args = [
            "status",
            "--porcelain",
            "-z",
            "--no-renames",
            "--untracked-files=no",
            "--ignore-submodules=untracked",
        ];
        let listed = self.git(&args).bytes(&[])?;
        Ok(listed
            .split(|&byte| byte == 0)
            .filter_map(|entry| entry.get(3..))
            .map(program::path)
            .collect())
    }

    fn discard(&self, keep: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        keep(
            &self
                .git(&[
                    "diff-index",
                    "--binary",
                    "--submodule=diff",
                    "--ignore-submodules=untracked",
                    "HEAD",
                    "--",
                ])
                .bytes(&[])?,
        )?;
        let mut folders = vec![self.layout.root.clone()];
        while let Some(folder) = folders.pop() {
            // `reset --hard` would also take assume-unchanged edits and newly added files.
            git(&folder, &["reset", "--quiet", "--mixed", "--no-recurse-submodules"])
                .change(&self.layout.store)?;
            for paths in git(&folder, &["diff-files", "-z", "--name-only", "--ignore-submodules"])
                .paths()?
                .chunks(500)
            {
                git(&folder, &["checkout-index", "--force", "--index", "--"])
                    .args(paths)
                    .change(&self.layout.store)?;
            }
            folders.extend(submodules::checked_out(&folder));
        }
        self.submodules(false).follow(&self.layout.root, &self.metadata, false)
    }

    fn keep_current_commit(&self) -> Result<Option<String>> {
        if !self.git(&["for-each-ref", "--count=1", "--contains=HEAD"]).text()?.is_empty() {
            return Ok(None);
        }
        let name = format!("refs/rpa/{}", short(&self.commit("HEAD")?));
        self.git(&["update-ref", &name, "HEAD"]).change(&self.layout.store)?;
        Ok(Some(name))
    }

    fn switch(&self, to: &Position) -> Result<()> {
        let submodules = self.submodules(false);
        submodules.park_those_missing_from(&self.layout.root, &to.commit)?;
        let mut command =
            self.git(&["checkout", "--quiet", "--no-recurse-submodules", "--no-overwrite-ignore"]);
        match &to.branch {
            Some(branch) if self.commit(&format!("refs/heads/{branch}")).is_ok() => {
                command.args([branch, "--"])
            }
            _ => command.args(["--detach", &to.commit]),
        };
        let switched = command.change(&self.layout.store);
        // Even after a failure, so that what was parked comes back.
        switched.and(submodules.follow(&self.layout.root, &self.metadata, to.branch.is_none()))
    }
}
