//! Runs the test on one commit, through all its attempts.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use super::group::Group;
use crate::model::entry::Exit;
use crate::model::test::Test;

/// The system's error for a script with no `#!` line.
const ENOEXEC: i32 = 8;

pub struct Invocation {
    pub program: OsString,
    pub folder: PathBuf,
    /// Variables to set, or with no value to remove.
    pub environment: Vec<(&'static str, Option<OsString>)>,
    pub log: File,
}

pub enum Ran {
    Ended(Exit),
    Cancelled,
    NotStarted(io::Error),
}

impl Invocation {
    pub fn run(&self, test: &Test, is_cancelled: impl Fn() -> bool) -> Ran {
        for _ in 0..test.attempts.get() {
            match self.attempt(test, &is_cancelled) {
                Ok(Some(Exit::Status(0))) => {}
                Ok(Some(exit)) => return Ran::Ended(exit),
                Ok(None) => return Ran::Cancelled,
                Err(error) => return Ran::NotStarted(error),
            }
        }
        Ran::Ended(Exit::Status(0))
    }

    fn spawn(&self, mut command: Command, test: &Test) -> io::Result<Group> {
        command
            .args(test.command.iter().skip(1))
            .current_dir(&self.folder)
            .env("PWD", &self.folder);
        for (name, value) in &self.environment {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        Group::spawn(
            command
                .stdin(Stdio::null())
                .stdout(self.log.try_clone()?)
                .stderr(self.log.try_clone()?),
        )
    }

    fn attempt(&self, test: &Test, is_cancelled: impl Fn() -> bool) -> io::Result<Option<Exit>> {
        let mut group = match self.spawn(Command::new(&self.program), test) {
            // git runs such a script, since it goes through a shell.
            Err(error) if cfg!(unix) && error.raw_os_error() == Some(ENOEXEC) => {
                let mut shell = Command::new("/bin/sh");
                shell.args(["-c", r#""$0" "$@""#]).arg(&self.program);
                self.spawn(shell, test)?
            }
            spawned => spawned?,
        };
        let start = Instant::now();
        loop {
            let exit = group.exit()?;
            // Read second: the signal that stops us may be what made the test fail.
            if is_cancelled() && exit != Some(Exit::Status(0)) {
                group.end();
                return Ok(None);
            } else if exit.is_some() {
                return Ok(exit);
            } else if let Some(limit) = test.timeout.filter(|&limit| start.elapsed() >= limit) {
                group.end();
                return Ok(Some(Exit::Timeout(limit.as_secs_f64())));
            }
            std::thread::sleep(
                (start.elapsed() / 200).clamp(Duration::from_millis(1), Duration::from_millis(50)),
            );
        }
    }
}
