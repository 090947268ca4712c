//! A ref for a checkout that the user left on no branch, so that `git gc` spares its commits.

use super::Git;
use super::working_copy::ask;
use crate::model::error::Result;
use crate::model::id::CommitId;
use crate::vcs::Supervisor;

/// Points the ref at `commit`, or with none deletes it.
pub fn set(git: &Git, commit: Option<&CommitId>, supervisor: Supervisor<'_>) -> Result<()> {
    let name = &format!("{}/home", git.own_refs());
    let args = match commit {
        Some(commit) => [name, commit.as_str()],
        None if ask(&mut git.git(&["rev-parse", "--verify", "--quiet", name]))?.is_some() => {
            ["-d", name]
        }
        None => return Ok(()),
    };
    let locks = git.own_ref_locks([name.as_str()]);
    supervisor.run(git.git(&["update-ref", "--no-deref"]).args(args), &[], &locks).map(drop)
}
