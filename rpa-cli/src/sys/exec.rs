//! Replaces this program by another. Only `git-rpa` compiles it.

use std::convert::Infallible;
use std::process::Command;
use std::{env, io};

/// Runs `program` under `name`, with our arguments. It returns only if that cannot be started.
#[cfg(unix)]
pub fn exec(mut program: Command, name: &str) -> io::Result<Infallible> {
    use std::os::unix::process::CommandExt;
    Err(program.arg0(name).args(env::args_os().skip(1)).exec())
}

/// Windows can only start a second process, which then has to end as this one would.
#[cfg(windows)]
pub fn exec(mut program: Command, name: &str) -> io::Result<Infallible> {
    use win32job::{ExtendedLimitInfo, Job};

    // Ctrl-C reaches both programs, and the other must have time to put the checkout back.
    ctrlc::set_handler(|| {}).map_err(io::Error::other)?;
    let job = Job::create_with_limit_info(ExtendedLimitInfo::new().limit_kill_on_job_close())?;
    job.assign_current_process()?;
    let status = program.args(["--called-as", name]).args(env::args_os().skip(1)).status();
    // What a test has left running is left alone.
    job.set_extended_limit_info(&ExtendedLimitInfo::new())?;
    std::process::exit(status?.code().unwrap_or(1))
}
