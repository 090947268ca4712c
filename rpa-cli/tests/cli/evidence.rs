//! The diffs and the tip's failure say which commits to test first.

use crate::fixture::chain_with;
use crate::sandbox::{LOOK, Sandbox};

fn names_the_parser() -> String {
    format!(
        "( {LOOK} ) > /dev/null || {{ echo \"thread 'parser::tests::header' panicked at src/parser.rs:7:5\"; exit 1; }}"
    )
}

fn history() -> Sandbox {
    chain_with(300, &[(40, "+src/parser.rs"), (40, "+bug"), (170, "+src/parser.rs")])
}

#[test]
fn a_commit_that_the_failure_names_is_tried_sooner_and_says_why() {
    let (sandbox, script) = (history(), names_the_parser());
    let why = "main 40: changes src/parser.rs";
    sandbox.run("--no-checkout --max-tests 2", &script).exits(3).says("Likeliest:");
    sandbox.rpa("status").says(why);
    let likeliest = sandbox.rpa("status --json").json()["likeliest"].as_array().unwrap().clone();
    assert!(likeliest.len() == 5 && likeliest.iter().any(|one| one["commit"] == sandbox.id("c40")));
    let tests = sandbox.run("--no-checkout --json", &script).blames(&["main 40"]).tests();
    assert_eq!(sandbox.replay().each("bad"), [sandbox.id("c40")]);
    assert!(
        tests
            < sandbox
                .run("--fresh --no-checkout --json --no-evidence", &script)
                .blames(&["main 40"])
                .tests()
    );
}

#[test]
fn a_resumed_search_chooses_alike_and_reads_no_diff_twice() {
    let (whole, stopped, script) = (history(), history(), names_the_parser());
    whole.run("--no-checkout", &script).exits(0);
    while stopped.run("--no-checkout --max-tests 1", &script).status == 3 {}
    assert_eq!(stopped.calls(), whole.calls());
    assert_eq!(
        stopped.sh("grep -c commit .git/rpa/search/diffs; sort .git/rpa/search/diffs | uniq -d"),
        whole.sh("grep -c commit .git/rpa/search/diffs")
    );
}

#[test]
fn a_partial_clone_downloads_nothing() {
    let mut sandbox = history();
    sandbox.sh(r#"git config uploadpack.allowFilter true; git clone -q --no-checkout --filter=blob:none "file://$PWD" ../partial"#);
    sandbox.folder.set_file_name("partial");
    let before = sandbox.sh("git count-objects -v");
    sandbox
        .run("--no-checkout --json", &names_the_parser())
        .blames(&["main 40"])
        .says("changes src/parser.rs");
    assert_eq!(sandbox.sh("git count-objects -v"), before);
}
