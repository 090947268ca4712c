//! Replaces this program by another. Only `git-rpa` compiles it.

use std::io;
use std::process::Command;

/// Runs `command` under `name`, and returns only if it cannot be started.
#[cfg(unix)]
pub fn exec(command: &mut Command, name: &str) -> io::Error {
    use std::os::unix::process::CommandExt;
    command.arg0(name).exec()
}

/// Ctrl-C reaches both programs, and the other must have time to put the checkout back.
#[cfg(windows)]
pub fn exec(command: &mut Command, _name: &str) -> io::Error {
    let ignored = signal_hook::flag::register(signal_hook::consts::SIGINT, Default::default());
    match ignored.and_then(|_| command.status()) {
        Ok(status) => std::process::exit(status.code().unwrap_or(1)),
        Err(error) => error,
    }
}
