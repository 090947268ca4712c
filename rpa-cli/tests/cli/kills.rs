//! The program is really killed, and nothing is lost.

use std::time::Duration;

use crate::fixture::{chain, chain_with};
use crate::sandbox::{Sandbox, TEST, is_running, wait_until};

/// Hangs in its third call.
fn hanging() -> String {
    format!(
        r#"{TEST}; status=$?; if [ $(wc -l < "$HOME/calls") -eq 3 ]; then echo $$ > "$HOME/child"; sleep 600; fi; exit $status"#
    )
}

fn kill_in_third_test(sandbox: &Sandbox, flags: &str) {
    let mut child = sandbox.spawn_run(flags, &hanging());
    sandbox.wait_for("../child");
    child.kill().unwrap();
    child.wait().unwrap();
    wait_until(|| !is_running(&sandbox.read("../child")));
}

#[test]
fn the_same_command_resumes() {
    for flags in ["--json --good HEAD~30", "--json --worktree"] {
        let sandbox = chain();
        kill_in_third_test(&sandbox, flags);
        let ran = sandbox.run(flags, &hanging()).blames(&["main 23"]).says("2 stored verdicts");
        assert_eq!(ran.each("tip"), [sandbox.id("main")]);
        assert_eq!(sandbox.calls().len(), ran.tests() + 1);
        sandbox.assert_restored();
    }
}

#[test]
fn reset_restores_the_checkout_and_keeps_later_edits() {
    let sandbox = chain_with(40, &[(23, "+bug"), (40, "+check")]);
    kill_in_third_test(&sandbox, "--with check");
    assert_ne!(sandbox.id("HEAD"), sandbox.id("main"));
    sandbox.write("number", "edited after the kill\n");
    sandbox.write("check", "also edited\n");
    sandbox.rpa("reset").exits(0);
    sandbox.assert_restored();
    assert_eq!(
        sandbox.sh("cd .git/rpa/rescued; cat */check */files/number"),
        "also edited\nedited after the kill"
    );
    assert_eq!(sandbox.read(".git/rpa/past/1/journal").matches("\"tested\"").count(), 2);
}

#[test]
fn a_checkout_that_the_user_took_back_is_left_alone() {
    let sandbox = chain();
    kill_in_third_test(&sandbox, "");
    sandbox.sh("git checkout -qb mine; echo work > number");
    sandbox.rpa("reset").exits(0);
    assert_eq!(sandbox.sh("git status --short --branch"), "## mine\n M number");
}

#[test]
fn kills_at_any_moment_repeat_no_stored_test() {
    let mut rng = fastrand::Rng::with_seed(9);
    // A recheck repeats a test on purpose.
    for flags in
        ["--with check --with mine", "-j 3"].map(|flags| format!("--json --recheck never {flags}"))
    {
        let sandbox = chain_with(120, &[(1, "+check"), (37, "+bug"), (120, "+check")]);
        sandbox.write("mine", "untracked");
        let stored = || {
            let log = sandbox.rpa("log").stdout;
            log.lines()
                .filter(|line| !line.contains('#'))
                .map(|line| line[..40].to_owned())
                .collect::<Vec<_>>()
        };
        let mut patience = 10;
        let ran = loop {
            let (before, calls) = (stored(), sandbox.calls().len());
            let child = sandbox.spawn_run(&flags, TEST);
            std::thread::sleep(Duration::from_millis(rng.u64(..patience)));
            patience += patience / 8;
            sandbox.try_sh(&format!("kill -KILL -{}", child.id()));
            let ran = sandbox.finish(child);
            assert!(stored().starts_with(&before));
            assert!(sandbox.calls()[calls..].iter().all(|commit| !before.contains(commit)));
            if ran.status != -1 {
                break ran;
            }
        };
        ran.blames(&["main 37"]);
        assert_eq!(sandbox.read("mine"), "untracked");
        sandbox.assert_restored();
    }
}

#[test]
fn a_second_process_is_refused() {
    let sandbox = chain();
    let child = sandbox.spawn_run("", &hanging());
    sandbox.wait_for("../child");
    for line in ["run -- true", "good", "reset", "start --fresh"] {
        sandbox.rpa(line).exits(1).says(&format!(
            "another search is running in this repository (process {})",
            child.id()
        ));
    }
    assert_eq!(sandbox.rpa("status --json").exits(3).tests(), 2);
    sandbox.sh(&format!("kill {}", child.id()));
    sandbox.finish(child).exits(130);
}
