//! All that differs between platforms. `unix` and `windows` offer the same items.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod platform;

pub use platform::{Terminal, arguments, can_draw_without_term, guard_screen, set_on_signals};

/// Who has the terminal at the moment.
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
