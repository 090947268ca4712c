//! Finds the program that a word names, and what must run it.

use std::env;
use std::ffi::{OsStr, OsString};
use std::io;
use std::os::windows::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const IS_SHELL_CMD: bool = true;

/// In cmd's order. None comes last, since `npm` is a shell script that lies beside `npm.cmd`.
const EXTENSIONS: [&str; 6] = [".com", ".exe", ".bat", ".cmd", ".ps1", ""];
const ERROR_BAD_EXE_FORMAT: i32 = 193;

/// cmd has its own rules for quotes. With `/S`, it takes off the outer two and runs the rest.
pub fn shell(line: &OsStr) -> Command {
    let mut shell = Command::new(env::var_os("ComSpec").unwrap_or_else(|| "cmd.exe".into()));
    shell.args(["/D", "/S", "/C"]).raw_arg(OsString::from_iter([
        "\"".as_ref(),
        line,
        "\"".as_ref(),
    ]));
    shell
}

/// Given a batch file's whole name, the standard library runs it in cmd and quotes for cmd.
pub fn program(word: &OsStr, folder: &Path) -> Command {
    let found = find(word.as_ref(), Some(folder)).unwrap_or_else(|| word.into());
    if !found.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ps1")) {
        return Command::new(found);
    }
    let installed = ["pwsh", "powershell"].iter().find_map(|name| find(name.as_ref(), None));
    let mut shell = Command::new(installed.unwrap_or_else(|| "powershell".into()));
    shell.args(["-NoProfile", "-ExecutionPolicy", "RemoteSigned", "-File"]).arg(found);
    shell
}

/// As `git bisect run` does, it gives a shell script to the `sh` of Git for Windows.
pub fn shell_for_script(word: &OsStr, folder: &Path, error: &io::Error) -> Option<Command> {
    let script = find(word.as_ref(), Some(folder))?;
    let mut shell = Command::new(find("sh".as_ref(), None)?);
    shell.args(["-c", r#""$0" "$@""#]).arg(super::with_slashes(&script));
    (error.raw_os_error() == Some(ERROR_BAD_EXE_FORMAT)).then_some(shell)
}

/// A bare name is looked for on `PATH`, and then in `folder`. Its extension may be left out.
fn find(word: &Path, folder: Option<&Path>) -> Option<PathBuf> {
    let path = env::var_os("PATH").filter(|_| word.components().count() == 1).unwrap_or_default();
    let folders = env::split_paths(&path).filter(|folder| folder.is_absolute());
    let in_folder = |folder: PathBuf| {
        let whole = folder.join(word);
        let with = |extension: &str| OsString::from_iter([whole.as_os_str(), extension.as_ref()]);
        let mut names = EXTENSIONS.into_iter().map(with);
        names.find(|name| Path::new(name).is_file())
    };
    std::path::absolute(folders.chain(folder.map(PathBuf::from)).find_map(in_folder)?).ok()
}
