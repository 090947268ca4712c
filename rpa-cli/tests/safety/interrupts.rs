//! Ctrl-C also ends the git at work, whose silence must not be taken for an answer.

use crate::repo::Repo;
use crate::state::State;
use crate::stop::{PROLOGUE, Stop, for_seeds};

#[test]
fn during_any_call_and_again_while_restoring() {
    interrupt_each_call(&Repo::git(
        "echo old | tee notes > same; commits 1 2; rm notes; commits 3; echo mine > notes",
    ));
}

#[test]
fn while_a_submodule_returns_to_its_branch_to_be_set_aside() {
    interrupt_each_call(&Repo::git(
        "library lib; touch same; commits 1 2; git submodule -q add ~/lib lib; git -C lib checkout -qb mine; commits 3",
    ));
}

fn interrupt_each_call(original: &Repo) {
    let test = &format!("{PROLOGUE}; echo edit >> same; false");
    let run = |repo: &Repo, calls| {
        repo.stop(repo.run_command("--bad c2 --max-tests 1", test), Stop::InterruptAt(calls))
    };
    run(original, [0, 0]);
    let calls = original.read("../steps").len() as u64;
    assert!(calls > 20);
    original.rpa("reset").exits(0);
    for_seeds(
        |begun| begun < calls,
        |seed| {
            let repo = Repo::new(&format!("cp -a '{}/.' .", original.folder.display()));
            let (before, first) = (State::of(&repo), seed % calls + 1);
            let ran = run(&repo, [first, first + 1 + seed % 7]);
            if ran.status == -1 {
                repo.rpa("reset").exits(0);
            }
            println!("{first}: {}", ran.stderr);
            before.assert_same(&repo, &[]);
        },
    );
}
