//! What is tested is the commit, and not what the user or an earlier run has left around.

use crate::fixture::{chain, chain_with};
use crate::sandbox::LOOK;

#[test]
fn every_run_starts_from_the_commits_own_files() {
    let script = "wc -l < number >> $HOME/seen; echo more >> number; test ! -e bug";
    for flags in ["--flaky --max-tests 4", "--attempts 2", "--attempts 2 --worktree"] {
        let sandbox = chain_with(3, &[(3, "+bug")]);
        sandbox.run(flags, script);
        let seen = sandbox.read("../seen");
        assert!(
            seen.lines().count() >= 3 && seen.lines().all(|line| line.trim() == "1"),
            "{flags}: {seen}"
        );
    }
}

#[test]
fn a_program_that_the_build_makes_is_not_laid_over_a_commit() {
    let sandbox = chain_with(4, &[(3, "+bug")]);
    // Like make, this build keeps a program that it takes to be up to date.
    sandbox
        .script("../build", r#"grep -sq mine app || echo "test ! $(ls bug)" > app; chmod +x app"#);
    sandbox.sh("echo app >> .git/info/exclude");
    sandbox.script("app", "false # mine");
    sandbox.rpa("run --json --worktree --build ../build -- ./app").blames(&["main 3"]);
}

#[test]
fn verdicts_are_not_reused_after_an_input_has_changed() {
    let sandbox = chain();
    let script = "[ $(git show $RPA_COMMIT:number) -lt $(cat limit) ]";
    for limit in [11, 30] {
        sandbox.write("limit", limit.to_string());
        sandbox.run("--json --no-checkout", script).blames(&[&format!("main {limit}")]);
    }
    sandbox.run("--fresh --no-checkout --max-tests 2", script).exits(3);
    sandbox.write("limit", "5");
    sandbox.run("--no-checkout", script).exits(2).says("another version of limit");
}

#[test]
fn verdicts_are_not_reused_after_a_script_on_the_path_has_changed() {
    let sandbox = chain();
    for limit in [11, 30] {
        sandbox.script(
            "../bin/check",
            &format!("#!/bin/sh\n[ $(git show $RPA_COMMIT:number) -lt {limit} ]"),
        );
        let ran = sandbox.try_sh("PATH=$HOME/bin:$PATH $RPA run --json --no-checkout -- check");
        ran.blames(&[&format!("main {limit}")]);
    }
}

#[test]
fn a_named_file_that_the_test_writes_is_no_input() {
    let sandbox = chain();
    sandbox.write("out.txt", "from an earlier day");
    let script = format!("echo $RPA_COMMIT > out.txt ; {LOOK}");
    sandbox.run("--no-checkout --max-tests 2", &script).exits(3);
    sandbox.run("--no-checkout --json", &script).blames(&["main 23"]).says("2 stored verdicts");
}

#[test]
fn an_input_counts_however_it_is_named() {
    for (flags, read) in [
        ("--worktree", "$(cat <in/limit)"),
        ("--worktree", "$(F=in/limit; cat $F)"),
        ("", "$(cat in/*)"),
    ] {
        let sandbox = chain();
        for limit in [11, 30] {
            sandbox.write("in/limit", limit.to_string());
            let ran =
                sandbox.run(&format!("--json {flags}"), &format!("[ $(cat number) -lt {read} ]"));
            ran.blames(&[&format!("main {limit}")]);
        }
    }
}

#[test]
fn a_script_that_the_build_makes_is_neither_laid_again_nor_part_of_the_command() {
    for flags in ["--worktree", ""] {
        let sandbox = chain();
        // It builds only when its source has changed since its stamp.
        let build = r#"mkdir -p dist; [ "$(cat dist/stamp)" = "is $(ls bug)" ] && exit
            echo "is $(ls bug)" > dist/stamp; echo "test ! $(ls bug)" > dist/app"#;
        sandbox.script("../build", build);
        sandbox.sh("echo dist >> .git/info/exclude; ../build");
        let run = |more| {
            sandbox.rpa(&format!("run --json {flags} {more} --build ../build -- sh dist/app"))
        };
        run("--max-tests 4 --strategy even").exits(3);
        run("--strategy even").blames(&["main 23"]).says("4 stored verdicts");
    }
}
