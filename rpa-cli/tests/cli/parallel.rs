use crate::fixture::{chain, chain_with, two_bugs};
use crate::sandbox::{TEST, is_running};

#[test]
fn jobs_run_together_in_reused_worktrees() {
    let sandbox = chain_with(200, &[(71, "+bug")]);
    // No test ends until three have begun.
    let script = format!(
        r#"pwd >> "$HOME/folders"; until [ $(wc -l < "$HOME/folders") -ge 3 ]; do sleep 0.01; done; {TEST}"#
    );
    sandbox.run("-j 3 --timeout 100 --json", &script).blames(&["main 71"]);
    assert!(sandbox.calls().len() > 3);
    assert_eq!(sandbox.sh("sort -u ../folders | wc -l").trim(), "3");
    sandbox.assert_restored();
}

#[test]
fn a_test_that_no_longer_matters_is_cancelled() {
    let sandbox = chain();
    let script = format!(
        r#"if [ $(cat number) -gt 27 ]; then echo $$ > "$HOME/child"; sleep 600; fi; until [ -s "$HOME/child" ]; do sleep 0.01; done; {TEST}"#
    );
    sandbox.run("-j 4 --strategy even --json", &script).blames(&["main 23"]).says("cancelled");
    assert!(!is_running(&sandbox.read("../child")));
}

#[test]
fn several_tips_side_by_side() {
    let sandbox = two_bugs();
    for strategy in ["weighted", "even", "latest"] {
        sandbox
            .run(&format!("--fresh --all-branches -j 3 --json --strategy {strategy}"), TEST)
            .blames(&["release 44", "topic 24"]);
        sandbox.rpa("status --json").blames(&["release 44", "topic 24"]);
    }
}
