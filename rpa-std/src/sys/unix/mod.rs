//! Linux, macOS and the BSDs.

mod group;
mod terminal;
mod watcher;

use std::ffi::OsStr;
use std::fs::{self, DirBuilder, Metadata, Permissions};
use std::io::{self, PipeReader};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
pub use std::os::unix::fs::{symlink, symlink as symlink_folder};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::kill;
use nix::unistd::Pid;

pub use group::Group;

/// This many commit ids, or paths of ordinary length, fit on a command line and in one argument.
pub const IDS_PER_COMMAND: usize = 1000;

pub fn path_from(bytes: &[u8]) -> PathBuf {
    OsStr::from_bytes(bytes).into()
}

/// The permission bits.
pub fn mode(found: &Metadata) -> u32 {
    found.mode() & 0o7777
}

pub fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
    fs::set_permissions(path, Permissions::from_mode(mode))
}

/// When anything about the file last changed. A program cannot set this time.
pub fn changed(found: &Metadata) -> SystemTime {
    UNIX_EPOCH + Duration::new(found.ctime().max(0) as u64, found.ctime_nsec() as u32)
}

/// Sets when a file was last modified.
pub fn set_time(path: &Path, time: SystemTime) -> io::Result<()> {
    fs::File::open(path)?.set_modified(time)
}

/// Makes `target` a link to where the link `source` points.
pub fn copy_link(source: &Path, target: &Path) -> io::Result<()> {
    symlink(fs::read_link(source)?, target)
}

/// Makes a folder that other users cannot enter.
pub fn create_private_folder(path: &Path) -> io::Result<()> {
    DirBuilder::new().mode(0o700).create(path)
}

/// The command that runs `line` in the system's shell.
pub fn shell(line: &OsStr) -> Command {
    let mut shell = Command::new("/bin/sh");
    shell.arg("-c").arg(line);
    shell
}

/// If `program` gave this `error` because it is a script with no `#!` line, a command that runs it.
pub fn shell_for_script(program: &OsStr, error: &io::Error) -> Option<Command> {
    let mut command = shell(r#""$0" "$@""#.as_ref());
    command.arg(program);
    (error.raw_os_error() == Some(Errno::ENOEXEC as i32)).then_some(command)
}

/// The signal that ended a process, if one did.
pub fn signal_of(status: ExitStatus) -> Option<i32> {
    status.signal()
}

/// Whether a process has this id.
pub fn is_running(id: u32) -> bool {
    i32::try_from(id).is_ok_and(|id| kill(Pid::from_raw(id), None) != Err(Errno::ESRCH))
}

/// Lets whoever still has the pipe go on writing to it, even after this program has ended.
pub fn discard_rest(pipe: PipeReader) {
    let mut polled = [PollFd::new(pipe.as_fd(), PollFlags::POLLIN)];
    let _ = poll(&mut polled, PollTimeout::ZERO);
    if polled[0].revents().is_some_and(|events| events.contains(PollFlags::POLLHUP)) {
        return;
    }
    let mut reader = Command::new("cat");
    reader.current_dir("/").stdin(pipe).stdout(Stdio::null()).stderr(Stdio::null());
    if let Ok(mut reader) = reader.process_group(0).spawn() {
        std::thread::spawn(move || reader.wait());
    }
}

/// Whether the file system lacks the operation, as opposed to having failed at it.
pub fn is_unsupported(error: &io::Error) -> bool {
    let refusals = [Errno::EINVAL, Errno::ENOTSUP, Errno::EOPNOTSUPP, Errno::ENOSYS, Errno::ENOTTY];
    refusals.iter().any(|&refusal| error.raw_os_error() == Some(refusal as i32))
}
