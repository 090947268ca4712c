//! A test and its children, as one thing that can be ended.

pub use platform::Group;

#[cfg(unix)]
mod platform {
    use std::io::{self, Write};
    use std::os::unix::process::{CommandExt, ExitStatusExt};
    use std::process::{Child, Command, Stdio};
    use std::time::{Duration, Instant};

    use crate::model::entry::Exit;

    /// Leads the test's process group, and kills the test if its input ends early, as it does if we
    /// are killed. Programs such as timeout(1) leave the group, so descendants are also found by id.
    const SENTINEL: &str = r#"
        trap '' TERM INT HUP
        family() { echo $1; for child in $(cat /proc/$1/task/*/children || pgrep -P $1); do family $child; done; }
        read test || kill -KILL 0
        read order
        [ "$order" = leave ] && exit
        all=$(family $test)
        [ "$order" = end ] && { kill -TERM $all 0; read order; }
        kill -KILL $all 0
    "#;
    const TIME_TO_CLEAN_UP: Duration = Duration::from_secs(2);

    pub struct Group {
        sentinel: Child,
        test: Child,
    }

    impl Group {
        pub fn spawn(command: &mut Command) -> io::Result<Self> {
            let mut sentinel = Command::new("/bin/sh");
            sentinel
                .args(["-c", SENTINEL])
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .stderr(Stdio::null());
            let mut sentinel = sentinel.process_group(0).spawn()?;
            match command.process_group(sentinel.id() as i32).spawn() {
                Ok(test) => {
                    let mut group = Self { sentinel, test };
                    group.tell(&group.test.id().to_string());
                    Ok(group)
                }
                Err(error) => sentinel.wait().and(Err(error)),
            }
        }

        fn tell(&mut self, line: &str) {
            // The test may have killed its own group.
            let _ = self.sentinel.stdin.as_mut().map(|input| writeln!(input, "{line}"));
        }

        pub fn exit(&mut self) -> io::Result<Option<Exit>> {
            let exit = |status: std::process::ExitStatus| {
                status.code().map(Exit::Status).or(status.signal().map(Exit::Signal))
            };
            Ok(self.test.try_wait()?.and_then(exit))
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
}

#[cfg(not(unix))]
mod platform {
    use std::io;
    use std::process::{Child, Command};

    use crate::model::entry::Exit;

    pub struct Group(Child);

    impl Group {
        pub fn spawn(command: &mut Command) -> io::Result<Self> {
            command.spawn().map(Self)
        }

        pub fn exit(&mut self) -> io::Result<Option<Exit>> {
            Ok(self.0.try_wait()?.map(|status| Exit::Status(status.code().unwrap_or(-1))))
        }

        pub fn end(&mut self) {
            let _ = Command::new("taskkill")
                .args(["/T", "/F", "/PID", &self.0.id().to_string()])
                .output();
            let _ = (self.0.kill(), self.0.wait());
        }
    }
}
