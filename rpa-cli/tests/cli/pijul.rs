use crate::sandbox::{Sandbox, TEST};

/// `record N [CHANGE]` records a change whose message is N. Pijul signs it with an agent's key.
fn repository(script: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let script = format!(
        "ssh-add -q ../key; pijul init; record() {{ echo $1 > file$1; $2; pijul add -r .; pijul record -a -m $1; }}; {script}"
    );
    sandbox.write("../build", script);
    sandbox.sh("ssh-keygen -q -t ed25519 -N '' -f ../key; ssh-agent sh -e ../build");
    sandbox
}

#[test]
#[ignore = "needs pijul and ssh-agent"]
fn two_channels_with_two_causes() {
    let sandbox = repository(
        "record 1; record 2; record 3; pijul fork release
        record 4; record 5 'cp file1 bug-a'; record 6; record 7
        pijul channel switch release; rm -f bug-a file[4-7]; record 8; record 9 'cp file1 bug-b'; record 10
        pijul channel switch main",
    );
    sandbox.write("file1", "my work");
    for flags in ["--all-branches", "--bad main --bad release -j 2"] {
        let ran = sandbox.run(&format!("--fresh --json {flags}"), TEST).blames(&["5", "9"]);
        assert_eq!(
            sandbox.sh(&format!(
                "pijul change {} | grep -c '^message = .[59].$'",
                ran.each("change")[0]
            )),
            "1"
        );
    }
    assert_eq!(sandbox.read("file1"), "my work");
    assert_eq!(sandbox.run("--path bug-a --json", TEST).blames(&["5"]).tests(), 3);
    sandbox.run("--first-parent", TEST).exits(2).says("does not apply to Pijul");
}

#[test]
#[ignore = "needs pijul and ssh-agent"]
fn a_bug_that_was_fixed_and_brought_back() {
    let sandbox = repository(
        "record 1; record 2 'cp file1 bug'; for n in 3 4 5 6 7; do record $n; done
        record 8 'rm bug'; record 9; record 10; record 11 'cp file1 bug'; record 12",
    );
    let ran = sandbox.run("--json", TEST).blames(&["11"]);
    sandbox.sh("$RPA start main");
    sandbox.rpa("good").exits(2).says("name the one");
    sandbox.sh(&format!("$RPA good {}", &ran.each("good")[0][..10]));
    sandbox.rpa(&format!("bad --json {}", ran.each("change")[0])).blames(&["11"]);
}
