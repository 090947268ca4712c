//! Runs the `post-checkout` hooks apart from the checkout, so that their failure is only a note.

use std::process::Command;

use super::working_copy::ask;
use super::{Git, git};
use crate::model::error::Result;
use crate::model::id::CommitId;
use crate::model::name::path_from;
use crate::sys;
use crate::vcs::program::{Program, records};
use crate::vcs::{Supervisor, version};

/// A `git checkout` that runs no hook.
pub fn checkout_without(repository: &Git) -> Result<Command> {
    let mut command = repository.git(&["-c", "core.hooksPath=/dev/null"]);
    if version::GIT.is_at_least("2.54")? {
        let mut list = repository.git(&["config", "-z", "--name-only", "--get-regexp"]);
        let names = ask(list.arg(r"^hook\..+\.event$"))?.unwrap_or_default();
        for name in records(&names).filter_map(|key| key.strip_suffix(b"event")) {
            command.arg("-c").arg(path_from(&[name, b"enabled=false"].concat()));
        }
    }
    command.args(["checkout", "--quiet", "--no-recurse-submodules"]);
    Ok(command)
}

pub fn run(
    repository: &Git,
    from: &CommitId,
    to: &CommitId,
    supervisor: Supervisor<'_>,
) -> Result<()> {
    let root = &repository.layout.root;
    // As under `git checkout`, a hook finds its repository by itself, and may enter others.
    let mut run = if repository.is_named { repository.git(&[]) } else { git(root) };
    let hook = || -> Result<_> {
        if let Some(hook) = repository.known.hook.get() {
            return Ok(hook);
        }
        let hook =
            root.join(repository.git(&["rev-parse", "--git-path", "hooks/post-checkout"]).path()?);
        Ok(repository.known.hook.get_or_init(|| hook))
    };
    // From 2.54 on, a hook may also be a setting.
    if !version::GIT.is_at_least("2.54")? && hook()?.symlink_metadata().is_err() {
        return Ok(());
    } else if version::GIT.is_at_least("2.36")? {
        run.args(["hook", "run", "--ignore-missing", "post-checkout", "--"]);
    } else {
        let hook = hook()?;
        if !hook.metadata().is_ok_and(|found| sys::mode(&found) & 0o100 != 0) {
            return Ok(());
        }
        // An alias gets git's shell and git's PATH on every platform, as a hook does.
        run.args(["-c", r#"alias.rpa-post-checkout=!"$RPA_HOOK""#, "rpa-post-checkout"]);
        run.env("RPA_HOOK", hook);
    }
    supervisor.run(run.args([from, to]).arg("1"), &[], &[]).map(drop)
}
