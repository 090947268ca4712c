//! `--apply` changes the files under test, and nothing of the user's.

use crate::repo::{Repo, TEST};
use crate::state::State;

const HISTORY: &str = "
    mkdir src; echo old | tee src/edited src/deleted src/renamed > tool; ln -s tool link; commits 1 5
    echo new | tee src/edited > added; rm src/deleted; mv src/renamed moved; chmod +x tool; ln -sf added link";

const CHECK: &str = "grep new src/edited && grep new link && [ ! -e src/deleted ] && [ ! -e src/renamed ] \
    && [ -f moved ] && [ -x tool ] || exit 255";

#[test]
fn in_place_and_in_worktrees() {
    let repo = Repo::git(&format!(
        "{HISTORY}; git add -A; git commit -qm fix; git tag fix; git checkout -qB main c5; echo mine > added; chmod 600 src/edited"
    ));
    for flags in ["", "--worktree", "-j 2"] {
        repo.assert_run(&format!("--apply fix {flags}"), CHECK, &[]);
    }
    assert!(!repo.folder.join(".git/rpa/rescued").exists());
    repo.assert_run(
        "--apply fix --with added",
        "grep mine added || exit 255; echo edit >> src/edited",
        &[],
    );
}

#[test]
#[ignore = "needs hg"]
fn in_mercurial() {
    let repo = Repo::new(&format!(
        "hg init; {HISTORY}; hg commit -qAm fix; hg update -q 4; echo mine > added"
    ));
    for flags in ["--apply 5", "--apply 5 --worktree"] {
        repo.assert_run(flags, CHECK, &[]);
    }
}

#[test]
fn a_patch_cannot_move_a_submodule() {
    let repo = Repo::git(
        "library lib; git submodule -q add ~/lib lib; commits 1 6; git -C lib checkout -q v1; git diff > ~/patch
        git -C lib checkout -q main",
    );
    let before = State::of(&repo);
    repo.run("--apply ../patch", TEST).exits(2).says("moves a submodule");
    before.assert_same(&repo, &[]);
}
