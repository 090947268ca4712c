//! The machine's trouble is not held against a commit, and no test can exhaust the machine.

use crate::repo::{Repo, TEST};
use crate::sandbox::{is_running, wait_until};
use crate::state::State;

const LOOK: &str = "! git cat-file -e $RPA_COMMIT:bug";

#[test]
fn time_spent_suspended_does_not_count() {
    let repo = Repo::git("commits 1 6");
    // The search is stopped for longer than the limit. The test itself then needs next to no time.
    let suspend = "[ -e ~/once ] || { touch ~/once; kill -STOP $PPID; sleep 21; kill -CONT $PPID; sleep 0.3; }";
    let test = format!("{suspend}; {LOOK}");
    repo.run("--no-checkout --timeout 20 --max-tests 1", &test).exits(3).says("bad (exit");
    repo.run("--no-checkout --timeout 20", &test).blames(&["c4"]).says("1 stored verdict");
}

#[test]
fn a_worktree_that_vanishes_gives_no_verdict() {
    let repo = Repo::git("commits 1 6");
    let test =
        "[ -e bug -o -e ~/once ] || { touch ~/once; rm -rf $TMPDIR/*; exit 1; }; [ ! -e bug ]";
    repo.run("--worktree", test).exits(1).says("vanished during the test");
    repo.run("--worktree", test).blames(&["c4"]);
}

#[test]
fn a_copy_of_the_repository_leaves_the_worktrees_of_a_run_alone() {
    let repo = Repo::git("commits 1 6");
    let copy =
        "[ -e ~/copy ] || (cp -a ~/work ~/copy; cd ~/copy; $RPA reset); [ -e $PWD/n ] || exit 255";
    repo.assert_run("--worktree", copy, &[]);
}

#[test]
fn a_temporary_folder_is_needed_only_for_worktrees() {
    let repo = Repo::git(
        "commits 1 6; echo TMPDIR=$HOME/gone > ~/env; git checkout -qb fix; echo x > x; git add x; git commit -qm fix; git checkout -q main",
    );
    repo.assert_run("--apply fix", "", &[]);
    repo.run("--fresh --worktree", TEST).exits(1).says("/gone");
}

#[test]
fn a_checkout_that_finds_the_disk_full_is_no_skip() {
    let repo = Repo::git("commits 1 6");
    let before = State::of(&repo);
    repo.wrap("git", r#"[ $1 != read-tree -o -e ~/has-room ] || { echo 'fatal: No space left on device' >&2; exit 128; }; real "$@""#);
    repo.run("", TEST).exits(1).says("No space left");
    before.assert_same(&repo, &[]);
    repo.sh("touch ~/has-room");
    assert!(!repo.run("", TEST).blames(&["c4"]).stdout.contains(r#""verdict":"skip""#));
}

#[test]
fn a_long_log_keeps_its_start_and_its_end() {
    let repo = Repo::git("commits 1 2");
    let test = format!("echo first; yes {} | head -n 60000; echo last; false", "x".repeat(999));
    repo.run("--no-checkout --max-tests 1", &test).exits(3);
    let log = "cd .git/rpa/search/logs; [ $(cat * | wc -c) -le $((41 << 20)) ]; grep -v '^x*$' *";
    assert_eq!(repo.sh(log), "first\n[rpa left out the middle of this long output]\nlast");
}

#[test]
fn what_a_test_leaves_running_can_still_write() {
    let repo = Repo::git("commits 1 2");
    let daemon =
        "until [ -e ~/go -o ! -d ~ ]; do sleep 0.1; done; seq 100000 && echo done > ~/done";
    repo.run("--no-checkout --max-tests 1", &format!("({daemon}) & echo $! > ~/daemon; false"))
        .exits(3);
    repo.write("../go", "");
    wait_until(|| !is_running(&repo.read("../daemon")));
    assert_eq!(repo.read("../done"), "done\n");
}

#[test]
#[cfg(target_os = "linux")]
fn a_large_file_is_never_held_in_memory() {
    let repo = Repo::git("commits 1 2; truncate -s 100M large");
    repo.run(
        "--worktree --max-tests 1 --with large",
        "grep VmHWM /proc/$PPID/status > ~/peak; false",
    )
    .exits(3);
    let kilobytes: u32 = repo.read("../peak").split_whitespace().nth(1).unwrap().parse().unwrap();
    assert!(kilobytes < 80_000, "{kilobytes}");
}

#[test]
fn a_hang_up_stops_a_run_unless_it_is_ignored() {
    let repo = Repo::git("commits 1 6");
    let before = State::of(&repo);
    let hang_up =
        "[ $(cat n) = 6 ] || { kill -HUP $PPID; [ -e ~/ignored ] || sleep 600; }; [ ! -e bug ]";
    repo.write("../test", hang_up);
    repo.sh("touch ~/ignored; trap '' HUP; $RPA run -- sh ~/test; rm ~/ignored");
    // These tests may themselves run under nohup, which a shell cannot undo.
    let by_default = "$SIG{HUP} = 'DEFAULT'; exec $ENV{RPA}, qw(run --fresh -- sh ../test)";
    repo.ran(repo.command("perl").args(["-e", by_default])).exits(130);
    before.assert_same(&repo, &[]);
}
