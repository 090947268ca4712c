//! What tests and users do during a search.

use crate::repo::Repo;
use crate::state::State;

fn with_notes() -> Repo {
    Repo::git(
        "library lib; echo same > same; echo old > notes; commits 1 2; git rm -q notes; commits 3 8
        chmod 600 same; echo mine | tee notes > data; git clone -q ~/lib clone",
    )
}

#[test]
fn a_test_that_commits_all_it_finds() {
    let script = "grep mine data && [ -d clone/.git ] || exit 255; echo edit >> n; git add -A; git commit -m test";
    let repo = with_notes();
    repo.assert_run("", script, &[]).says("refs/rpa/");
    repo.assert_run("--with data", script, &[]);
}

#[test]
fn a_test_that_edits_and_stashes() {
    let repo = with_notes();
    repo.assert_run("", "echo edit >> n; git stash; echo edit >> same; git rm n", &[]);
    assert!(!repo.sh("git stash list").is_empty());
}

#[test]
fn a_test_that_cleans_spares_what_is_set_aside() {
    let repo = Repo::git(
        "echo old > notes; commits 1 7; git rm -q notes; commits 8; echo mine | tee notes > check",
    );
    repo.assert_run("--bad c7 --with check", "grep mine check || exit 255; git clean -ffdx", &[]);
}

#[test]
fn a_test_that_leaves_conflicts() {
    let repo = Repo::git(
        "commits 1; git checkout -qb side; touch added; commits 9; git checkout -q main; commits 2 6",
    );
    for command in ["merge side", "cherry-pick side c6", "revert c2 c1"] {
        repo.assert_run("", &format!("git {command}"), &[]);
    }
    let before = State::of(&repo);
    for command in ["git rebase side", "git rebase --apply side"] {
        repo.run("--fresh", command).exits(1).says("its verdict is dropped");
        before.assert_same(&repo, &[]);
    }
}

#[test]
fn a_test_that_switches_branch_is_left_there() {
    let repo = with_notes();
    let before = State::of(&repo);
    repo.run("--bad c2", "git checkout main").exits(1).says("was moved to main");
    before.assert_same(&repo, &[]);
}

#[test]
fn a_branch_that_has_moved_is_followed() {
    let repo = with_notes();
    repo.visit();
    repo.sh("git branch -f main c7; $RPA reset");
    assert_eq!(repo.sh("git status -sb -uno; cat n notes"), "## main\n7\nmine");
}

#[test]
fn a_branch_that_is_gone_is_named() {
    let repo = with_notes();
    repo.visit();
    repo.sh("git branch -D main");
    repo.rpa("reset").exits(0).says("could not return to the branch: main is gone");
    assert_eq!(repo.sh("git status -s -uno; cat n notes"), "8\nmine");
}

#[test]
fn a_branch_that_needs_the_place_of_a_file_is_followed_once_that_is_free() {
    let repo = with_notes();
    repo.visit();
    repo.sh("git branch -f main c1");
    repo.rpa("reset").exits(1).says("could not return to the branch main");
    assert_eq!(repo.sh("git status -s -uno; cat n notes"), "8\nmine");
    assert_eq!(repo.sh("mv notes ~; $RPA reset; git status -sb -uno; cat n"), "## main\n1");
}

#[test]
fn a_user_who_takes_the_checkout_back_keeps_their_work() {
    let repo = with_notes();
    repo.visit();
    repo.sh("git checkout -q main; echo work > n; $RPA reset");
    assert_eq!(repo.sh("git status -sb -uno; cat n notes"), "## main\n M n\nwork\nmine");

    repo.sh("git checkout -q n");
    repo.visit();
    repo.sh("git checkout -qb fix; echo work > n; $RPA reset");
    assert_eq!(
        repo.sh("git status -sb -uno; cat n notes; ls"),
        "## fix\n M n\nwork\nold\nclone\ndata\nn\nnotes\nsame"
    );
    assert!(repo.has_rescued("mine"));
}

#[test]
fn a_user_who_takes_back_a_half_moved_checkout() {
    let repo = Repo::git(
        "touch a z; commits 1 5; rm a z; commits 6; echo mine > a; echo 'z filter=x' > .git/info/attributes
        git config filter.x.smudge 'kill -KILL 0'",
    );
    let before = State::of(&repo);
    repo.ran(std::os::unix::process::CommandExt::process_group(
        &mut repo.run_command("--bad c2", "false"),
        0,
    ))
    .exits(-1);
    repo.sh("rm .git/index.lock; git checkout -q main; $RPA reset");
    before.assert_same(&repo, &[]);
}

#[test]
fn changes_by_hand_stop_a_move() {
    let repo = with_notes();
    let before = State::of(&repo);
    repo.visit();
    repo.write("n", "work");
    repo.rpa("reset").exits(2).says("uncommitted changes: n");
    repo.sh("git commit -qam work");
    repo.rpa("reset").exits(0).says("refs/rpa/");
    before.assert_same(&repo, &[]);
}
