//! A checkout that asks at the terminal, as ssh does for a passphrase.

use std::io::Write;
use std::process::{Child, Stdio};

use crate::repo::Repo;
use crate::state::State;

/// Runs a search on a terminal of its own, and waits for the question.
fn ask() -> (Repo, State, Child) {
    let repo = Repo::git(
        r#"echo old > asks; commits 1 5; rm asks; commits 6; echo mine > asks
        echo 'asks filter=x' > .git/info/attributes
        git config filter.x.smudge 'echo Passphrase: > /dev/tty; echo yes > ~/asked; read x < /dev/tty; cat'"#,
    );
    let (before, mut script) = (State::of(&repo), repo.command("script"));
    script.args(["-qec", "exec $RPA run -- test ! -e bug", "/dev/null"]);
    let child = script.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    repo.wait_for("../asked");
    (repo, before, child.unwrap())
}

#[test]
#[cfg(target_os = "linux")]
fn a_question_can_be_answered_or_interrupted() {
    for (keys, status, said) in [("x\nx\nx\nx\n", 0, "Culprit"), ("\x03", 130, "interrupted")] {
        let (repo, before, mut child) = ask();
        let mut keyboard = child.stdin.take().unwrap();
        keyboard.write_all(keys.as_bytes()).unwrap();
        repo.finish(child).exits(status).says("Passphrase").says(said);
        before.assert_same(&repo, &[]);
    }
}
