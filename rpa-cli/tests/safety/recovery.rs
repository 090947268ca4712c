//! Restoring the checkout loses nothing, needs nothing that may be missing, and says if it fails.

use std::os::unix::fs::MetadataExt;

use crate::repo::{Repo, TEST};
use crate::state::State;

const HISTORY: &str = "echo old > notes; commits 1 2; rm notes; commits 3 6; echo mine > notes";

#[test]
fn a_file_that_is_saved_during_a_move_that_fails() {
    let repo = Repo::git(
        "for n in 1 2 3 4 5 6; do echo $n | tee code > z; commits $n; done; echo 'z filter=x' > .git/info/attributes
        git config filter.x.clean cat; git config filter.x.required true
        git config filter.x.smudge 'echo saved >> code; false'",
    );
    let before = State::of(&repo);
    repo.run("--bad c2 --max-tests 1", TEST).says("skip");
    before.assert_same(&repo, &[]);
    assert!(repo.has_rescued("saved"));
}

#[test]
fn a_file_that_is_saved_during_a_move_whose_submodule_fails() {
    let repo = Repo::git(
        "library lib; git submodule -q add ~/lib lib; echo 1 | tee code > z; git add .
        git update-index --cacheinfo 160000,$(printf %040d 1),lib; git commit -qm lost; git tag lost
        echo 2 | tee code > z; commits 2; echo 'z filter=x' > .git/info/attributes
        git config filter.x.smudge 'echo saved >> code; cat'",
    );
    let before = State::of(&repo);
    repo.run("--bad lost --max-tests 1", TEST).says("has no commit");
    before.assert_same(&repo, &[]);
    assert!(repo.has_rescued("saved"));
}

#[test]
fn a_linked_worktree_cannot_be_removed_with_files_set_aside() {
    let mut repo =
        Repo::git(&format!("{HISTORY}; git worktree add -q ~/linked; cp notes ~/linked"));
    repo.0.folder.set_file_name("linked");
    repo.visit();
    repo.sh("cd ~/work; if git worktree remove --force ~/linked; then false; fi");
    // The user keeps the old commit's `notes`, so their own is rescued.
    repo.sh("git checkout -qb fix; $RPA reset; cd ~/work; git worktree remove ~/linked");
    repo.0.folder.set_file_name("work");
    assert_eq!(repo.sh("cat .git/rpa/of-worktrees/linked/rescued/*/notes"), "mine");
}

#[test]
fn a_lock_that_the_user_put_on_a_worktree_stays() {
    let mut repo = Repo::git(
        "commits 1 6; git worktree add -q ~/linked; git worktree lock --reason usb ~/linked",
    );
    repo.0.folder.set_file_name("linked");
    repo.assert_run("", "", &[]);
    assert_eq!(repo.sh("cat ~/work/.git/worktrees/linked/locked"), "usb");
}

