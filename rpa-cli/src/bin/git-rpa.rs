//! What git runs for `git rpa`. It becomes the `rpa-cli` beside it, which goes by its new name.

#[path = "../sys/exec.rs"]
mod exec;

use std::env;
use std::process::{Command, ExitCode};

fn main() -> ExitCode {
    let name = format!("rpa-cli{}", env::consts::EXE_SUFFIX);
    let own = env::current_exe().and_then(|own| own.canonicalize());
    let beside = own.ok().map(|own| own.with_file_name(&name)).filter(|path| path.exists());
    let program = Command::new(beside.unwrap_or_else(|| name.into()));

    let Err(error) = exec::exec(program, "git-rpa");
    eprintln!("error: git-rpa needs rpa-cli, in the same folder or on PATH: {error}");
    ExitCode::FAILURE
}
