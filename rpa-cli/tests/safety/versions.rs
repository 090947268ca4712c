//! Old programs are refused by name, and the features of a new git are honoured.

use crate::repo::{Repo, TEST};

#[test]
fn a_program_that_is_too_old_is_refused_before_anything_is_touched() {
    for (program, folder, version, needed) in [
        ("git", ".git", "git version 2.30.2", "git 2.34"),
        ("jj", ".jj/repo", "jj 0.40.0-1a2b", "jj 0.41"),
        ("hg", ".hg", "Mercurial Distributed SCM (version 5.9.3)", "hg 6.1"),
        ("pijul", ".pijul/pristine", "pijul 1.0.0-alpha.57", "pijul 1.0.0-beta.9"),
    ] {
        let repo = Repo::new(&format!("mkdir -p {folder}"));
        repo.wrap(program, &format!("echo '{version}'"));
        repo.run("", TEST).exits(2).says(&format!("rpa needs {needed} or later"));
        assert_eq!(repo.sh("find . -type f"), "");
    }
}

#[test]
fn a_submodule_keeps_its_hash_whatever_the_default() {
    let repo = Repo::git(
        "library lib; git submodule -q add ~/lib lib; commits 1 5; git rm -q lib; commits 6
        rm -rf .git/modules; echo GIT_DEFAULT_HASH=sha256 > ~/env",
    );
    repo.assert_run("", "[ $(cat n) = 6 -o -e lib/version ] || exit 255", &[]);
}

/// `RPA_NEW_GIT` names the folder of that git, unless it is first on `PATH`.
fn with_new_git(script: &str) -> Repo {
    let folders = ["RPA_NEW_GIT", "PATH"].map(std::env::var).into_iter().flatten();
    let repo = Repo::git("commits 1 6");
    repo.write("../env", format!("PATH={}", Vec::from_iter(folders).join(":")));
    repo.sh(script);
    repo
}

#[test]
#[ignore = "needs git 2.54"]
fn hooks_in_the_settings_run_once_and_may_fail() {
    let repo = with_new_git(
        "git config hook.a.b.event post-checkout; cp n ~/seen
        git config hook.a.b.command 'cat n >> ~/seen; echo no helper >&2; false'",
    );
    for flags in ["", "--worktree"] {
        let check = "cmp n ~/seen || exit 255; : > ~/seen";
        repo.assert_run(flags, check, &[]).says("no helper");
        repo.sh(": > ~/seen");
    }
}

#[test]
#[ignore = "needs git 2.54"]
fn relative_worktrees_do_not_change_the_format() {
    let repo = with_new_git(
        "git config --global worktree.useRelativePaths true
        git clone -q . ~/other; cd ~/other; git worktree add -q ~/linked; git config extensions.relativeWorktrees",
    );
    repo.assert_run("--worktree", "", &[]);
    repo.sh("cd ~/linked; $RPA run -- test ! -e bug; $RPA run --fresh --worktree -- test ! -e bug");
}
