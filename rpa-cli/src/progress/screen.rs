//! Writes to standard error, and keeps the bar on the terminal's last rows.
//!
//! A test, or ssh during a checkout, may write a prompt at any moment and unknown to us. So the
//! cursor stays where their text belongs, and the bar's rows are fenced off from scrolling, as apt's are.

use std::io::{self, IsTerminal, Write};
use std::process::Child;

use crate::sys;

const SAVE: &str = "\x1b7";
const RESTORE: &str = "\x1b8";
const UNFENCE: &str = "\x1b7\x1b[r\x1b8";
/// Unlike a line feed, it keeps the column. On the last row it scrolls.
const DOWN: &str = "\x0b";
const ERASE_BELOW: &str = "\x1b[J";
/// Narrower than this, not even a test's number and time fit.
const NARROWEST: u16 = 36;

#[derive(Default)]
pub struct Screen {
    drawn: Option<Frame>,
    guard: Option<Child>,
}

#[derive(PartialEq)]
struct Frame {
    lines: Vec<String>,
    /// Columns and rows, if the terminal knows them.
    size: Option<(u16, u16)>,
    /// Changes every second, so that the bar comes back after Ctrl-Z or `clear`.
    second: u64,
}

fn size() -> Option<(u16, u16)> {
    terminal_size::terminal_size_of(io::stderr()).map(|(columns, rows)| (columns.0, rows.0))
}

pub fn columns() -> u16 {
    size().map_or(80, |(columns, _)| columns)
}

/// A closed terminal must not stop a search.
fn write(bytes: &[u8]) {
    let _ = io::stderr().write_all(bytes);
}

/// Leaves `rows` empty rows below the cursor's, and the cursor on the first. Its place is saved.
fn make_room(rows: usize) -> String {
    format!("{UNFENCE}{}\x1b[{rows}A{SAVE}{DOWN}\r{ERASE_BELOW}", DOWN.repeat(rows))
}

fn erasure() -> String {
    make_room(1) + RESTORE
}

impl Screen {
    pub fn can_draw() -> bool {
        let is_capable = match std::env::var_os("TERM") {
            Some(name) => name != "dumb" && !name.is_empty(),
            None => sys::can_draw_without_term(),
        };
        is_capable && io::stderr().is_terminal()
    }

    /// Text that stays. The bar is away until it is drawn again.
    pub fn print(&mut self, text: &[u8]) {
        match self.drawn.take() {
            Some(_) => write(&[erasure().as_bytes(), text].concat()),
            None => write(text),
        }
    }

    pub fn draw(&mut self, mut lines: Vec<String>) {
        let size = size();
        let most = size.map_or(12, |(_, rows)| usize::from(rows / 2));
        if lines.is_empty() || most < 2 || columns() < NARROWEST {
            return self.print(&[]);
        } else if lines.len() > most {
            let hidden = lines.drain(most - 1..).count();
            lines.push(format!("and {hidden} more"));
        }
        let second = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let frame = Frame { lines, size, second };
        if self.drawn.as_ref() == Some(&frame) {
            return;
        }
        if self.guard.is_none() {
            self.guard = sys::guard_screen(&erasure());
        }
        let fence = frame.last_free_row().map(|row| format!("\x1b[1;{row}r\x1b[{};1H", row + 1));
        let (room, text) = (make_room(frame.lines.len()), frame.lines.join("\r\n"));
        // With wrapping off, a character that is wider than we think cannot add a row.
        write(
            format!("{room}{}\x1b[?7l{text}\x1b[?7h{RESTORE}", fence.unwrap_or_default())
                .as_bytes(),
        );
        self.drawn = Some(frame);
    }

    /// Takes the bar away and touches no other row, since a test may have drawn on any.
    pub fn withdraw(&mut self) {
        match self.drawn.as_ref().and_then(Frame::last_free_row) {
            Some(row) => {
                write(format!("{UNFENCE}\x1b[{};1H{ERASE_BELOW}{RESTORE}", row + 1).as_bytes())
            }
            None => self.print(&[]),
        }
        self.drawn = None;
    }
}

impl Frame {
    fn last_free_row(&self) -> Option<usize> {
        self.size.map(|(_, rows)| usize::from(rows) - self.lines.len())
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        self.print(&[]);
        let _ = self.guard.as_mut().map(|guard| (guard.kill(), guard.wait()));
    }
}
