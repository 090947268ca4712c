//! Stops a command part of the way, and runs many such cases side by side.

use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use crate::repo::Repo;
use crate::sandbox::{Ran, is_running, wait_until};

/// Stands in for git and hg, to count their calls.
const COUNTER: &str = r#"#!/bin/sh
PATH=$REAL_PATH
printf . >> ~/steps; read steps < ~/steps
[ ${#steps} != "$KILL_AT" ] || kill -KILL 0
[ ${#steps} != "$INTERRUPT_AT" ] && [ ${#steps} != "$AGAIN_AT" ] || kill -INT 0
exec ${0##*/} "$@"
"#;

/// Begins a test that may be stopped.
pub const PROLOGUE: &str =
    "echo $$ >> ~/tests; PATH=${REAL_PATH:-$PATH}; export GIT_OPTIONAL_LOCKS=0";

/// Shell that signals the process `$1`.
pub const PROCESS: &str = "kill -KILL $1";
pub const GROUP: &str = "kill -KILL -$1";
pub const CTRL_C: &str = "kill -INT -$1";
/// As when a container stops.
pub const EVERYTHING: &str = r"
    family() { echo $1 -$1; for child in $(cat /proc/$1/task/*/children || pgrep -P $1); do family $child; done; }
    kill -STOP -$1; kill -KILL $(family $1)";

#[derive(Clone, Copy, Debug)]
pub enum Stop {
    /// Kills the process group in place of this call of git or hg.
    AtCall(u64),
    /// Presses Ctrl-C during each of these calls.
    InterruptAt([u64; 2]),
    /// Counting calls puts the signals where the work is, and not in the waits between tests.
    After { calls: u64, delay: Duration, signal: &'static str },
}

impl Repo {
    /// The status is -1 if it was killed before it ended.
    pub fn stop(&self, mut command: Command, stop: Stop) -> Ran {
        if !self.home.join("bin").exists() {
            self.script("../bin/git", COUNTER);
            self.sh("cp ~/bin/git ~/bin/hg");
        }
        self.write("../steps", "");
        let path = std::env::var("PATH").unwrap();
        command.env("PATH", format!("{}/bin:{path}", self.home.display())).env("REAL_PATH", path);
        if let Stop::AtCall(call) = stop {
            command.env("KILL_AT", call.to_string());
        } else if let Stop::InterruptAt([first, second]) = stop {
            command.env("INTERRUPT_AT", first.to_string()).env("AGAIN_AT", second.to_string());
        }
        let output = self.home.join("output");
        command.stdout(std::fs::File::create(&output).unwrap()).stderr(Stdio::piped());
        let child = command.process_group(0).spawn().unwrap();
        if let Stop::After { calls, delay, signal } = stop {
            // Until it is waited for, its id is no other process's.
            let id = child.id().to_string();
            // One at a time, so that a busy machine is not taken for a hang.
            for call in 1..=calls {
                wait_until(|| self.read("../steps").len() as u64 >= call || !is_running(&id));
            }
            std::thread::sleep(delay);
            self.command("sh").args(["-c", signal, "sh", &id]).output().unwrap();
        }
        let output = child.wait_with_output().unwrap();
        // A test that outlives its search by a moment would write into the next.
        wait_until(|| !self.read("../tests").lines().any(is_running));
        self.write("../tests", "");
        let stderr = String::from_utf8_lossy(&output.stderr).into();
        Ran { status: output.status.code().unwrap_or(-1), stdout: self.read("../output"), stderr }
    }
}

/// The number in a variable that asks for a longer form of a test.
pub fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// Runs `case` on the seeds from `RPA_SEED` on, while `goes_on` takes the count of those begun.
pub fn for_seeds(goes_on: impl Fn(u64) -> bool + Sync, case: impl Fn(u64) + Sync) {
    let (first, begun) = (setting("RPA_SEED", 0), AtomicU64::new(0));
    let work = || {
        let counts = std::iter::repeat_with(|| begun.fetch_add(1, SeqCst));
        let seeds = counts.take_while(|&count| goes_on(count)).map(|count| first + count);
        // The panic's message names the thread.
        let fails = |&seed: &u64| {
            let (named, case) = (std::thread::Builder::new().name(format!("seed {seed}")), &case);
            std::thread::scope(|scope| {
                named.spawn_scoped(scope, move || case(seed)).unwrap().join().is_err()
            })
        };
        seeds.filter(fails).take(2).collect::<Vec<_>>()
    };
    let failed: Vec<u64> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..8).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    });
    assert!(failed.is_empty(), "these values of RPA_SEED fail: {failed:?}");
}
