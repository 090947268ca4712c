//! A shell script on a pseudo-terminal, and the screen that a person would see.

use std::io::{Read, Write};
use std::process::Child;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use pty_process::Size;
use pty_process::blocking::{Command, Pty};

use crate::sandbox::{RPA, Sandbox};

pub const ROWS: u16 = 16;
/// Runs the script of [`Terminal::with_test`].
pub const RUN: &str = "$RPA run --no-checkout -- sh ../test";

pub struct Terminal {
    pty: Arc<Pty>,
    shell: Child,
    seen: Arc<Mutex<(vt100::Parser, Vec<u8>)>>,
}

impl Terminal {
    pub fn with_test(sandbox: &Sandbox, test: &str, script: &str) -> Self {
        sandbox.write("../test", test);
        Self::open(sandbox, 100, script)
    }

    /// After `script`, the shell prints its status and whether the modes changed, and reads a line.
    pub fn open(sandbox: &Sandbox, columns: u16, script: &str) -> Self {
        let script = format!(
            r#"trap : INT; modes=$(stty -g)
            {script}
            status=$?; [ "$(stty -g)" = "$modes" ] && modes=same
            printf '\nstatus %s, %s modes\n' $status $modes; read line; echo "read $line"; read line"#
        );
        let (pty, pts) = pty_process::blocking::open().unwrap();
        pty.resize(Size::new(ROWS, columns)).unwrap();
        let plain = sandbox.command(RPA);
        // Tests that run in the background inherit an ignored SIGINT, as no terminal's shell does.
        let shell = Command::new("env")
            .args(["--default-signal", "bash", "-c", &script])
            .env_clear()
            .envs(plain.get_envs().filter_map(|(name, value)| Some((name, value?))))
            .env("TERM", "xterm")
            .current_dir(&sandbox.folder)
            .spawn(pts)
            .unwrap();
        let parser = vt100::Parser::new(ROWS.try_into().unwrap(), columns.try_into().unwrap(), 0);
        let (pty, seen) = (Arc::new(pty), Arc::new(Mutex::new((parser, vec![]))));
        let (reader, sink) = (pty.clone(), seen.clone());
        std::thread::spawn(move || {
            let mut bytes = [0; 4096];
            while let Ok(length @ 1..) = (&*reader).read(&mut bytes) {
                let mut sink = sink.lock().unwrap();
                sink.0.process(&bytes[..length]);
                sink.1.extend(&bytes[..length]);
            }
        });
        Self { pty, shell, seen }
    }

    pub fn press(&self, keys: &str) {
        (&*self.pty).write_all(keys.as_bytes()).unwrap();
    }

    pub fn rows(&self) -> Vec<String> {
        let seen = self.seen.lock().unwrap();
        seen.0.screen().rows(0, u16::MAX).map(|row| row.trim_end().into()).collect()
    }

    /// All that was ever written.
    pub fn output(&self) -> String {
        String::from_utf8_lossy(&self.seen.lock().unwrap().1).into()
    }

    /// Returns the rows once `holds` is true of them. The deadline only keeps a fault from hanging.
    #[track_caller]
    pub fn wait_until(&self, holds: impl Fn(&[String]) -> bool) -> Vec<String> {
        let start = Instant::now();
        loop {
            let rows = self.rows();
            if holds(&rows) {
                return rows;
            }
            assert!(start.elapsed() < Duration::from_secs(60), "it never happened: {rows:#?}");
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    #[track_caller]
    pub fn shows(&self, text: &str) -> Vec<String> {
        self.wait_until(|rows| rows.concat().contains(text))
    }

    /// Whether text scrolls through all rows, as it does not while the bar has some.
    pub fn scrolls(&self) -> bool {
        let (mut parser, output) = (
            vt100::Parser::new(ROWS.try_into().unwrap(), 100.try_into().unwrap(), 0),
            self.output(),
        );
        parser.process((output + &"\n".repeat(ROWS.into())).as_bytes());
        parser.screen().cursor_position().0 == ROWS - 1
    }

    /// Asserts that the script ends so, and that the shell has its terminal back as it was.
    #[track_caller]
    pub fn ends(&self, status: i32) -> &Self {
        let rows = self.shows(" modes");
        assert!(rows.contains(&format!("status {status}, same modes")), "{rows:#?}");
        self.press("again\n");
        let rows = self.shows("read again");
        assert_eq!(rows.iter().rfind(|row| !row.is_empty()).unwrap(), "read again", "{rows:#?}");
        assert!(self.scrolls());
        self
    }

    #[track_caller]
    pub fn said(&self, text: &str) -> &Self {
        assert!(self.output().contains(text), "no {text:?} in {:?}", self.output());
        self
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        // The end of its session hangs up on whatever is left.
        let _ = (self.shell.kill(), self.shell.wait());
    }
}
