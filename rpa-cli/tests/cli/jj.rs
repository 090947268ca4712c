//! jj repositories, against the real program.

use crate::fixture::{Git, chain, chain_with};
use crate::sandbox::{Sandbox, TEST};

/// All that the user can see of their repository, and every file.
const STATE: &str = r#"jj log --no-graph -r 'all()' -T 'separate(" ", commit_id, bookmarks, working_copies) ++ "\n"' | sort
    find . -name .jj -prune -o -name .git -prune -o -type f -exec cksum {} + | sort
    cat "$(jj git root)/info/exclude"; ls .jj | grep -vx rpa; find ~/.config -type f; git rev-parse HEAD 2> /dev/null || true; ls $TMPDIR"#;

fn with_jj(sandbox: Sandbox) -> Sandbox {
    let config = "user = { name = 'Tester', email = 'tester@example.com' }\n";
    sandbox.write("../.config/jj/config.toml", config);
    sandbox
}

pub fn colocated(sandbox: Sandbox) -> Sandbox {
    let sandbox = with_jj(sandbox);
    sandbox.sh("jj git init --colocate");
    sandbox
}

/// Eight commits, broken since `main 5`. Only the last ignores the user's `.env` and `build`, and
/// those before `main 7` have a file of their own at `.env`.
fn at_work() -> Sandbox {
    let sandbox = chain_with(7, &[(4, "+.env"), (5, "+bug"), (7, "-.env")]);
    sandbox.sh("printf '.env\\nbuild\\n' > .gitignore; git add .; git commit -qm 'main 8'");
    sandbox.write(".env", "secret");
    sandbox.write("build/object", "dear");
    colocated(sandbox)
}

#[test]
#[ignore = "needs jj"]
fn a_run_in_place_leaves_no_trace() {
    let sandbox = at_work();
    sandbox.write("number", "my edit");
    // The script is in `@` alone, and its jj command snapshots under each old .gitignore.
    let checks = r#"[ "$(jj log --no-graph -r @- -T commit_id) $(git rev-parse HEAD)" = "$RPA_COMMIT $RPA_COMMIT" ] &&
        [ -e build/object ] || exit 255; echo test > number; echo test > litter"#;
    sandbox.script("check", &format!("#!/bin/sh\n{checks}\n{TEST}"));
    sandbox.sh("jj describe -m 'my work'; jj bookmark create mine");
    let before = sandbox.sh(STATE);
    let ran = sandbox
        .rpa("run --json --good main~7 ./check")
        .blames(&["main 5"])
        .says("new files would have joined");
    assert_eq!(ran.each("change"), [sandbox.sh("jj log --no-graph -r c5 -T change_id")]);
    assert_eq!(ran.each("tip"), [sandbox.sh("jj log --no-graph -r @ -T commit_id")]);
    assert_eq!(sandbox.sh(STATE), before);
}

#[test]
#[ignore = "needs jj"]
fn workspaces_reach_neither_the_log_nor_git() {
    let mut git = Git::default();
    git.extend("main", 0, 5, &[(3, "+bug-a")]);
    git.extend("release", 2, 8, &[(7, "+bug-b")]);
    let sandbox = colocated(git.build(""));
    // Even from a temporary folder inside the checkout.
    sandbox.sh("mkdir tmp; echo tmp >> .git/info/exclude");
    let state = format!("{STATE}; ls tmp; jj op log --no-graph -T id");
    let before = sandbox.sh(&state);
    let meddles = "git rev-parse && exit 255; jj bookmark create stray";
    sandbox.write("../test", format!("{meddles}; {TEST}"));
    let ran = sandbox.try_sh("TMPDIR=$PWD/tmp $RPA run --json -j 2 --all-branches sh $HOME/test");
    ran.blames(&["main 3", "release 7"]);
    assert_eq!(sandbox.sh(&state), before);
}

#[test]
#[ignore = "needs jj"]
fn a_workspace_holds_the_commit_whatever_a_test_left() {
    let sandbox = colocated(chain_with(8, &[(6, "+late"), (7, "+bug")]));
    let test = format!(
        r#"[ $(cat number) -lt 6 ] || [ "$(cat late)" = 6 ] || exit 255; echo 0 > late; echo 0 > number; {TEST}"#
    );
    let flags = "--json --worktree --strategy binary --good c1";
    sandbox.run(flags, &test).blames(&["main 7"]);
    assert!(sandbox.calls().contains(&sandbox.id("c6")));
}

#[test]
#[ignore = "needs jj"]
fn conflicts_are_skipped_without_git_beside() {
    let sandbox = with_jj(Sandbox::new());
    sandbox.sh(
        "jj git init --no-colocate; echo 1 > file; jj commit -m 1; echo 2 > file; jj commit -m 2
        echo 3 > file; jj commit -m 3; echo 4 > file; touch bug; jj commit -m 4
        jj abandon 'subject(2)'; echo 4 > file; jj squash -u",
    );
    let before = sandbox.sh(STATE);
    for flags in ["", "--worktree"] {
        let ran = sandbox.run(&format!("--fresh --json --good subject(1) {flags}"), TEST);
        assert_eq!(ran.says("it has conflicts in file").each("status"), ["ambiguous"]);
    }
    assert_eq!(sandbox.sh(STATE), before);
    let conflicted = sandbox.sh("jj log --no-graph -r 'conflicts()' -T commit_id");
    assert!(!sandbox.calls().contains(&conflicted));
}

