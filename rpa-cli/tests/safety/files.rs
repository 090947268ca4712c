//! The user's files, links and folders, where old commits need their places.

use std::os::unix::fs::MetadataExt;

use crate::repo::Repo;
use crate::state::State;

#[test]
fn files_and_folders_that_replace_each_other() {
    let repo = Repo::git(
        "echo script > build; mkdir app; echo code > app/main; commits 1 4
        git rm -qr build app; echo code > app; printf 'build/\ncache\n' > .gitignore; commits 5 6
        mkdir -p build/empty; echo mine > build/object; chmod 700 build",
    );
    repo.assert_tour(
        "[ $(cat n) -gt 4 ] || grep script build; [ $(cat n) -le 4 ] || grep mine build/object",
    );
    repo.assert_run("", "[ ! -d app ] || echo litter > app/cache", &[]);
    assert!(repo.has_rescued("litter"));
}

#[test]
fn no_link_is_followed() {
    let repo = Repo::git(
        "mkdir data; echo old > data/file; ln -s ../outside tracked; commits 1 4
        git rm -qr data tracked; mkdir tracked; echo new > tracked/file; commits 5 6
        ln -s ../outside data",
    );
    repo.assert_tour("grep mine ../outside/file; [ $(cat n) -gt 4 ] || grep old data/file");
    let swap = "[ -L tracked ] || { rm -r tracked; ln -s ../outside tracked; }";
    repo.assert_run("", swap, &[]);
    repo.assert_run("--with tracked/file", "grep new tracked/file || exit 255", &[]);
    repo.assert_run("--worktree --with tracked/file", "grep new tracked/file || exit 255", &[]);
}

#[test]
#[cfg(target_os = "linux")]
fn names_are_bytes() {
    let names = r#"for name in "$(printf 'caf\351')" "$(printf 'two\nlines')" -f '*' ':(top)x' ' a"b\c '; do"#;
    let repo = Repo::git(&format!(
        r#"{names} echo old > "./$name"; mkdir "./$name.d"; echo old > "./$name.d/$name"; done; commits 1 4
        {names} rm "./$name"; echo new > "./$name.d/$name"; done; commits 5 6
        {names} echo mine > "./$name"; done"#
    ));
    for branch in ["-f", r"caf\351", "HEAD", "c2"] {
        repo.sh(&format!(
            r#"branch=$(printf 'refs/heads/{branch}'); git update-ref $branch main; git symbolic-ref HEAD $branch"#
        ));
        repo.assert_tour("");
    }
    repo.assert_run("", &format!(r#"{names} echo edit >> "./$name.d/$name"; done"#), &[]);
}

#[test]
fn edits_that_git_is_told_to_overlook() {
    let repo = Repo::git(
        "for n in 1 2 3 4 5 6; do echo $n > assumed; echo $n > skipped; echo $n > gone; commits $n; done
        git update-index --assume-unchanged assumed; git update-index --skip-worktree skipped gone
        echo mine > assumed; echo mine > skipped; rm gone",
    );
    repo.assert_tour("cmp n assumed; cmp n skipped");
    repo.assert_run("", "echo edit >> n", &[]);
}

#[test]
fn what_a_clean_filter_drops() {
    let repo = Repo::git(
        "git config filter.strip.clean 'grep -v secret'; echo 'book filter=strip' > .gitattributes
        for n in 1 2 3 4 5 6; do printf '%s\nsecret\n' $n > book; commits $n; done",
    );
    repo.assert_tour("cmp n book");
    let before = State::of(&repo);
    repo.visit();
    repo.sh("git checkout -q main; $RPA reset; git add book");
    before.assert_same(&repo, &[]);
}

#[test]
fn a_file_that_looks_changed_under_old_attributes() {
    let repo = Repo::git(
        r"printf 'dos\r\n' > make.bat; touch -d 2020-01-01 make.bat; commits 1
        echo '*.bat text' > .gitattributes; commits 2 5; git add --renormalize .; commits 6",
    );
    repo.assert_tour("touch make.bat");
    repo.assert_run("", "touch make.bat", &[]);
    assert!(!repo.has_rescued("dos"));
}

#[test]
fn a_nested_clone_where_old_commits_have_files() {
    let repo = Repo::git(
        "library lib; mkdir vendor; echo old > vendor/version; echo old > tool; commits 1 4
        git rm -qr vendor tool; commits 5 6; git clone -q ~/lib vendor; git clone -q ~/lib tool
        echo mine > vendor/check",
    );
    repo.assert_tour("[ $(cat n) -gt 4 ] || grep old vendor/version");
    repo.assert_run("--with vendor/check", "grep mine vendor/check || exit 255", &[]);
}

#[test]
fn litter_never_displaces_a_file_that_was_set_aside() {
    let repo = Repo::git(
        "for n in 1 2 3 4 5 6 7 8 9; do
            rm -rf out; case $n in 1|4|7) echo old > out;; 2|5|8) mkdir out; echo old > out/kept;; esac; commits $n
        done; echo mine > out",
    );
    let before = State::of(&repo);
    repo.run("", "[ ! -d out ] || echo litter > out/cache; exit 125").exits(4);
    before.assert_same(&repo, &[]);
}

