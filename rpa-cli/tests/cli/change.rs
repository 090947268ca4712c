//! Every result shows what the blamed commit changes.

use serde_json::json;

use crate::fixture::{chain, two_bugs};
use crate::sandbox::{LOOK, Sandbox};

#[test]
fn the_merge_and_the_first_tag_are_named() {
    let sandbox = two_bugs();
    sandbox.sh("git tag -d $(git tag | grep -v 'c3[35]') > /dev/null; git tag -am first v1 c33; git tag -d c33");
    let ran = sandbox.run("--json --no-checkout", LOOK).blames(&["topic 24"]);
    assert_eq!(ran.each("merged_by"), [sandbox.id("main~9")]);
    assert_eq!(ran.each("first_tag"), ["v1"]);
    sandbox.rpa("status").says("main 31").says("bug-a (added, +1)");
}

#[test]
fn a_ref_names_the_culprit_until_reset() {
    let sandbox = chain();
    let refs = "git for-each-ref --format='%(refname) %(subject)' refs/rpa";
    sandbox.run("--no-checkout", LOOK).says("refs/rpa/culprit");
    assert_eq!(sandbox.sh(refs), "refs/rpa/culprit main 23");
    sandbox.rpa("undo").exits(0);
    assert_eq!(sandbox.sh(refs), "");
    sandbox.run("--no-checkout", LOOK).exits(0);
    assert_eq!(sandbox.id("rpa/culprit"), sandbox.id("c23"));
    sandbox.rpa("reset").exits(0);
    assert_eq!(sandbox.sh(refs), "");
}

#[test]
fn the_likeliest_file_and_line_come_first() {
    let sandbox = Sandbox::new();
    sandbox.sh(
        "git init -q; files='README.md a.py b.py parser.py y.py z.py'; for f in $files; do seq 90 > $f; done
        git add .; git commit -qm old; sed -i '10s/$/0/; 70s/$/0/' $files; git commit -qam new",
    );
    let test = r#"! grep -q 700 a.py || { echo '  File "parser.py", line 70, in run'; echo ValueError: no; exit 1; }"#;
    let finding = &sandbox.run("--json", test).blames(&["new"]).json()["findings"][0];
    assert_eq!(
        finding["files"][0],
        json!({"path": "parser.py", "lines": [70, 10], "added": 2, "removed": 2})
    );
    assert_eq!(
        (&finding["files"][5]["path"], &finding["file_count"]),
        (&json!("README.md"), &json!(6))
    );
    sandbox.rpa("status").says("parser.py:70,10 (+2 -2)").says("and 2 more");
}

#[test]
fn a_lock_file_reads_as_versions_and_the_report_has_a_fixes_line() {
    let sandbox = Sandbox::new();
    let lock = |version| json!({"packages": {"": {}, "node_modules/semver": {"version": version}}});
    sandbox.write("package-lock.json", lock("7.5.1").to_string());
    sandbox.sh("git init -q; git add .; git commit -qm old");
    sandbox.write("package-lock.json", lock("7.5.3").to_string());
    sandbox.sh("git commit -qam 'Update things'");
    sandbox
        .run("--report ../r.md", "grep -q 7.5.1 package-lock.json")
        .exits(0)
        .says("semver 7.5.1 → 7.5.3");
    let (report, id) = (sandbox.read("../r.md"), sandbox.id("HEAD"));
    assert!(report.contains("semver 7.5.1 → 7.5.3"), "{report}");
    assert!(report.contains(&format!("\nFixes: {} (\"Update things\")\n", &id[..12])), "{report}");
}