#[test]
fn a_last_step_that_fails_is_left_to_reset() {
    for change in [":", "git branch -f main c5"] {
        let repo = Repo::git(HISTORY);
        repo.visit();
        let tip = repo.sh(&format!("{change}; git show main:n"));
        repo.wrap("git", r#"[ "$1 $2" != "symbolic-ref -m" ] && real "$@""#);
        repo.rpa("reset").exits(1);
        repo.sh("rm ~/wrappers/git; $RPA reset");
        assert_eq!(repo.sh("git status -sb -uno; cat n notes"), format!("## main\n{tip}\nmine"));
    }
}

#[test]
fn a_branch_that_was_renamed_is_followed() {
    let repo = Repo::git(&format!("{HISTORY}; git checkout -qb Cargo.lock-fix"));
    repo.visit();
    repo.sh("git branch -m Cargo.lock-fix draft; git branch -m draft topic/final; $RPA reset");
    assert_eq!(repo.sh("git status -sb -uno; cat n notes"), "## topic/final\n6\nmine");
}

const PRUNE: &str = "git tag -d c6; git reflog expire --expire=now --all; git gc -q --prune=now";

#[test]
fn a_branch_that_was_rewritten_and_pruned_is_followed() {
    let repo = Repo::git(HISTORY);
    repo.visit();
    repo.sh(&format!("git branch -f main c5; {PRUNE}; $RPA reset"));
    assert_eq!(repo.sh("git status -sb -uno; cat n notes"), "## main\n5\nmine");
    assert!(repo.has_rescued("6"));
}

#[test]
fn a_commit_that_is_gone_with_its_branch_is_an_error() {
    let repo = Repo::git(HISTORY);
    repo.visit();
    repo.sh(&format!("git branch -D main; {PRUNE}"));
    repo.rpa("reset").exits(1).says("no longer exists");
    assert!(repo.has_rescued("mine") && repo.has_rescued("6"));
    repo.rpa("reset").exits(0);
}

#[test]
fn a_record_that_is_missing_or_damaged_is_an_error() {
    for damage in ["rm record", "echo { > record", ": > files/log"] {
        let repo = Repo::git(HISTORY);
        repo.visit();
        repo.sh(&format!("cd .git/rpa/borrowed; {damage}"));
        repo.rpa("reset").exits(2).says("Check your branch out yourself");
        repo.run("--fresh", TEST).exits(2);
        assert_eq!(repo.read(".git/rpa/borrowed/files/untracked/notes"), "mine\n");
        repo.sh("git checkout -q main; rm -r .git/rpa/borrowed; $RPA reset");
    }
    let repo = Repo::git(HISTORY);
    repo.visit();
    repo.sh("rm -r .git/rpa/borrowed");
    repo.rpa("reset").exits(2).says("Check out main yourself");
}

#[test]
fn what_the_commits_can_tell_may_be_missing() {
    for damage in ["rm -r state", "rm state/index; echo junk > state/index", "rm files/log"] {
        let repo =
            Repo::git(&format!("touch early; {HISTORY}; git rm -q early; git commit -qm last"));
        let before = State::of(&repo);
        repo.visit();
        repo.sh(&format!("(cd .git/rpa/borrowed; {damage}); $RPA reset"));
        before.assert_same(&repo, &[]);
    }
}

#[test]
fn a_file_that_a_commit_stood_in_for_comes_back_looking_new() {
    let repo = Repo::git(
        "library lib; mkdir lib; echo old | tee config > lib/version; commits 1 2
        git rm -qr config lib; git submodule -q add ~/lib lib; commits 3
        echo mine | tee config > lib/object; touch -d 2020-01-01 config lib/version lib/object",
    );
    let time = |name: &str| repo.folder.join(name).metadata().unwrap().mtime();
    let old = time("config");
    repo.visit();
    repo.rpa("reset").exits(0);
    assert!(time("config") > old && time("lib/version") > old);
    assert_eq!(time("lib/object"), old);
}

#[test]
fn sparse_patterns_that_change_during_a_search() {
    let repo = Repo::git(
        "mkdir a b; for n in 1 2 3; do echo $n | tee a/n > b/n; touch b/same; commits $n; done",
    );
    for (change, files) in [
        ("init --cone; git sparse-checkout set a", "a/n"),
        ("set b", "b/n b/same"),
        ("disable", "a/n b/n b/same"),
    ] {
        repo.visit();
        repo.sh(&format!("git sparse-checkout {change}; $RPA reset"));
        let state = repo.sh("git status -sb; echo */*; cat */n | sort -u");
        assert_eq!(state, format!("## main\n{files}\n3"));
    }
}

#[test]
fn each_run_starts_from_the_trials_own_files_and_rewrites_nothing_needlessly() {
    let repo = Repo::git(
        "library lib; git submodule -q add ~/lib lib; echo same > data; commits 1 4; echo mine > check",
    );
    for flags in ["", "--worktree"] {
        let flags = format!("--fresh --flaky --good c3 --max-tests 6 --with check {flags}");
        let seen = "echo $(cat data check lib/version) >> ~/seen";
        repo.run(&flags, &format!("{seen}; echo edit | tee -a data check >> lib/version; {TEST}"));
        assert!(repo.read("../seen").lines().count() > 2);
        assert_eq!(repo.sh("sort -u ~/seen; rm ~/seen"), "same mine 3");

        // A file that is written again would lose this time.
        let marks = "[ check -nt ~/old ] || echo kept >> ~/seen; touch -r ~/old check";
        repo.sh("touch -d 2020-01-01 ~/old");
        repo.run(&flags, &format!("echo $RPA_COMMIT >> ~/calls; {marks}; {TEST}"));
        let repeats = repo.calls().windows(2).filter(|pair| pair[0] == pair[1]).count();
        assert!(repeats > 0);
        assert_eq!(repo.sh("cat ~/seen; rm ~/seen ~/calls").lines().count(), repeats);
    }
}