#[test]
fn unchanged_files_keep_their_times_and_changed_ones_get_new() {
    let repo = Repo::git(
        "echo same > same; echo build > .gitignore; commits 1 6; mkdir build; touch build/object
        touch -d 2020-01-01 same n build/object",
    );
    let time = |name: &str| repo.folder.join(name).metadata().unwrap().mtime();
    let old = time("same");
    repo.assert_run("", "[ ! same -nt build/object ] || exit 255", &[]);
    assert_eq!([time("same"), time("build/object")], [old, old]);
    assert!(time("n") > old);
}

#[test]
#[cfg(target_os = "linux")]
fn a_checkout_on_another_file_system_than_its_store() {
    let mut repo = Repo::git(
        "library lib; echo old > build; commits 1 4; git rm -q build; git submodule -q add ~/lib lib; commits 5 6",
    );
    let far = tempfile::tempdir_in("/dev/shm").unwrap();
    repo.sh(&format!(
        "git worktree add -q {0}/work; mkdir {0}/outside {0}/tmp",
        far.path().display()
    ));
    repo.0.folder = far.path().join("work");
    repo.sh(
        "git submodule -q update --init; echo mine > lib/notes; mkdir -p build/empty; echo mine > build/object
        ln -s object build/link; chmod 600 build/object; chmod 500 build; touch -d 2020-01-01 build/object",
    );
    let time = || repo.folder.join("build/object").metadata().unwrap().mtime();
    let old = time();
    repo.assert_tour("");
    repo.assert_run("", "git add -A", &[]);
    assert_eq!(time(), old);
}

/// root may write anywhere, so it runs the script as nobody.
fn without_privilege(repo: &Repo, script: &str) -> String {
    repo.write("../script", script);
    repo.sh(r#"[ $(id -u) = 0 ] || exec sh -e ~/script
        cp $RPA ~/rpa; chown -R 65534 ~; trap 'chown -R 0 ~' EXIT
        RPA=~/rpa setpriv --reuid=65534 --regid=65534 --clear-groups sh -e ~/script"#)
}

#[test]
fn read_only_folders() {
    let repo = Repo::git(
        "mkdir src old; echo old > cache; touch old/stale; for n in 1 2 3 4 5 6; do
            echo $n > src/n; [ $n != 4 ] || rm -r old; [ $n != 6 ] || rm cache; commits $n
        done; mkdir -p cache/module; echo mine > cache/module/file; chmod 555 cache/module cache src",
    );
    let before = State::of(&repo);
    let said = without_privilege(
        &repo,
        r#"test='cmp n src/n || exit 255; [ -e old/stale ]'
        $RPA run -- sh -c "$test"
        $RPA run --worktree --fresh -- sh -c "mkdir -p made/in; chmod 555 made/in made old; $test"
        $RPA reset"#,
    );
    assert_eq!(
        said.lines().filter(|line| line.starts_with("Culprit") && line.ends_with(" c4")).count(),
        2,
        "{said}"
    );
    before.assert_same(&repo, &[]);
    repo.sh("chmod -R u+w .");
}
