//! What the progress bar says. indicatif lays it out, and the screen puts it in its place.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle, TermLike};
use rpa_std::Left;

use super::screen;

/// Below this many columns, words and the commit make way for the figures.
const WIDE: u16 = 72;

pub struct Bar {
    summary: Line,
    /// As of the latest test's start.
    left: Option<(Left, Instant)>,
    ended: u64,
    /// By test number, with the commit.
    jobs: BTreeMap<usize, (Line, String)>,
}

impl Bar {
    pub fn new() -> Self {
        Self { summary: Line::new(), left: None, ended: 0, jobs: BTreeMap::new() }
    }

    pub fn begin(&mut self, number: usize, commit: &str, left: &Left) {
        self.left = Some((left.clone(), Instant::now()));
        self.jobs.insert(number, (Line::new(), short(commit)));
    }

    pub fn end(&mut self, number: usize) {
        self.jobs.remove(&number);
        self.ended += 1;
    }

    pub fn update(&mut self, number: usize, last_line: &str, has_terminal: bool) {
        let Some((line, commit)) = self.jobs.get(&number) else { return };
        let commit = if is_wide() { format!(" {commit}") } else { String::new() };
        let state = if has_terminal { " (has the terminal)" } else { "" };
        line.bar.set_prefix(format!("[{number}]{commit} {}{state}", clock(line.bar.elapsed())));
        line.bar.set_message(last_line.to_owned());
    }

    /// Each fits the terminal's width.
    pub fn lines(&self) -> Vec<String> {
        let Some((left, since)) = &self.left else { return vec![] };
        self.summary.bar.set_length(self.ended + left.tests as u64);
        self.summary.bar.set_position(self.ended);
        self.summary.bar.set_message(summary(left, since.elapsed()));
        let gauge = (screen::columns() / 8).min(24);
        let mut lines = vec![self.summary.render(&format!("[{{bar:{gauge}}}] {{wide_msg}}"))];
        lines.extend(self.jobs.values().map(|(line, _)| line.render("{prefix} {wide_msg}")));
        // So that it keeps its height between two tests.
        lines.resize(lines.len().max(2), String::new());
        lines
    }
}

fn is_wide() -> bool {
    screen::columns() >= WIDE
}

fn short(commit: &str) -> String {
    super::follow::readable(commit.as_bytes()).chars().take(7).collect()
}

fn summary(left: &Left, since: Duration) -> String {
    let count = |number: usize, noun: &str| {
        format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
    };
    let whom = left.suspects.map_or(count(left.tips, "tip"), |left| count(left, "suspect"));
    // Once a test outlasts the whole estimate, the estimate says nothing.
    let time = left.time.and_then(|time| time.checked_sub(since)).map(clock);
    let belief = left.likeliest.as_ref().map(|(commit, share)| {
        format!("{}% on {}", (share * 100.0).min(99.0) as u8, short(commit))
    });
    let tests = count(left.tests, "test");
    match (is_wide(), belief, time) {
        (true, belief, time) => {
            let belief = belief.map(|belief| format!("{belief}; ")).unwrap_or_default();
            let time = time.map(|time| format!(" and {time}")).unwrap_or_default();
            format!("{belief}{whom}, about {tests}{time} left")
        }
        (false, belief, time) => {
            format!("{}, ~{} left", belief.unwrap_or(whom), time.unwrap_or(tests))
        }
    }
}

fn clock(time: Duration) -> String {
    let seconds = time.as_secs();
    match (seconds / 3600, seconds / 60 % 60, seconds % 60) {
        (0, minutes, seconds) => format!("{minutes}:{seconds:02}"),
        (hours, minutes, seconds) => format!("{hours}:{minutes:02}:{seconds:02}"),
    }
}

struct Line {
    bar: ProgressBar,
    canvas: Canvas,
}

impl Line {
    fn new() -> Self {
        let canvas = Canvas::default();
        let target = ProgressDrawTarget::term_like(Box::new(canvas.clone()));
        Self { bar: ProgressBar::with_draw_target(None, target), canvas }
    }

    fn render(&self, template: &str) -> String {
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|error| unreachable!("{error}"));
        self.bar.set_style(style.progress_chars("=> "));
        self.canvas.text().clear();
        self.bar.force_draw();
        std::mem::take(&mut *self.canvas.text()).trim_end().into()
    }
}

/// Keeps the text that indicatif draws. Its moves of the cursor would erase a test's prompt.
#[derive(Clone, Debug, Default)]
struct Canvas(Arc<Mutex<String>>);

impl Canvas {
    fn text(&self) -> MutexGuard<'_, String> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl TermLike for Canvas {
    fn width(&self) -> u16 {
        screen::columns()
    }

    fn write_str(&self, text: &str) -> io::Result<()> {
        self.text().push_str(text);
        Ok(())
    }

    fn write_line(&self, text: &str) -> io::Result<()> {
        self.write_str(text)
    }

    fn move_cursor_up(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_down(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_right(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_left(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn clear_line(&self) -> io::Result<()> {
        Ok(())
    }

    fn flush(&self) -> io::Result<()> {
        Ok(())
    }
}
