//! `--find-fix` looks only at commits that had the bug.

use crate::fixture::Git;
use crate::sandbox::{LOOK, Sandbox};

/// The bug comes with 10. `side` is forked at `fork`, and merged by 61. The fix is commit `fix`.
fn history(fork: usize, fix: usize) -> Sandbox {
    let mut git = Git::default();
    let changes = [(10, "+bug"), (fix, "-bug")];
    let parents = [git.extend("main", 0, 30, &changes), git.extend("side", fork, 60, &changes)];
    git.commit("main", &parents, &["-bug"]);
    git.extend("main", 61, 64, &[]);
    git.build("")
}

#[test]
fn a_branch_forked_before_the_bug_holds_no_fix() {
    let sandbox = history(5, 19);
    for flags in ["--bad c15", "--bad c15 --strategy even -j 2"] {
        let live = sandbox
            .run(&format!("--fresh --json --no-checkout --find-fix {flags}"), LOOK)
            .blames(&["main 19"]);
        assert_eq!(sandbox.replay().exits(0).each("bad"), live.each("bad"));
    }
    let side = sandbox.sh("git rev-list c5..side");
    assert!(sandbox.calls().iter().all(|commit| !side.contains(commit)));
}

#[test]
fn a_branch_forked_between_the_bug_and_the_end_may_hold_it() {
    history(12, 40).run("--json --no-checkout --find-fix --bad c15", LOOK).blames(&["side 40"]);
}

#[test]
fn the_merge_base_says_whether_the_tip_ever_had_the_bug() {
    history(12, 40)
        .run("--json --no-checkout --find-fix --bad c15 --good side", LOOK)
        .blames(&["side 40"]);
    let sandbox = history(5, 19);
    sandbox
        .run("--no-checkout --find-fix --bad c15 --good side", LOOK)
        .exits(1)
        .says("never had the bug");
    assert_eq!(sandbox.calls(), [sandbox.id("side"), sandbox.id("c5")]);
    assert_eq!(sandbox.rpa("status --json").each("status"), ["unaffected"]);
}

#[test]
fn by_hand_too() {
    let sandbox = history(5, 19);
    sandbox.sh("$RPA start --find-fix c15 main");
    crate::by_hand::answer_all(&sandbox).blames(&["main 19"]);
}

#[test]
fn first_parents_hold_the_fix_of_a_bug_that_was_merged_in() {
    let mut git = Git::default();
    let parents = [git.extend("main", 0, 5, &[]), git.extend("side", 3, 7, &[(6, "+bug")])];
    let merge = git.commit("main", &parents, &["+bug"]);
    git.extend("main", merge, 15, &[(12, "-bug")]);
    let flags = "--json --no-checkout --find-fix --first-parent --bad side";
    git.build("").run(flags, LOOK).blames(&["main 12"]);
}
