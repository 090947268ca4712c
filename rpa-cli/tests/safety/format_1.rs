//! A checkout that release 0.1 left at another commit is restored. Each test rebuilds what that left on disk.

use crate::repo::Repo;
use crate::state::State;

/// `record HOME BRANCH IS_TESTING LAID COMMIT...` writes its record, and `shelve FOLDER PATH` moves
/// a file into its store.
const FUNCTIONS: &str = r#"
    [ -d .hg ] && store=.hg/rpa || store=.git/rpa; mkdir -p $store
    id() { if [ -d .hg ]; then hg log -r $1 -T '{node}'; else git rev-parse $1; fi; }
    record() {
        head="\"origin\":{\"commit\":\"$(id $1)\",\"branch\":\"$2\"},\"is_testing\":$3,\"laid\":[$4]"; shift 4
        at=$(for commit; do printf '"%s",' $(id $commit); done)
        echo "{$head,\"at\":[${at%,}]}" > $store/checkout
    }
    shelve() { mkdir -p $store/$1; mv $2 $store/$1; }
"#;

const HISTORY: &str =
    "echo old > notes; commits 1 2; rm notes; commits 3 6; echo mine | tee notes > check";

#[track_caller]
fn assert_restored(repo: &Repo, script: &str) {
    let before = State::of(repo);
    repo.sh(&format!("{FUNCTIONS}{script}"));
    repo.rpa("reset").exits(0).says("The checkout is at main");
    before.assert_same(repo, &[]);
}

#[test]
fn from_a_search_by_hand() {
    assert_restored(
        &Repo::git(HISTORY),
        "shelve aside notes; git checkout -q c2; record main main false '' c2",
    );
}

#[test]
fn from_a_run_that_was_killed_with_files_laid_over() {
    let repo = Repo::git(HISTORY);
    assert_restored(
        &repo,
        r#"mkdir $store/with; cp check n $store/with; shelve aside notes; git checkout -q c2
        shelve covered 'check n'; cp $store/with/* .; echo edit > notes
        record main main true '["check",true],["n",true]' c2"#,
    );
    assert!(repo.has_rescued("edit"));
}

#[test]
fn from_a_move_that_was_cut_short() {
    assert_restored(
        &Repo::git(HISTORY),
        "shelve aside notes; record main main true '' main c2; touch .git/index.lock; rm bug n; echo old > notes",
    );
}

#[test]
fn from_a_file_that_looks_changed() {
    let repo = Repo::git(
        r"printf 'dos\r\n' > make.bat; touch -d 2020-01-01 make.bat; commits 1
        echo '*.bat text' > .gitattributes; commits 2 5; git add --renormalize .; commits 6; rm make.bat; git checkout -q .",
    );
    assert_restored(&repo, "git checkout -q c2; touch make.bat; record main main true '' c2");
}

#[test]
fn with_a_submodule_parked_or_moved() {
    let repo = Repo::git(
        "library lib; commits 1 2; git submodule -q add ~/lib lib; git -C lib checkout -q v1; commits 3 4
        git -C lib checkout -q --detach v3; commits 5 6; echo mine > lib/notes",
    );
    // The key is from the submodule's name and path.
    assert_restored(
        &repo,
        r"parked=$store/submodules/$(printf 'lib\0lib' | { sha1sum || shasum; } | cut -c-12); mkdir -p $parked
        printf $(git -C lib rev-parse HEAD) > $parked/head; mv lib $parked/files
        git checkout -q c2; record main main false '' c2",
    );
    assert_restored(
        &repo,
        "git checkout -q c3; git -C lib checkout -q v1; record main main true '' c3; echo edit > lib/version",
    );
}

#[test]
#[ignore = "needs hg"]
fn in_mercurial() {
    assert_restored(
        &Repo::new(&format!("hg init; {HISTORY}; hg bookmark main")),
        "shelve aside notes; hg update -q 1; record main main true '' 1; echo edit > n",
    );
}
