//! Windows. The items are described in `unix`.

use std::ffi::OsStr;
use std::fs::{self, Metadata};
use std::io::{self, IsTerminal, PipeReader};
pub use std::os::windows::fs::symlink_dir as symlink_folder;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{SystemTime, UNIX_EPOCH};

pub const IDS_PER_COMMAND: usize = 200;

pub fn path_from(bytes: &[u8]) -> PathBuf {
    String::from_utf8_lossy(bytes).into_owned().into()
}

pub fn mode(found: &Metadata) -> u32 {
    if found.permissions().readonly() { 0o555 } else { 0o755 }
}

pub fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
    let mut permissions = path.metadata()?.permissions();
    permissions.set_readonly(mode & 0o200 == 0);
    fs::set_permissions(path, permissions)
}

pub fn changed(found: &Metadata) -> SystemTime {
    found.modified().unwrap_or(UNIX_EPOCH)
}

pub fn set_time(path: &Path, time: SystemTime) -> io::Result<()> {
    fs::File::options().write(true).open(path)?.set_modified(time)
}

/// Making a link needs a privilege that most users lack.
pub fn symlink(_original: impl AsRef<Path>, _link: impl AsRef<Path>) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// It copies the file that the link points to.
pub fn copy_link(source: &Path, target: &Path) -> io::Result<()> {
    fs::copy(source, target).map(drop)
}

/// Each user's temporary folder is private already.
pub fn create_private_folder(path: &Path) -> io::Result<()> {
    fs::create_dir(path)
}

pub fn shell(line: &OsStr) -> Command {
    let mut shell = Command::new("cmd");
    shell.arg("/C").arg(line);
    shell
}

pub fn shell_for_script(_program: &OsStr, _error: &io::Error) -> Option<Command> {
    None
}

pub fn signal_of(_status: ExitStatus) -> Option<i32> {
    None
}

pub fn is_unsupported(error: &io::Error) -> bool {
    const ERROR_INVALID_FUNCTION: i32 = 1;
    const ERROR_NOT_SUPPORTED: i32 = 50;
    matches!(error.raw_os_error(), Some(ERROR_INVALID_FUNCTION | ERROR_NOT_SUPPORTED))
}

pub fn is_running(id: u32) -> bool {
    let mut list = Command::new("tasklist");
    let listed = list.args(["/NH", "/FO", "CSV", "/FI", &format!("PID eq {id}")]).output();
    listed
        .is_ok_and(|listed| String::from_utf8_lossy(&listed.stdout).contains(&format!("\"{id}\"")))
}

/// The pipe closes when this program ends.
pub fn discard_rest(mut pipe: PipeReader) {
    std::thread::spawn(move || io::copy(&mut pipe, &mut io::sink()));
}

pub struct Group(Child);

impl Group {
    pub fn spawn(command: &mut Command, is_alone: bool) -> io::Result<Self> {
        if is_alone && io::stdin().is_terminal() {
            command.stdin(Stdio::inherit());
        }
        command.spawn().map(Self)
    }

    pub fn attend(&mut self, _has_ended: bool) -> io::Result<bool> {
        Ok(false)
    }

    pub fn exit(&mut self) -> io::Result<Option<ExitStatus>> {
        self.0.try_wait()
    }

    pub fn end(&mut self) {
        let _ =
            Command::new("taskkill").args(["/T", "/F", "/PID", &self.0.id().to_string()]).output();
        let _ = (self.0.kill(), self.0.wait());
    }
}
