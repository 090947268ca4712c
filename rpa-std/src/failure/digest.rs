//! The lines of one run's output that may bear on its failure.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::junit::Report;
use super::kind::Kind;
use super::reader;
use super::statement::{Role, Statement};
use super::words::{Words, hash};

const KEY_LINES: usize = 5;
pub const TEXT_BYTES: usize = 64 * 1024;

/// The distinct lines of one run's output that may bear on a failure. Its size is bounded.
#[derive(Clone, Debug, Default)]
pub struct Digest {
    /// In the order of their first appearance.
    pub(super) lines: Vec<Line>,
    /// As `lines`, but told apart by their values too, and without traces and summaries.
    pub(super) statements: Vec<Statement>,
    /// The full name of each test that failed, with the key of its line.
    pub(super) tests: Vec<(String, u64)>,
    /// The message of the last plain line before the first failure. Some runners name a test or
    /// its file only there.
    pub(super) heading: Option<u64>,
    /// Something could not be imported, collected or compiled.
    pub(super) could_not_run: bool,
    /// The test uses a name that does not exist.
    pub(super) lacks_name: bool,
    /// There were too many failures to keep, so the lack of one proves nothing.
    pub(super) is_partial: bool,
}

#[derive(Clone, Debug)]
pub struct Line {
    pub text: String,
    pub kind: Kind,
    pub words: Words,
    /// Equal for lines that differ only in noise.
    pub key: u64,
    /// The key of the failing test that was named last before it.
    pub owner: Option<u64>,
    /// Orders the lines by their last appearance.
    pub last_seen: usize,
    /// It comes just after a failure, and so may be the rest of the message.
    pub is_detail: bool,
}

impl Digest {
    pub fn read(output: impl Read) -> io::Result<Self> {
        reader::read(output)
    }

    /// A log that cannot be read counts as silent.
    pub fn of_file(log: &Path) -> Self {
        File::open(log).and_then(Self::read).unwrap_or_default()
    }

    pub(super) fn of_report(report: &Report) -> Self {
        reader::read_report(report)
    }

    /// Each failing test's full name, with the lines that belong to it.
    pub(super) fn by_test(&self) -> Vec<(String, Self)> {
        let share = |(name, key): &(String, u64)| {
            let is_own = |one: &&Statement| {
                one.test == Some(*key) && (one.role != Role::Test || one.message == hash(name))
            };
            let lines =
                self.lines.iter().filter(|line| line.owner == Some(*key)).cloned().collect();
            let statements = self.statements.iter().filter(is_own).cloned().collect();
            (name.clone(), Self { lines, statements, tests: vec![], heading: None, ..*self })
        };
        self.tests.iter().map(share).collect()
    }

    /// The one line that best says what went wrong.
    pub fn headline(&self) -> Option<String> {
        let error = self.lines.iter().find(|line| line.kind == Kind::Error);
        error.map(|line| line.text.trim().replace('\t', " ")).or_else(|| self.key_lines(&[]).pop())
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
            // What is indented goes on from a message further up, as the frames of a trace do.
            let mut outer = lines.clone();
            outer.retain(|line| !line.text.starts_with(char::is_whitespace));
            chosen.extend(
                ending(if outer.is_empty() { &lines } else { &outer }).map(|line| line.key),
            );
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
    pub(super) fn without(&self, passing: &[Digest]) -> Vec<&Line> {
        let usual: HashSet<u64> =
            passing.iter().flat_map(|run| &run.lines).map(|line| line.key).collect();
        self.lines.iter().filter(|line| !usual.contains(&line.key)).collect()
    }
}

impl Line {
    pub fn test(&self) -> Option<&str> {
        match &self.kind {
            Kind::Test(name) => Some(name),
            _ => None,
        }
    }
}

/// The last lines, last first: where a failure is when no word gives it away.
pub fn ending<'a>(lines: &[&'a Line]) -> impl Iterator<Item = &'a Line> + use<'a> {
    let mut lines = lines.to_vec();
    lines.retain(|line| line.kind != Kind::Trace);
    lines.sort_by_key(|line| line.last_seen);
    lines.into_iter().rev().take(3)
}
