//! What the docs show is what happens.

use std::path::Path;

use crate::fixture::chain_with;
use crate::sandbox::Sandbox;

fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The code block of `page` that holds `text`, without its fences.
fn block(page: &str, text: &str) -> String {
    let page = std::fs::read_to_string(project().join(page)).unwrap();
    let block = page.split("```").skip(1).step_by(2).find(|block| block.contains(text)).unwrap();
    block.split_once('\n').unwrap().1.into()
}

#[test]
fn the_file_examples() {
    let mut sandbox = Sandbox::new();
    sandbox.folder = project().into();
    for block in [block("README.md", "$ rpa-cli docs/example"), block("docs/files.md", "$ echo")] {
        let (command, output) = block.split_once('\n').unwrap();
        assert_eq!(sandbox.try_sh(&command[2..].replace("rpa-cli", "$RPA")).stdout, output);
    }
    sandbox.sh("$RPA docs/example/graph.txt docs/example/answers.txt --report $HOME/search.svg; cmp $HOME/search.svg docs/example/search.svg");
}

#[test]
fn the_ci_job() {
    let mut sandbox = chain_with(40, &[(23, "+bug")]);
    sandbox.script("test.sh", "#!/bin/sh\n[ ! -e bug ] || { echo 'FAILED: header'; exit 1; }");
    sandbox.sh(r#"git clone -q --depth 1 "file://$PWD" ../shallow; cp test.sh ../shallow; ! ./test.sh > ../test.log
        printf '%s pass\n%s fail\n' $(git rev-parse c20 c26) > ../results.txt"#);
    sandbox.folder.set_file_name("shallow");
    let job = block("docs/ci.md", "--unshallow").replace("rpa-cli run", "$RPA run");
    sandbox.sh(&format!("GITHUB_STEP_SUMMARY=../summary\n{job}"));
    let summary = sandbox.read("../summary");
    assert!(
        summary.starts_with("### Culprit: ")
            && summary.contains("main 23")
            && summary.contains("FAILED: header"),
        "{summary}"
    );
}

#[test]
#[ignore = "needs GNU parallel"]
fn the_scheduler_recipe() {
    let sandbox = chain_with(1, &[]);
    sandbox.write("test.sh", "[ $1 != 2 ] || ! ls bug");
    sandbox.sh("for n in 2 3 4 5 6 7; do [ $n != 5 ] || touch bug; echo $n > number; git add .; git commit -qm $n; done");
    sandbox.script("submit.sh", &block("docs/repository.md", "parallel --halt"));
    let command = block("docs/repository.md", "./submit.sh")
        .replace("rpa-cli run", "$RPA run --json --good main~5");
    sandbox.try_sh(&command).blames(&["5"]);
}
