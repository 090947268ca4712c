//! Submodules follow the commit, and come home as they were.

use crate::repo::Repo;
use crate::state::State;

/// The file `want` holds the path and version of the submodule, if there is one.
const CHECK: &str =
    r#"[ "$(cat want)" = "$(grep -sH . lib/version deep/lib/version)" ] || exit 255"#;

/// `pin PATH VERSION`
const PIN: &str = r#"pin() { git -C $1 checkout -q v$2; echo $1/version:$2 > want; }"#;

fn pinned(then: &str) -> Repo {
    Repo::git(&format!(
        "{PIN}; library lib; touch want; commits 1 2; git submodule -q add ~/lib lib
        pin lib 1; commits 3; pin lib 2; commits 4 5; pin lib 3; commits 6; {then}"
    ))
}

fn cloned(mut repo: Repo, then: &str) -> Repo {
    repo.sh("git clone -q file://$PWD ~/clone");
    repo.0.folder.set_file_name("clone");
    repo.sh(then);
    repo
}

#[track_caller]
fn assert_everywhere(repo: &Repo, check: &str) {
    repo.assert_tour(check);
    repo.assert_run("--worktree", check, &[]);
}

#[test]
fn one_on_a_branch_with_files_of_the_user() {
    let repo = pinned(
        "cd lib; git checkout -qb mine; echo mine | tee notes > ignored; git init -q nested
        echo ignored > $(git rev-parse --git-path info/exclude); rm -r ~/lib",
    );
    assert_everywhere(&repo, CHECK);
    repo.assert_run("--with lib/notes", "grep mine lib/notes || exit 255", &[]);
}

#[test]
fn an_ignored_file_that_an_old_version_tracks() {
    let repo = pinned(
        "cd lib; git rm -q version; echo version > .gitignore; git add .; git commit -qm v4; echo mine > version
        cd ..; commits 7",
    );
    repo.assert_tour(CHECK);
}

#[test]
fn one_that_was_renamed() {
    assert_everywhere(
        &pinned(
            "mkdir deep; git mv lib deep; pin deep/lib 2; commits 7 8; echo mine > deep/lib/notes",
        ),
        CHECK,
    );
}

#[test]
fn one_with_its_git_folder_inside() {
    let repo = Repo::git(&format!(
        "{PIN}; library lib; touch want; commits 1 2; git clone -q ~/lib lib; git submodule -q add ~/lib lib
        pin lib 1; commits 3 4; pin lib 2; commits 5 6; rm -rf ~/lib"
    ));
    assert_everywhere(&repo, CHECK);
}

#[test]
fn one_whose_url_changes() {
    let repo = pinned(
        "git rm -q lib; rm -rf .git/modules; git config --remove-section submodule.lib
        GIT_AUTHOR_NAME=Fork library fork; git submodule -q add ~/fork lib; pin lib 2; commits 7 8",
    );
    assert_everywhere(&repo, CHECK);
}

#[test]
fn one_that_was_never_checked_out() {
    assert_everywhere(&cloned(pinned(""), ""), CHECK);
}

#[test]
fn one_that_the_user_does_without() {
    for setting in [
        "git config submodule.lib.active false",
        "git config submodule.lib.update none",
        "git config submodule.active other",
        "git submodule -q update --init; git submodule -q deinit lib",
    ] {
        assert_everywhere(&cloned(pinned(""), setting), "[ ! -e lib/version ] || exit 255");
    }
}

#[test]
fn an_ignored_folder_where_one_used_to_be() {
    let repo = pinned(
        "git rm -q lib; : > want; echo lib > .gitignore; commits 7; mkdir lib; echo mine | tee lib/notes > lib/version",
    );
    repo.assert_tour(&format!("[ $(cat n) -lt 3 ] || {CHECK}"));
}

#[test]
fn one_that_used_to_be_where_a_repository_inside_another_is() {
    let repo = Repo::git(&format!(
        "{PIN}; library lib; touch want; commits 1 2; git submodule -q add ~/lib deep/lib; pin deep/lib 1; commits 3 4
        git rm -q deep/lib; rm -rf .git/modules deep; : > want; library outer; git submodule -q add ~/outer deep; commits 5 6
        git clone -q ~/lib deep/lib; echo mine > deep/lib/notes"
    ));
    repo.assert_tour(&format!("[ $(cat n) -gt 4 ] || {CHECK}"));
}

fn nested() -> Repo {
    pinned(&format!(
        "library inner; cd lib; git submodule -q add ~/inner inner; git commit -qm inner; cd ..; commits 7
        cd lib; git -C inner checkout -q v1; git commit -qam older; cd ..; commits 8 9; echo mine > lib/inner/notes; {PIN}"
    ))
}

#[test]
fn nested_ones() {
    let check = r#"case $(cat n) in 7) v=3;; 8|9) v=1;; *) v=;; esac; [ "$(cat lib/inner/version)" = "$v" ] || exit 255"#;
    let repo = nested();
    assert_everywhere(&repo, check);
    repo.sh("git -C lib submodule -q deinit -f inner");
    assert_everywhere(&repo, "[ ! -e lib/inner/version ] || exit 255");
}

#[test]
fn a_commit_that_pins_what_is_gone_is_skipped() {
    let repo =
        pinned("git -C lib commit -q --allow-empty -m unpushed; commits 7; pin lib 1; commits 8 9");
    let repo = cloned(repo, "git submodule -q update --init");
    assert!(repo.assert_tour(CHECK).contains("the submodule lib has no commit"));
}

#[test]
fn what_a_test_changes_in_one_is_kept_whole() {
    let repo = pinned("");
    repo.assert_run("", &format!(r"{CHECK}; [ ! -d lib ] || printf 'a\0edit' > lib/version"), &[]);
    assert!(repo.has_rescued("edit"));
    repo.assert_run(
        "",
        &format!("{CHECK}; cd lib && echo 9 > version && git commit -am test"),
        &[],
    )
    .says("refs/rpa/");
}

#[test]
fn a_hook_that_updates_them() {
    let repo = pinned(
        "mkdir deep; git mv lib deep; pin deep/lib 2; commits 7 8; echo mine > deep/lib/notes; hook 'git submodule update --init --recursive'",
    );
    assert_everywhere(&repo, CHECK);
}

#[test]
fn a_user_who_moves_past_one_by_hand() {
    let repo = pinned("echo mine > lib/notes; git -C lib checkout -qb mine");
    let before = State::of(&repo);
    repo.sh(&format!("$RPA start c6 c4; git checkout -q c1; $RPA next; {CHECK}; $RPA reset"));
    before.assert_same(&repo, &[]);
}

#[test]
fn a_user_who_takes_the_checkout_back_while_one_is_set_aside() {
    for update in ["", "git submodule -q update"] {
        let repo = pinned("echo mine > lib/notes");
        let before = State::of(&repo);
        repo.visit();
        repo.sh(&format!("git checkout -q main\n{update}\n$RPA reset"));
        before.assert_same(&repo, &[]);
    }
}

#[test]
fn one_that_the_user_goes_on_to_work_in_becomes_theirs() {
    let repo = cloned(
        pinned(""),
        "$RPA start c6 c4; git checkout -qb fix; cd lib; echo 9 > version; git commit -qam work; cd ..; $RPA reset",
    );
    repo.sh("rm -r .git/rpa; git commit -qam c5");
    assert_eq!(repo.sh("git status -s; git -C lib log -1 --format=%s"), "work");
}
