//! A test and its children, as one thing that can be ended.

use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use super::terminal::Terminal;

/// Leads the test's process group, and kills the test if its input ends early, as it does if we
/// are killed. Programs such as timeout(1) leave the group, so descendants are also found by id.
const SENTINEL: &str = r#"
    trap '' TERM INT HUP QUIT TSTP TTIN TTOU
    echo
    family() { echo $1; for child in $(cat /proc/$1/task/*/children || pgrep -P $1); do family $child; done; }
    read test || kill -KILL 0
    read order
    [ "$order" = leave ] && exit
    all=$(family $test)
    [ "$order" = end ] && { kill -TERM $all 0; kill -CONT $all 0; read order; }
    kill -KILL $all 0
"#;
const TIME_TO_CLEAN_UP: Duration = Duration::from_secs(2);

pub struct Group {
    sentinel: Child,
    test: Child,
    terminal: Option<Terminal>,
}

impl Group {
    /// Only a test that `is_alone` may use the terminal.
    pub fn spawn(mut command: Command, is_alone: bool) -> io::Result<Self> {
        let mut sentinel = Command::new("/bin/sh");
        sentinel
            .args(["-c", SENTINEL])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let mut sentinel = sentinel.process_group(0).spawn()?;
        let group = sentinel.id() as i32;
        let mut start = || {
            // Until it has set its traps, a signal for the test would stop it too.
            sentinel.stdout.take().map(|mut ready| ready.read_exact(&mut [0])).transpose()?;
            let terminal = Terminal::open(group, is_alone)?;
            if terminal.as_ref().is_some_and(Terminal::is_input) {
                command.stdin(Stdio::inherit());
            }
            Ok((command.process_group(group).spawn()?, terminal))
        };
        match start() {
            Ok((test, terminal)) => {
                let mut group = Self { sentinel, test, terminal };
                group.tell(&group.test.id().to_string());
                Ok(group)
            }
            Err(error) => sentinel.wait().and(Err(error)),
        }
    }

    /// Lends the terminal if the test waits for it, and fails if that cannot be done. Returns
    /// whether it passed on a signal from the terminal that asks us to end.
    pub fn attend(&mut self, has_ended: bool) -> io::Result<bool> {
        match &mut self.terminal {
            Some(terminal) if has_ended => terminal.finish(),
            Some(terminal) => terminal.attend(self.test.id()),
            None => Ok(false),
        }
    }

    fn tell(&mut self, line: &str) {
        // The test may have killed its own group.
        let _ = self.sentinel.stdin.as_mut().map(|input| writeln!(input, "{line}"));
    }

    pub fn exit(&mut self) -> io::Result<Option<ExitStatus>> {
        self.test.try_wait()
    }

    pub fn end(&mut self) {
        self.tell("end");
        let start = Instant::now();
        while start.elapsed() < TIME_TO_CLEAN_UP && matches!(self.exit(), Ok(None)) {
            std::thread::sleep(Duration::from_millis(2));
        }
        // Waiting closes its input.
        let _ = (self.sentinel.wait(), self.test.kill(), self.test.wait());
    }
}

impl Drop for Group {
    /// What a finished test left running is left alone, as git leaves it.
    fn drop(&mut self) {
        self.tell("leave");
        let _ = self.sentinel.wait();
    }
}
