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
    /// Where the output of the build goes, if it is to run.
    pub build_log: Option<File>,
}

pub enum Ran {
    Ended(Exit),
    BuildFailed(Exit),
    Cancelled,
    NotStarted(io::Error),
}

impl Invocation {
    /// Runs the build, if there is one to run. Returns how it ended unless it succeeded.
    pub fn build(&self, test: &Test, is_cancelled: impl Fn() -> bool) -> Option<Ran> {
        let (script, log) = test.build.as_ref().zip(self.build_log.as_ref())?;
        let (shell, flag) = if cfg!(windows) { ("cmd", "/C") } else { ("/bin/sh", "-c") };
        let group = self.spawn(Command::new(shell).arg(flag).arg(script), log);
        match group.and_then(|group| wait(group, None, is_cancelled)) {
            Ok(Some(Exit::Status(0))) => None,
            Ok(Some(exit)) => Some(Ran::BuildFailed(exit)),
            Ok(None) => Some(Ran::Cancelled),
            Err(error) => Some(Ran::NotStarted(error)),
        }
    }

    pub fn run(&self, test: &Test, is_cancelled: impl Fn() -> bool) -> Ran {
        for _ in 0..test.attempts.get() {
            match self.start(test).and_then(|group| wait(group, test.timeout, &is_cancelled)) {
                Ok(Some(Exit::Status(0))) => {}
                Ok(Some(exit)) => return Ran::Ended(exit),
                Ok(None) => return Ran::Cancelled,
                Err(error) => return Ran::NotStarted(error),
            }
        }
        Ran::Ended(Exit::Status(0))
    }

    fn spawn(&self, command: &mut Command, log: &File) -> io::Result<Group> {
        command.current_dir(&self.folder).env("PWD", &self.folder);
        for (name, value) in &self.environment {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        Group::spawn(command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log.try_clone()?))
    }

    fn start(&self, test: &Test) -> io::Result<Group> {
        let arguments = || test.command.iter().skip(1);
        match self.spawn(Command::new(&self.program).args(arguments()), &self.log) {
            // git runs such a script, since it goes through a shell.
            Err(error) if cfg!(unix) && error.raw_os_error() == Some(ENOEXEC) => {
                let mut shell = Command::new("/bin/sh");
                self.spawn(
                    shell.args(["-c", r#""$0" "$@""#]).arg(&self.program).args(arguments()),
                    &self.log,
                )
            }
            spawned => spawned,
        }
    }
}

/// None if it is cancelled.
fn wait(
    mut group: Group,
    timeout: Option<Duration>,
    is_cancelled: impl Fn() -> bool,
) -> io::Result<Option<Exit>> {
    let start = Instant::now();
    loop {
        let exit = group.exit()?;
        // Read second: the signal that stops us may be what made the test fail.
        if is_cancelled() && exit != Some(Exit::Status(0)) {
            group.end();
            return Ok(None);
        } else if exit.is_some() {
            return Ok(exit);
        } else if let Some(limit) = timeout.filter(|&limit| start.elapsed() >= limit) {
            group.end();
            return Ok(Some(Exit::Timeout(limit.as_secs_f64())));
        }
        std::thread::sleep(
            (start.elapsed() / 200).clamp(Duration::from_millis(1), Duration::from_millis(50)),
        );
    }
}
