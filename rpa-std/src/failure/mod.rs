//! What a test's output says about how it failed.

mod compare;
mod kind;
pub mod output;
mod reader;
mod stream;
#[cfg(test)]
mod tests;
mod words;

use std::collections::HashSet;
use std::io::{self, Read};

pub use compare::differs;
use kind::Kind;
pub use stream::matches;
use words::Words;

const KEY_LINES: usize = 5;
const TEXT_BYTES: usize = 64 * 1024;

/// The distinct lines of one run's output that may bear on a failure. Its size is bounded.
#[derive(Clone, Debug, Default)]
pub struct Digest {
    /// In the order of their first appearance.
    lines: Vec<Line>,
    /// There were too many failures to keep, so the lack of one proves nothing.
    is_partial: bool,
}

#[derive(Clone, Debug)]
struct Line {
    text: String,
    kind: Kind,
    words: Words,
    /// Equal for lines that differ only in noise.
    key: u64,
    /// Orders the lines by their last appearance.
    last_seen: usize,
    /// It comes just after a failure, and so may be the rest of the message.
    is_detail: bool,
}

impl Digest {
    pub fn read(output: impl Read) -> io::Result<Self> {
        reader::read(output)
    }

    /// A few lines that tell a person what the failure is. They hold no control characters.
    pub fn key_lines(&self, passing: &[Digest]) -> Vec<String> {
        let lines = self.without(passing);
        let mut chosen = HashSet::new();
        // Names of tests must leave room for what went wrong, and the reverse.
        for (tests, errors) in [(2, 3), (KEY_LINES, KEY_LINES)] {
            let tests = lines.iter().filter(|line| line.test().is_some()).take(tests);
            let errors = lines.iter().filter(|line| line.kind == Kind::Error).take(errors);
            for line in tests.chain(errors) {
                chosen.extend((chosen.len() < KEY_LINES).then_some(line.key));
            }
        }
        if chosen.is_empty() {
            chosen.extend(ending(&lines).map(|line| line.key));
        } else {
            let details = lines.iter().filter(|line| line.is_detail && line.kind == Kind::Plain);
            chosen.extend(details.take((KEY_LINES - chosen.len()).min(2)).map(|line| line.key));
        }
        let shown = lines.iter().filter(|line| chosen.contains(&line.key));
        shown.map(|line| line.text.trim().replace('\t', " ")).collect()
    }

    /// The failures with their messages and traces, less progress, warnings and tests that passed.
    pub fn text(&self) -> String {
        let mut lines = self.without(&[]);
        if lines.iter().any(|line| line.kind.is_failure()) {
            lines.retain(|line| line.kind != Kind::Plain || line.is_detail);
        } else {
            lines = ending(&lines).collect();
            lines.reverse();
        }
        let mut text = String::new();
        for line in lines {
            if text.len() + line.text.len() >= TEXT_BYTES {
                break;
            }
            text.extend([&line.text, "\n"]);
        }
        text
    }

    /// The lines that no passing run printed.
    fn without(&self, passing: &[Digest]) -> Vec<&Line> {
        let usual: HashSet<u64> =
            passing.iter().flat_map(|run| &run.lines).map(|line| line.key).collect();
        self.lines.iter().filter(|line| !usual.contains(&line.key)).collect()
    }
}

impl Line {
    fn test(&self) -> Option<&str> {
        match &self.kind {
            Kind::Test(name) => Some(name),
            _ => None,
        }
    }
}

/// The last lines, last first: where a failure is when no word gives it away.
fn ending<'a>(lines: &[&'a Line]) -> impl Iterator<Item = &'a Line> + use<'a> {
    let mut lines = lines.to_vec();
    lines.retain(|line| line.kind != Kind::Trace);
    lines.sort_by_key(|line| line.last_seen);
    lines.into_iter().rev().take(3)
}
