//! A finding is tested again when there is a reason, and withdrawn if the runs disagree.

use crate::fixture::{chain, chain_with};
use crate::sandbox::{LOOK, Sandbox};

/// As `LOOK`, but the run with this number does `instead`.
fn except_run(number: usize, instead: &str) -> String {
    format!(r#"echo >> ../runs; [ $(wc -l < ../runs) != {number} ] || {{ {instead}; }}; {LOOK}"#)
}

#[test]
fn the_flag_is_no_part_of_the_command() {
    let sandbox = chain();
    let never = sandbox.run("--json --no-checkout --recheck never", LOOK).blames(&["main 23"]);
    assert_eq!(never.each("rechecked"), ["false"]);
    let always = sandbox.run("--json --no-checkout --recheck always", LOOK).blames(&["main 23"]);
    assert_eq!(always.each("rechecked"), ["true"]);
    assert_eq!(sandbox.calls()[never.tests()..], [sandbox.id("c23"), sandbox.id("c22")]);
    sandbox.rpa("status").says("the runs agree");
    sandbox.run("--flaky --recheck always", LOOK).exits(2).says("--recheck does not apply");
}

#[test]
fn a_lucky_pass_names_no_culprit_and_the_offered_command_finds_it() {
    let sandbox = chain_with(200, &[(5, "+bug")]);
    let flags = "--no-checkout --strategy even --good c1";
    let ran = sandbox.run(flags, &except_run(2, "exit 0")).exits(1).says("the test is flaky");
    assert!(!ran.stdout.contains("Culprit"), "{ran:#?}");
    let finding = &sandbox.rpa("status --json").json()["findings"][0];
    assert_eq!(finding["disagreement"]["cause"], "flaky_test");

    let offered = ran.stdout.lines().find_map(|line| line.trim().strip_prefix("rpa-cli run "));
    let ran = sandbox.try_sh(&format!("$RPA run --json {}", offered.unwrap()));
    ran.blames(&["main 5"]).says("stored verdicts");
}

#[test]
fn one_false_failure_on_a_commit_of_docs_is_caught() {
    let sandbox = chain_with(3, &[]);
    sandbox.sh("echo text > README.md; git add .; git commit -qm docs");
    let script = except_run(1, "exit 1");
    sandbox.run("--no-checkout --good c3", &script).exits(1).says("a recheck disagrees");
}

#[test]
fn a_machine_that_breaks_is_not_a_commit() {
    let sandbox = chain_with(60, &[(42, "+bug")]);
    let script = format!(
        "echo >> ../runs; [ $(wc -l < ../runs) -lt 4 ] || {{ echo 'fork: Cannot allocate memory'; exit 2; }}; {LOOK}"
    );
    let ran = sandbox.run("--no-checkout --good c1", &script).exits(1);
    ran.says("the machine broke").says("Cannot allocate memory").says("--fresh");
}

/// The bug comes with `limit.h` in 6, but the build looks only at `main.c`, which changes in 8.
fn with_missing_dependency() -> Sandbox {
    let sandbox = chain_with(9, &[(1, "+main.c"), (8, "+main.c"), (6, "+limit.h")]);
    sandbox.script("../build", "[ app -nt main.c ] || { ls limit.h > app; true; }");
    sandbox
}

#[test]
fn a_stale_build_is_caught_in_place_and_in_a_worktree() {
    for flags in ["", "--worktree", "--recheck always"] {
        let sandbox = with_missing_dependency();
        let flags = format!("{flags} --json --strategy even --good c1 --build ../build");
        let finding = &sandbox.run(&flags, "test ! -s app").exits(1).json()["findings"][0];
        assert_eq!(finding["disagreement"]["cause"], "stale_build", "{flags}");
        sandbox.assert_restored();
    }
}

#[test]
fn a_culprit_that_was_reverted_gives_way_to_what_followed() {
    let sandbox = chain_with(30, &[(3, "+bug")]);
    let culprit = sandbox.id("c3");
    sandbox.sh(&format!(
        "git rm -q bug; git commit -qm 'Revert it' -m 'This reverts commit {culprit}.'
        touch bug; git add bug; git commit -qm again
        for n in 1 2 3; do git commit -q --allow-empty -m later; done"
    ));
    let ran = sandbox.run("--json --no-checkout --strategy even", LOOK).blames(&["again"]);
    assert!(ran.each("notes")[0].contains("reverted that"), "{ran:#?}");
}
