//! Runs the test on one commit, through all its attempts.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use crate::model::entry::Exit;
use crate::model::test::Test;
use crate::sys::{self, Group};

/// For the caller's handler to act on a signal that we passed on.
const TIME_TO_REACT: Duration = Duration::from_secs(5);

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
    /// The kind is `ResourceBusy` if it wanted the terminal and could not have it.
    NotStarted(io::Error),
}

impl Invocation {
    /// Runs the build, if there is one to run. Returns how it ended unless it succeeded.
    pub fn build(&self, test: &Test, is_cancelled: impl Fn() -> bool) -> Option<Ran> {
        let (script, log) = test.build.as_ref().zip(self.build_log.as_ref())?;
        let group = self.spawn(&mut sys::shell(script), log, test);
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

    fn spawn(&self, command: &mut Command, log: &File, test: &Test) -> io::Result<Group> {
        command.current_dir(&self.folder).env("PWD", &self.folder);
        for (name, value) in &self.environment {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log.try_clone()?);
        Group::spawn(command, test.jobs.get() == 1)
    }

    fn start(&self, test: &Test) -> io::Result<Group> {
        let arguments = || test.command.iter().skip(1);
        match self.spawn(Command::new(&self.program).args(arguments()), &self.log, test) {
            // git runs a script with no `#!` line, since it goes through a shell.
            Err(error) => match sys::shell_for_script(&self.program, &error) {
                Some(mut shell) => self.spawn(shell.args(arguments()), &self.log, test),
                None => Err(error),
            },
            spawned => spawned,
        }
    }
}

fn exit_of(status: ExitStatus) -> Exit {
    sys::signal_of(status).map_or(Exit::Status(status.code().unwrap_or(-1)), Exit::Signal)
}

/// None if it is cancelled.
fn wait(
    mut group: Group,
    timeout: Option<Duration>,
    is_cancelled: impl Fn() -> bool,
) -> io::Result<Option<Exit>> {
    let start = Instant::now();
    loop {
        let exit = group.exit()?.map(exit_of);
        let is_signalled = group.attend(exit.is_some()).inspect_err(|_| group.end())?;
        let signalled = Instant::now();
        while is_signalled && !is_cancelled() && signalled.elapsed() < TIME_TO_REACT {
            std::thread::sleep(Duration::from_millis(1));
        }
        // Read second: the signal that stops us may be what made the test fail. One that the
        // test itself got may also be what made it pass.
        if is_cancelled() && (is_signalled || exit != Some(Exit::Status(0))) {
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
