//! What git runs for `git rpa`. It becomes the `rpa-cli` beside it, which goes by its new name.

use std::env;
use std::process::{Command, ExitCode};

fn main() -> ExitCode {
    let name = format!("rpa-cli{}", env::consts::EXE_SUFFIX);
    let own = env::current_exe().and_then(|own| own.canonicalize());
    let beside = own.ok().map(|own| own.with_file_name(&name)).filter(|path| path.exists());
    let mut command = Command::new(beside.unwrap_or_else(|| name.into()));
    command.args(env::args_os().skip(1));

    #[cfg(unix)]
    let error = {
        use std::os::unix::process::CommandExt;
        command.arg0("git-rpa").exec()
    };
    // Ctrl-C reaches both programs, and the other must have time to put the checkout back.
    #[cfg(not(unix))]
    let error = match signal_hook::flag::register(signal_hook::consts::SIGINT, Default::default())
        .and_then(|_| command.status())
    {
        Ok(status) => std::process::exit(status.code().unwrap_or(1)),
        Err(error) => error,
    };
    eprintln!("error: git-rpa needs rpa-cli, in the same folder or on PATH: {error}");
    ExitCode::FAILURE
}
