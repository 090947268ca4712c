//! Who has the terminal at the moment.

pub use platform::Terminal;

#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(not(unix), allow(dead_code))]
pub enum Holder {
    Us,
    /// The test, to read lines.
    Test,
    /// The test, which may be drawing on the whole screen.
    TestAlone,
    /// The search is in the background.
    Other,
}

#[cfg(unix)]
mod platform {
    use std::fs::File;
    use std::io::Write;

    use rustix::process::{Pid, WaitId, WaitIdOptions, getpgrp, waitid};
    use rustix::termios::{LocalModes, tcgetattr, tcgetpgrp};

    use super::Holder;

    pub struct Terminal(Option<File>);

    impl Terminal {
        pub fn open() -> Self {
            Self(File::options().read(true).write(true).open("/dev/tty").ok())
        }

        fn other_foreground(&self) -> Option<Pid> {
            tcgetpgrp(self.0.as_ref()?).ok().filter(|&group| group != getpgrp())
        }

        fn has_any(&self, modes: LocalModes) -> bool {
            let now = self.0.as_ref().and_then(|device| tcgetattr(device).ok());
            now.is_some_and(|now| now.local_modes.intersects(modes))
        }

        pub fn holder(&self) -> Holder {
            let Some(group) = self.other_foreground() else { return Holder::Us };
            // This waits for nothing, and fails unless a child of ours is in the group.
            let peek = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
            match waitid(WaitId::Pgid(Some(group)), peek) {
                Err(_) => Holder::Other,
                Ok(_) if self.has_any(LocalModes::ICANON | LocalModes::ECHO) => Holder::Test,
                Ok(_) => Holder::TestAlone,
            }
        }

        /// Whether writing now would, as after `stty tostop`.
        pub fn would_stop_us(&self) -> bool {
            self.other_foreground().is_some() && self.has_any(LocalModes::TOSTOP)
        }

        pub fn write(&self, text: &str) {
            let _ = self.0.as_ref().map(|mut device| device.write_all(text.as_bytes()));
        }
    }
}

#[cfg(not(unix))]
mod platform {
    use super::Holder;

    pub struct Terminal;

    impl Terminal {
        pub fn open() -> Self {
            Self
        }

        pub fn holder(&self) -> Holder {
            Holder::Us
        }

        pub fn would_stop_us(&self) -> bool {
            false
        }

        pub fn write(&self, _text: &str) {}
    }
}
