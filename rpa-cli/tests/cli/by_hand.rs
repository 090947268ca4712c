use crate::fixture::{chain, chain_with, two_bugs};
use crate::sandbox::{Ran, Sandbox, TEST, snapshot};

/// Answers for the checked-out commit until the search is over.
pub fn answer_all(sandbox: &Sandbox) -> Ran {
    for _ in 0..40 {
        let status = sandbox.rpa("status --json");
        if status.status != 3 {
            return status;
        }
        sandbox.sh("if ls bug*; then $RPA bad; else $RPA good; fi");
    }
    panic!("the search does not end");
}

#[test]
fn a_whole_search() {
    let sandbox = chain();
    let lines = [
        "good",
        "start",
        "status",
        "bad",
        "good c10",
        "good",
        "undo",
        "bad",
        "bad c10",
        "skip c17..c20",
        "next -n 3",
        "good c22",
        "bad c23",
        "log",
        "reset",
        "reset",
    ];
    snapshot("by_hand", lines.map(|line| sandbox.rpa(line).transcript(line)).concat());
    sandbox.assert_restored();
}

#[test]
fn a_skipped_range_costs_none_of_the_skip_budget() {
    let sandbox = chain();
    sandbox.sh("$RPA start HEAD c1 --max-skips 1; $RPA skip c24..c39");
    answer_all(&sandbox).blames(&["main 23"]);
}

#[test]
fn a_second_bad_mark_adds_a_tip() {
    let sandbox = two_bugs();
    sandbox.sh("$RPA start main c2; $RPA bad release");
    answer_all(&sandbox).blames(&["release 44", "topic 24"]);
}

#[test]
fn a_command_takes_over_and_hands_back() {
    let sandbox = chain();
    sandbox.sh("$RPA start c35 c2; $RPA good c12");
    let ran = sandbox.run("--max-tests 1 --json", TEST).exits(3);
    assert_eq!((ran.each("tip"), ran.tests()), (vec![sandbox.id("c35")], 2));
    sandbox.rpa("good").exits(2).says("name the one");
    sandbox.rpa("next").exits(0);
    answer_all(&sandbox).blames(&["main 23"]);
    sandbox.rpa("reset").exits(0);
    sandbox.assert_restored();
}

#[test]
fn a_verdict_is_kept_when_edits_block_the_next_checkout() {
    let sandbox = chain();
    sandbox.sh("$RPA start HEAD c1; echo debugging > number");
    sandbox.rpa("bad").exits(2).says("The search is stored");
    sandbox.rpa("reset").exits(2).says("uncommitted changes");
    assert_eq!(sandbox.read("number"), "debugging\n");
    sandbox.sh("git stash -q; $RPA next");
    assert_eq!(sandbox.rpa("status --json").tests(), 1);
    answer_all(&sandbox).blames(&["main 23"]);
}

#[test]
fn a_commit_made_between_steps_is_kept() {
    let sandbox = chain();
    sandbox.sh("$RPA start HEAD c1; git commit -q --allow-empty -m mine");
    let mine = sandbox.id("--short=12 HEAD");
    sandbox.rpa("bad").exits(2).says("not in the searched history");
    sandbox.rpa("reset").exits(0).says(&format!("kept as refs/rpa/{mine}"));
    assert_eq!(sandbox.sh(&format!("git log -1 --format=%s refs/rpa/{mine}")), "mine");
}

#[test]
fn a_search_that_was_never_reset_does_not_pull_the_checkout_back() {
    let sandbox = two_bugs();
    sandbox.sh("$RPA start HEAD c1");
    answer_all(&sandbox).blames(&["topic 24"]);
    sandbox.sh("git checkout -q release");
    sandbox.run("--json", TEST).blames(&["release 44"]);
    assert_eq!(sandbox.sh("git branch --show-current"), "release");
}

#[test]
fn find_fix_keeps_the_natural_words() {
    let sandbox = chain_with(40, &[(1, "+bug"), (17, "-bug")]);
    sandbox.sh("$RPA start --find-fix; $RPA good; $RPA bad c3");
    answer_all(&sandbox).blames(&["main 17"]);
}

#[test]
fn import_goes_on_from_git_bisect() {
    for (start, old, new) in
        [("", "good", "bad"), ("--term-old fast --term-new=slow", "fast", "slow")]
    {
        let sandbox = chain();
        sandbox.sh(&format!("git bisect start {start} HEAD HEAD~38; git bisect {old}; git bisect skip c25; git bisect {new} c30; git bisect log > ../log; git bisect reset"));
        let ran = sandbox.rpa("import ../log --json").exits(0);
        assert_eq!((ran.each("tip"), ran.tests()), (vec![sandbox.id("main")], 3));
        answer_all(&sandbox).blames(&["main 23"]);
        sandbox.sh("echo 'git bisect perhaps c3' >> ../log");
        sandbox.rpa("import ../log").exits(2).says("log:10: 'perhaps' is not a verdict");
    }
}

#[test]
fn any_search_replays_offline() {
    let sandbox = two_bugs();
    for flags in [
        "--all-branches",
        "--bad release --bad main --good c3 -j 3",
        "--first-parent --strategy binary",
    ] {
        let live = sandbox.run(&format!("--fresh --json {flags}"), TEST).exits(0);
        assert_eq!(sandbox.replay().exits(0).each("bad"), live.each("bad"));
    }
}

#[test]
fn a_verdict_after_the_end_reopens_the_search() {
    let sandbox = chain();
    sandbox.run("--json", TEST).blames(&["main 23"]);
    sandbox.sh("$RPA good c39");
    answer_all(&sandbox).blames(&["main 40"]);
    sandbox.rpa("undo --json").blames(&["main 23"]);

    sandbox.run("", &format!("[ $(cat number) != 22 ] || exit 125; {TEST}")).exits(4);
    sandbox.rpa("good c22 --json").blames(&["main 23"]);
}

#[test]
fn habits_from_git_bisect() {
    let sandbox = chain();
    sandbox.rpa("terms").exits(2).says("say good or bad");
    sandbox.rpa("stat").exits(2).says("neither a command nor a file");
    sandbox.rpa("start HEAD c1 -- bug").exits(0).says("main 23");
    sandbox.run("--bad main --max-tests 0", TEST).exits(3);
    sandbox.rpa("log").says(&format!("{} good # given", sandbox.id("c1")));
}

#[test]
fn replay_takes_the_place_of_the_search_as_in_git() {
    let sandbox = crate::fixture::chain();
    sandbox.sh("$RPA start main c1; $RPA bad c30; $RPA bad c10; $RPA log | grep -v $(git rev-parse c10) > ../log");
    sandbox.rpa("import ../log").exits(2).says("an unfinished search is stored");
    assert_eq!(sandbox.rpa("replay --json ../log").exits(0).tests(), 1);
    sandbox.rpa("reset").exits(0);
    sandbox.assert_restored();
}
