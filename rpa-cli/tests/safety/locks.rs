//! A kill while git or jj holds any one of its locks leaves none behind.
//!
//! A lock is held too briefly for a random kill to find it, so each is aimed at in turn.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

use std::os::unix::process::CommandExt;

use crate::repo::Repo;
use crate::state::State;
use crate::stop::for_seeds;

/// jj's own are `flock`s, which end with their process.
const LOCKS: &str = r"find . -path '*git/*.lock' -not -path '*/rpa/*'";
/// It fails, and makes a mess of any commit but the user's own.
const TEST: &str = "[ $(cat n) != 3 ] || exit 1
    echo edit >> n; [ ! -d lib ] || echo edit >> lib/version; touch litter; false";

fn kill_at_each_lock(script: &str, flags: &str) {
    let original = Repo::new(script);
    let library = original.compile(include_str!("kill_at_lock.c"));
    let run = |lock: u64| {
        let repo = Repo::new(&format!("cp -a '{}/.' .", original.folder.display()));
        let before = State::of(&repo);
        repo.write("../locks", "");
        let mut command = repo.run_command(&format!("--bad c2 {flags}"), TEST);
        command.env("LD_PRELOAD", &library).process_group(0);
        command.env("LOCKS_MADE", repo.home.join("locks")).env("KILL_AT_LOCK", lock.to_string());
        let (ran, made) = (repo.ran(&mut command), repo.read("../locks").len() as u64);
        // Now and then git makes fewer, as when its index needs no refreshing.
        assert_eq!(ran.status == -1, (1..=made).contains(&lock), "{ran:#?}");
        repo.rpa("reset").exits(0);
        assert_eq!(repo.sh(LOCKS), "", "after a kill at lock {lock} of `run {flags}`");
        before.assert_same(&repo, &["litter"]);
        made
    };
    let locks = run(0);
    println!("{locks} locks in `run {flags}`");
    assert!(locks > 2, "only {locks} locks were seen");
    for_seeds(|begun| begun < locks, |seed| _ = run(seed % locks + 1));
}

#[test]
#[ignore = "needs cc"]
fn in_git() {
    let script = "git init -q; library lib; git submodule -q add ~/lib lib; commits 1 2
        git -C lib checkout -q v1; commits 3";
    for flags in ["", "--worktree", "--no-checkout"] {
        kill_at_each_lock(script, flags);
    }
}

#[test]
#[ignore = "needs cc"]
fn in_a_reftable() {
    for flags in ["", "--worktree"] {
        kill_at_each_lock("git init -q --ref-format=reftable; commits 1 3", flags);
    }
}

#[test]
#[ignore = "needs cc and jj"]
fn in_jujutsu() {
    // Only once there is such a file does jj lock it.
    let pack = "git -C $(jj git root) pack-refs --all; jj status";
    let colocated = format!(
        "git init -q; commits 1 3; git checkout -q --detach; jj git init --colocate; {pack}"
    );
    let alone = format!(
        "git init -q; commits 1 3; mv .git ~/git; rm n; jj git clone --no-colocate ~/git .; {pack}"
    );
    kill_at_each_lock(&colocated, "--max-tests 1");
    kill_at_each_lock(&alone, "--worktree");
}
