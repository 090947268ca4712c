//! Whichever file operation fails, a search restores the checkout, or fails and leaves that to `reset`.
//!
//! `RPA_FAULTS=1000` asks for more cases, and `--nocapture` shows the counts.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

use std::collections::BTreeMap;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

use fastrand::Rng;

use crate::random::Case;
use crate::repo::{Repo, TEST};
use crate::sandbox::{RPA, Ran, is_running, wait_until};
use crate::state::State;
use crate::stop::{PROLOGUE, for_seeds, setting};

/// A name, an errno (or 0 for a kill), and whether all later operations fail too.
type Fault = (&'static str, i32, bool);

const FAULTS: [Fault; 6] = [
    ("a full disk", 28, true),
    ("no space, once", 28, false),
    ("no permission from then on", 13, true),
    ("no permission, once", 13, false),
    ("cross-device, once", 18, false),
    ("a kill", 0, false),
];

struct Injector {
    library: PathBuf,
    /// The faults that struck, by name.
    counts: Mutex<BTreeMap<&'static str, u64>>,
    _home: Repo,
}

impl Injector {
    fn new() -> Self {
        let home = Repo::new("");
        Self {
            library: home.compile(include_str!("faults.c")),
            counts: Mutex::default(),
            _home: home,
        }
    }

    /// Also returns how many operations there were.
    fn run(&self, repo: &Repo, mut command: Command, fault: Fault, at: u64) -> (Ran, u64) {
        let (name, errno, is_lasting) = fault;
        repo.write("../operations", "");
        command.env("LD_PRELOAD", &self.library).env("OPERATIONS", repo.home.join("operations"));
        command.env("FAIL_WITH", errno.to_string()).env("FAIL_AT", at.to_string());
        let ran = repo.ran(command.envs(is_lasting.then_some(("LASTING", "1"))).process_group(0));
        wait_until(|| !repo.read("../tests").lines().any(is_running));
        repo.write("../tests", "");
        let operations = repo.read("../operations").len() as u64;
        if operations >= at {
            *self.counts.lock().unwrap().entry(name).or_default() += 1;
            println!("{name} at {at}: exit {}\n{}", ran.status, ran.stderr);
        }
        (ran, operations)
    }

    /// Success must be true, and the machine's trouble must not be held against a commit.
    fn check(
        &self,
        repo: &Repo,
        command: Command,
        fault: Fault,
        at: u64,
        is_restored: impl Fn(),
    ) -> u64 {
        let (ran, operations) = self.run(repo, command, fault, at);
        assert!([-1, 0, 1, 2, 3, 4].contains(&ran.status), "{ran:#?}");
        assert!(!repo.read(".git/rpa/search/journal").contains("not_run"), "{ran:#?}");
        if [0, 3, 4].contains(&ran.status) {
            is_restored();
        }
        operations
    }

    fn report(&self) {
        let counts = self.counts.lock().unwrap();
        assert!(!counts.is_empty());
        println!("{} faults: {counts:?}", counts.values().sum::<u64>());
    }
}

#[test]
#[ignore = "needs cc"]
fn at_each_operation() {
    let original = Repo::git(
        "library lib; mkdir src; echo old | tee notes same > src/old; commits 1 2
        git rm -qr notes src; git submodule -q add ~/lib lib; commits 3
        echo mine | tee notes check > lib/notes; touch -d 2020-01-01 n same .gitmodules",
    );
    let injector = Injector::new();
    let search = |fault: Fault, at: u64| {
        let repo = &Repo::new(&format!("cp -a '{}/.' .", original.folder.display()));
        let before = State::of(repo);
        let test = format!("unset LD_PRELOAD; {PROLOGUE}; echo edit >> same; false");
        let command = repo.run_command("--bad c2 --max-tests 1 --with check", &test);
        let operations = injector.check(repo, command, fault, at, || before.assert_same(repo, &[]));
        repo.rpa("reset").exits(0);
        before.assert_same(repo, &[]);
        operations
    };
    let mut cases = vec![];
    for fault in FAULTS {
        cases.extend((1..=search(fault, u64::MAX >> 1)).map(|at| (fault, at)));
    }
    Rng::with_seed(0).shuffle(&mut cases);
    let count = setting("RPA_FAULTS", 150).min(cases.len() as u64);
    for_seeds(
        |begun| begun < count,
        |seed| {
            let (fault, at) = cases[seed as usize % cases.len()];
            search(fault, at);
        },
    );
    println!("{count} of {} cases", cases.len());
    injector.report();
}

#[test]
#[ignore = "needs cc"]
fn in_random_checkouts() {
    let (injector, cases) = (Injector::new(), setting("RPA_FAULTS", 30));
    for_seeds(
        |begun| begun < cases,
        |seed| {
            let mut rng = Rng::with_seed(seed);
            let case = Case::new(&mut rng, false);
            let (repo, before) = (&case.repo, State::of(&case.repo));
            let is_restored =
                || before.assert_holds(repo, |path: &Path, what: &str| case.is_litter(path, what));
            let flags =
                rng.choice(["", "", "", "--with check", "--apply ../patch", "--worktree"]).unwrap();
            let (fault, overlay) =
                (rng.choice(FAULTS).unwrap(), rng.bool().then_some(("OVERLAY", "1")));
            let most = if fault.1 == 18 { 60 } else { 500 };

            let mut run = repo.run_command(flags, &format!("unset LD_PRELOAD; {}", case.test));
            run.envs(overlay);
            injector.check(repo, run, fault, rng.u64(1..most), is_restored);
            let mut reset = repo.command(RPA);
            reset.arg("reset").envs(overlay);
            injector.check(
                repo,
                reset,
                rng.choice(FAULTS).unwrap(),
                rng.u64(1..most / 10),
                is_restored,
            );
            repo.rpa("reset").exits(0);
            is_restored();
            assert_eq!(repo.read("../wrong"), "");
        },
    );
    injector.report();
}

fn preloaded(variable: &str, script: &str) -> Repo {
    let repo = Repo::git(script);
    let library = repo.compile(include_str!("faults.c"));
    repo.write("../env", format!("LD_PRELOAD={}\n{variable}=1", library.display()));
    repo
}

#[test]
#[ignore = "needs cc"]
fn on_overlayfs_where_no_folder_can_be_renamed() {
    let repo = preloaded(
        "OVERLAY",
        "library lib; echo old > out; commits 1 4; rm out; git clone -q ~/lib lib; git submodule -q add ~/lib lib
        commits 5 6; mkdir -p out/deep; echo mine > out/deep/file",
    );
    repo.assert_tour("");
    repo.assert_run("", "", &[]);
}

#[test]
#[ignore = "needs cc"]
fn on_a_network_share_that_refuses_to_sync() {
    let repo = preloaded(
        "NETWORK",
        "echo old > notes; commits 1 4; rm notes; commits 5 6; echo mine > notes",
    );
    repo.assert_run("", "", &[]);
}

#[test]
#[ignore = "needs cc"]
fn on_nfs_a_git_that_outlives_a_kill_is_waited_for() {
    let repo = preloaded(
        "NETWORK",
        r"commits 1 6; echo 'n filter=slow' > .git/info/attributes; git config filter.slow.smudge \
        'kill -KILL $(cat .git/rpa/lock); until grep -q waiting ~/said; do sleep 0.1; done; cat'",
    );
    let before = State::of(&repo);
    repo.run("--bad c2", TEST).exits(-1);
    // The second line lets the filter end even if nothing waited for it.
    let said = repo.sh("$RPA reset 2> ~/said || :; cat ~/said; echo waiting >> ~/said");
    assert!(said.contains("waiting for a checkout that an earlier search began"), "{said}");
    before.assert_same(&repo, &[]);
}