#[test]
#[ignore = "needs jj"]
fn revsets_and_paths() {
    let odd = "a \"b\" | c";
    let sandbox = chain_with(6, &[(3, "+bug")]);
    sandbox.write(odd, "");
    sandbox.sh("git add .; git commit -qm odd; git commit -qm last --allow-empty");
    let sandbox = colocated(sandbox);
    let graph = |revision: &str| sandbox.try_sh(&format!("$RPA graph -- '{revision}'"));
    assert_eq!(graph("c2 | c3").exits(0).stdout, graph("HEAD~4^").exits(0).stdout);
    assert_eq!(graph("c2").stdout.trim(), format!("{} {}", sandbox.id("c1"), sandbox.id("c2")));
    graph("c2 |").exits(2).says("jj cannot resolve 'c2 |'").says("Syntax error");
    graph("--help").exits(2).says("jj cannot resolve");
    sandbox.rpa("start root()").exits(2).says("holds no commit");

    let start = format!("$RPA start --no-checkout main c1 -- '{odd}'");
    sandbox.try_sh(&start).exits(0).says("about 1 to go");

    let change = sandbox.sh(
        "jj describe -m one; jj describe --at-op @- -m two; jj log --no-graph -r @ -T change_id",
    );
    assert_eq!(graph(&change).exits(0).stdout.matches(&sandbox.id("main")).count(), 3);
}

#[test]
#[ignore = "needs jj"]
fn by_hand_from_an_empty_working_copy() {
    let sandbox = at_work();
    let before = sandbox.sh(STATE);
    sandbox.rpa("start @ c3").exits(0).says("It is checked out");
    sandbox.sh("echo edit > number");
    sandbox.rpa("reset").exits(2).says("uncommitted changes: number");
    sandbox.sh("jj restore");
    let answer = "if [ -e bug ]; then $RPA bad --json @; else $RPA good --json; fi";
    let ran = (0..6).map(|_| sandbox.try_sh(answer)).find(|ran| ran.each("status") == ["found"]);
    ran.unwrap().blames(&["main 5"]);
    sandbox.rpa("reset").exits(0);
    assert_eq!(sandbox.sh(STATE), before);
}

#[test]
#[ignore = "needs jj"]
fn a_user_who_goes_back_to_work_stays_there() {
    let sandbox = at_work();
    sandbox.rpa("start c6 c4").exits(0);
    sandbox.sh("jj new main -m next; echo work > number");
    sandbox.rpa("reset").exits(0);
    assert_eq!(sandbox.sh("jj log --no-graph -r @ -T description; jj diff -s"), "next\nM number");
    assert_eq!([sandbox.read(".env"), sandbox.read("build/object")], ["secret", "dear"]);
    assert_eq!(sandbox.sh("jj log --no-graph -r '~(::main | main::)' -T commit_id"), "");
    assert_eq!(sandbox.sh("jj config get snapshot.auto-track"), "all()");
}

#[test]
#[ignore = "needs jj"]
fn what_the_user_rewrites_meanwhile_stays_rewritten() {
    let sandbox = colocated(chain_with(6, &[(4, "+bug")]));
    sandbox.sh("jj tag delete 'glob:*'; echo work > mine; jj describe -m mine");
    let rewrite = r#"[ -e mine -o -e $HOME/done ] || { touch $HOME/done; jj describe -r 'subject("main 2")' -m second &&
        jj restore --from 'subject("main 1")' --into 'subject(mine)' number; } || exit 255"#;
    let test = format!("{rewrite}; {TEST}");
    sandbox.run("--json --good main~5", &test).blames(&["main 4"]);
    let subjects =
        sandbox.sh(r#"jj log --no-graph -r '~root()' -T 'description.first_line() ++ ","'"#);
    assert_eq!(subjects, "mine,main 6,main 5,main 4,main 3,second,main 1,");
    assert_eq!(sandbox.sh("jj diff -s; cat number mine"), "A mine\nM number\n1\nwork");
}

#[test]
#[ignore = "needs jj"]
fn signals_and_kills() {
    let sandbox = at_work();
    let before = sandbox.sh(STATE);
    let test = format!(
        "[ ! -e ~/signal ] || {{ signal=$(cat ~/signal); rm ~/signal; kill -$signal $PPID; }}; {TEST}"
    );
    for (signal, flags, status) in [("INT", "", 130), ("KILL", "--worktree", -1), ("KILL", "", -1)]
    {
        sandbox.write("../signal", signal);
        sandbox.run(&format!("--good c3 {flags}"), &test).exits(status);
        if signal == "INT" {
            assert_eq!(sandbox.sh(STATE), before);
        }
    }
    sandbox.run("--json --good c3", &test).blames(&["main 5"]);
    assert_eq!(sandbox.sh(STATE), before);
}

#[test]
#[ignore = "needs jj"]
fn a_checkout_that_was_moved_through_git_is_restored() {
    let sandbox = colocated(chain());
    sandbox.write(".git/rpa/search/journal", include_str!("stored/format-1.journal"));
    sandbox
        .rpa("status --json")
        .blames(&["main 23"])
        .says(&sandbox.sh("jj log --no-graph -r c23 -T change_id"));
    sandbox.write(".git/rpa/checkout", include_str!("stored/format-1.checkout"));
    sandbox.sh("git checkout -q c25");
    sandbox.rpa("reset").exits(0);
    sandbox.assert_restored();
}

#[test]
#[ignore = "needs jj"]
fn the_working_copy_as_a_patch_and_diffs_as_evidence() {
    let sandbox = colocated(chain_with(8, &[(4, "+parser.c")]));
    sandbox.write("fix", "needed");
    let test =
        "[ -e fix ] || exit 255; [ ! -e parser.c ] || { echo 'parser.c:1: error: no'; exit 1; }";
    let flags = "--json --worktree --apply @ --bad main --good c1";
    sandbox.run(flags, test).blames(&["main 4"]);
    let diffs = sandbox.read(".git/rpa/search/diffs");
    assert!(diffs.contains(r#"[["number",1],["parser.c",1]]"#), "{diffs}");
}
