//! Runs a version control program.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use crate::error::{At, Error, Result};
use crate::words::clip;

/// A git hook or alias sets these, and they would send git to another checkout than ours.
pub const GIT_LOCATION_VARIABLES: [&str; 5] =
    ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_PREFIX"];

const BUSY_FILE: &str = "busy";
const LONGEST_WAIT: Duration = Duration::from_secs(600);

pub trait Program {
    /// Runs a command that changes nothing, with `input` as its lines of standard input.
    fn bytes(&mut self, input: &[&str]) -> Result<Vec<u8>>;

    /// Runs a command that changes a checkout. Neither Ctrl-C nor our death cuts it short.
    fn change(&mut self, store: &Path) -> Result<()>;

    fn text_for(&mut self, input: &[&str]) -> Result<String> {
        let bytes = self.bytes(input)?;
        Ok(String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into()))
    }

    fn text(&mut self) -> Result<String> {
        self.text_for(&[])
    }

    fn line(&mut self) -> Result<String> {
        Ok(self.text()?.trim_end_matches(['\r', '\n']).into())
    }

    /// Output that is paths, each ended by a NUL.
    fn paths(&mut self) -> Result<Vec<PathBuf>> {
        Ok(self
            .bytes(&[])?
            .split(|&byte| byte == 0)
            .filter(|name| !name.is_empty())
            .map(path)
            .collect())
    }
}

pub fn path(bytes: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(bytes).into_owned().into();
}

impl Program for Command {
    fn bytes(&mut self, input: &[&str]) -> Result<Vec<u8>> {
        let run = |command: &mut Command| {
            if input.is_empty() {
                return command.stdin(Stdio::null()).output();
            }
            let mut lines = tempfile::tempfile()?;
            lines.write_all((input.join("\n") + "\n").as_bytes())?;
            lines.rewind()?;
            command.stdin(lines).output()
        };
        let output = run(self).map_err(|error| cannot_run(self, error))?;
        check(self, output.status, &output.stderr)?;
        Ok(output.stdout)
    }

    fn change(&mut self, store: &Path) -> Result<()> {
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(self, 0);
        let run = |command: &mut Command| -> io::Result<_> {
            // The child shares this lock as its input, so the lock lasts as long as it does.
            let busy =
                File::options().read(true).append(true).create(true).open(store.join(BUSY_FILE))?;
            let _ = busy.try_lock_shared();
            // A pipe would kill it once we are gone.
            let mut output = tempfile::tempfile()?;
            let status = command
                .stdin(busy.try_clone()?)
                .stdout(output.try_clone()?)
                .stderr(output.try_clone()?)
                .status()?;
            let _ = busy.unlock();
            let mut said = vec![];
            output.rewind()?;
            output.read_to_end(&mut said)?;
            Ok((status, said))
        };
        let (status, said) = run(self).map_err(|error| cannot_run(self, error))?;
        check(self, status, &said)
    }
}

/// Waits for a change that a killed process began.
pub fn wait_for_orphans(store: &Path) -> Result<()> {
    let path = store.join(BUSY_FILE);
    let (busy, start) = (File::create(&path).at(&path)?, Instant::now());
    while busy.try_lock().is_err() {
        if start.elapsed() > LONGEST_WAIT {
            return Err(Error::failure(format!(
                "a checkout begun by an earlier search still holds {}",
                path.display()
            )));
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    busy.unlock().at(&path)
}

fn cannot_run(command: &Command, error: io::Error) -> Error {
    let error = match error.kind() {
        io::ErrorKind::NotFound => format!("{error}; is it installed and on PATH?"),
        _ => error.to_string(),
    };
    Error::failure(format!("cannot run {}: {error}", command.get_program().display()))
}

fn check(command: &Command, status: ExitStatus, said: &[u8]) -> Result<()> {
    if status.success() {
        return Ok(());
    }
    let words: Vec<_> = [command.get_program()]
        .into_iter()
        .chain(command.get_args())
        .map(|word| word.to_string_lossy())
        .collect();
    Err(Error::failure(format!("`{}` failed ({status})", clip(&words.join(" "), 160)))
        .hint(clip(String::from_utf8_lossy(said).trim(), 2000)))
}
