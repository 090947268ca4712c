//! Runs a version control program that only reads.

use std::io::{self, Seek, Write};
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};

use crate::model::error::{Cause, Error, Result};
use crate::model::id::CommitId;
use crate::model::name::{bytes_of, path_from};
use crate::model::text::clip;

pub trait Program {
    fn bytes_for(&mut self, input: &[u8]) -> Result<Vec<u8>>;

    fn bytes(&mut self) -> Result<Vec<u8>> {
        self.bytes_for(&[])
    }

    /// With `lines` as its standard input.
    fn text_for(&mut self, lines: &[impl AsRef<str>]) -> Result<String> {
        let input: String = lines.iter().flat_map(|line| [line.as_ref(), "\n"]).collect();
        Ok(String::from_utf8(self.bytes_for(input.as_bytes())?)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into()))
    }

    fn text(&mut self) -> Result<String> {
        self.text_for(&[""; 0])
    }

    fn line(&mut self) -> Result<String> {
        Ok(self.text()?.trim_end_matches(['\r', '\n']).into())
    }

    /// Output that is one commit id a line.
    fn ids(&mut self) -> Result<Vec<CommitId>> {
        Ok(CommitId::list(self.text()?.lines()))
    }

    /// Output that is one path, and a line break.
    fn path(&mut self) -> Result<PathBuf> {
        let bytes = self.bytes()?;
        Ok(path_from(bytes.strip_suffix(b"\n").unwrap_or(&bytes)))
    }

    /// Output that is paths, each ended by a NUL.
    fn paths(&mut self) -> Result<Vec<PathBuf>> {
        Ok(records(&self.bytes()?).map(path_from).collect())
    }
}

impl Program for Command {
    fn bytes_for(&mut self, input: &[u8]) -> Result<Vec<u8>> {
        let output = stdin(input).and_then(|input| self.stdin(input).output());
        let output = output.map_err(|error| cannot_run(self, error))?;
        check(self, output.status, &output.stderr)?;
        Ok(output.stdout)
    }
}

/// The parts of output that NULs divide.
pub fn records(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split(|&byte| byte == 0).filter(|record| !record.is_empty())
}

/// Paths as input, each ended by a NUL.
pub fn listed(paths: &[PathBuf]) -> Vec<u8> {
    paths.iter().flat_map(|path| bytes_of(path).iter().chain(&[0])).copied().collect()
}

/// A file, so that neither side can block the other.
pub fn stdin(input: &[u8]) -> io::Result<Stdio> {
    if input.is_empty() {
        return Ok(Stdio::null());
    }
    let mut file = tempfile::tempfile()?;
    file.write_all(input)?;
    file.rewind()?;
    Ok(file.into())
}

pub fn cannot_run(command: &Command, error: io::Error) -> Error {
    let error = match error.kind() {
        io::ErrorKind::NotFound => format!("{error}; is it installed and on PATH?"),
        _ => error.to_string(),
    };
    Error::failure(format!("cannot run {}: {error}", command.get_program().display()))
}

pub fn shown(command: &Command) -> String {
    let words = [command.get_program()].into_iter().chain(command.get_args());
    let words = words.map(|word| crate::model::history::short(&word.to_string_lossy()));
    format!("`{}`", clip(&words.collect::<Vec<_>>().join(" "), 160))
}

pub fn check(command: &Command, status: ExitStatus, said: &[u8]) -> Result<()> {
    if status.success() {
        return Ok(());
    }
    let output = clip(String::from_utf8_lossy(said).trim(), 2000);
    let error = Error::failure(format!("{} failed ({status})", shown(command))).hint(&output);
    // Mercurial catches the signal, and exits with the status that it gives to any error.
    let is_killed = status.code().is_none() || output.ends_with("interrupted!");
    Err(error.caused_by(if is_killed { Cause::Killed } else { Cause::Refused(output) }))
}
