//! Boils output down to a [`Digest`]. Both ends are read whole, and the middle is skimmed.

use std::collections::{HashMap, HashSet, VecDeque};
use std::io::{self, Read};
use std::sync::LazyLock;

use regex::Regex;

use super::digest::{Digest, Line};
use super::junit::Report;
use super::kind::{
    ALARM, Kind, LACKS_NAME, case, classify, full_name, is_frame, says_it_cannot_run,
};
use super::statement::{self, Role, Statement};
use super::stream::Blocks;
use super::words::{Words, hash};
use crate::model::pattern::pattern;

/// How many blocks at each end are read whole.
const END_BLOCKS: usize = 2;
const LINE_BYTES: usize = 400;
/// Binary output holds shorter runs of text by chance.
const SHORTEST_RUN: usize = 16;
/// How many lines after a failure may be its message, and how many its trace.
const DETAIL_LINES: usize = 3;
const TRACE_LINES: usize = 20;
/// These bound memory, and the time that skimming and comparing take.
const MOST_FAILURES: usize = 2000;
const MOST_SKIMMED: usize = 200_000;
const MOST_STATEMENTS: usize = 20_000;

/// What CI services and container builds put before each line.
static STAMP: LazyLock<Regex> = LazyLock::new(|| {
    let job = r"[^\t]+\t[^\t]+\t";
    let time = r"\[?([0-9]{4}-[0-9-]{5}[T ])?[0-9]{2}:[0-9]{2}:[0-9]{2}[0-9.,:+-]*Z?\]?";
    pattern(&[&format!(r"^\u{{feff}}?(({job})?{time}( [0-9]{{2}}[OE])?|#[0-9]+ [0-9.]+)( |$)")])
});

pub fn read(output: impl Read) -> io::Result<Digest> {
    let (mut blocks, mut reader) = (Blocks::new(output), Reader::default());
    for _ in 0..END_BLOCKS {
        reader.read_whole(&blocks.read()?.unwrap_or_default());
    }
    let mut last = VecDeque::new();
    while let Some(block) = blocks.read()? {
        last.push_back(block);
        if last.len() > END_BLOCKS {
            reader.skim(&last.pop_front().unwrap_or_default());
        }
    }
    last.iter().for_each(|block| reader.read_whole(block));
    Ok(reader.finish())
}

pub fn read_report(report: &Report) -> Digest {
    let mut reader = Reader { names_are_given: true, ..Reader::default() };
    for (name, message, text) in &report.failures {
        let heading = legible(format!("FAILED {name}").as_bytes());
        reader.add_as(&heading, Kind::Test(name.clone()), Some(name));
        let mut lines = message.lines().chain(text.lines()).filter(|line| !line.trim().is_empty());
        // Whatever its words, the message is what went wrong.
        if let Some(first) = lines.next() {
            reader.add_as(&legible(excerpt(first.as_bytes())), Kind::Error, None);
        }
        reader.is_quoting = true;
        lines.for_each(|line| reader.add(line.as_bytes()));
    }
    reader.finish()
}

#[derive(Default)]
struct Reader {
    digest: Digest,
    /// Where each key's line is in the digest.
    places: HashMap<u64, usize>,
    /// The shapes of the skimmed lines that need no second look.
    shapes: HashSet<u64>,
    lines: usize,
    skimmed: usize,
    failures: usize,
    details_left: usize,
    /// Some line has told of a failure.
    has_failed: bool,
    is_in_warning: bool,
    is_after_panic: bool,
    /// Indented lines are quoted source, as in pytest's tracebacks.
    is_quoting: bool,
    is_after_frame: bool,
    is_after_label: bool,
    /// The lines since the last error go on with its message.
    is_in_message: bool,
    /// The key of the failing test that was named last.
    owner: Option<u64>,
    /// Where each statement is in the digest.
    stated: HashMap<(u64, Option<u64>), usize>,
    /// A report names the tests, so no line of a message does.
    names_are_given: bool,
}

impl Reader {
    fn read_whole(&mut self, block: &[u8]) {
        let shortest = if block.contains(&0) { SHORTEST_RUN } else { 1 };
        let lines = block.split(is_line_end);
        lines
            .filter(|line| line.len() >= shortest || ALARM.is_match(line))
            .for_each(|line| self.add(line));
    }

    /// Reads only the lines with a word of alarm, and those that follow a new failure.
    fn skim(&mut self, mut block: &[u8]) {
        while !self.digest.is_partial
            && let Some(alarm) = ALARM.find(block)
        {
            let start = memchr::memrchr3(b'\n', b'\r', 0, &block[..alarm.start()]);
            let (line, rest) = first_line(&block[start.map_or(0, |end| end + 1)..]);
            block = rest;
            let shape = shape(line);
            if self.shapes.contains(&shape) {
                continue;
            }
            let known = self.digest.lines.len();
            self.skimmed += 1;
            self.digest.is_partial |= self.skimmed > MOST_SKIMMED;
            (self.details_left, self.is_after_panic) = (0, false);
            self.add(line);
            let new = self.digest.lines.get(known);
            // Tests may differ in a number alone, and panics in their next line.
            if new.and_then(Line::test).is_none() && !self.is_after_panic {
                self.shapes.insert(shape);
            }
            let has_trace = new.is_some_and(|line| line.kind.is_failure());
            for _ in 0..if has_trace { TRACE_LINES } else { usize::from(self.is_after_panic) } {
                let (line, rest) = first_line(block);
                self.add(line);
                block = rest;
            }
        }
        (self.details_left, self.is_after_panic) = (0, false);
    }

    fn add(&mut self, line: &[u8]) {
        let text = legible(excerpt(line));
        let text = text[STAMP.find(&text).map_or(0, |stamp| stamp.end())..].trim_end();
        if text.is_empty() {
            self.is_in_message = false;
            return;
        }
        let kind = match classify(text, &Words::of(text)) {
            _ if self.is_quoted_source(text) => Kind::Trace,
            Kind::Test(_) if self.names_are_given => Kind::Error,
            // Rust gives a panic's message on the next line.
            Kind::Plain if self.is_after_panic => Kind::Error,
            kind => kind,
        };
        self.is_after_panic = text.contains("panicked at") && text.ends_with(':');
        let name = full_name(text).filter(|_| matches!(kind, Kind::Test(_)));
        self.add_as(text, kind, name);
    }

    fn is_quoted_source(&mut self, text: &str) -> bool {
        let is_indented = text.starts_with("    ");
        let follows_frame =
            std::mem::replace(&mut self.is_after_frame, text.trim_start().starts_with("File \""));
        if text.starts_with("___") && text.ends_with("___") || text.starts_with("_ _ _") {
            self.is_quoting = true;
        } else if text.starts_with("---") || text.starts_with("===") {
            self.is_quoting = false;
        }
        // pytest also lists a frame's arguments, as `name = value`.
        let is_argument = text.split_once(" = ").is_some_and(|(name, _)| !name.contains(' '));
        is_indented && follows_frame || self.is_quoting && (is_indented || is_argument)
    }

    fn add_as(&mut self, text: &str, kind: Kind, name: Option<&str>) {
        let words = Words::of(text);
        self.is_in_warning = kind == Kind::Warning || self.is_in_warning && kind == Kind::Trace;
        let is_detail = self.details_left > 0;
        self.details_left = match kind {
            Kind::Test(_) | Kind::Error => DETAIL_LINES,
            Kind::Plain | Kind::Summary => self.details_left.saturating_sub(1),
            _ => 0,
        };
        let is_alarm = kind.is_failure() || kind == Kind::Summary;
        self.digest.could_not_run |= is_alarm && says_it_cannot_run(text.as_bytes());
        self.digest.lacks_name |= is_alarm && LACKS_NAME.is_match(text.as_bytes());
        let has_label = std::mem::replace(&mut self.is_after_label, text.ends_with(':'));
        let may_be_value = is_detail || has_label && self.failures > 0;
        let key = match &kind {
            _ if self.is_in_warning => return,
            Kind::Noise if self.is_in_message || may_be_value && words.count() == 0 => {
                return self.state(text, &words, Role::Value);
            }
            Kind::Noise | Kind::Warning => return,
            Kind::Test(name) => hash((name, case(text, name))),
            Kind::Trace => hash(text),
            Kind::Error | Kind::Summary | Kind::Plain => hash((&kind, &words)),
        };
        let goes_on = std::mem::replace(&mut self.is_in_message, false);
        match (&kind, name) {
            (Kind::Test(_), Some(name)) => self.name_test(name, key, text, &words),
            // With no test to go by, two errors may differ only in where they were raised.
            (Kind::Trace, _) if goes_on && self.owner.is_none() && is_frame(text.as_bytes()) => {
                self.state(text, &words, Role::Value);
                self.is_in_message = false;
            }
            (Kind::Trace, _) => {}
            // It may stand before or after the file's tests, so it belongs to none of them.
            (Kind::Summary, _) if !statement::failed_names(text, &words).is_empty() => {
                let owner = self.owner.take();
                self.state(text, &words, Role::Place);
                self.owner = owner;
            }
            // pytest marks each line of one message with an E.
            _ if statement::is_value(text) || goes_on && text.starts_with("E ") => {
                self.state(text, &words, Role::Value)
            }
            (Kind::Error, _) => self.state(text, &words, Role::Error),
            (Kind::Plain, _) if text.starts_with("E ") => self.state(text, &words, Role::Error),
            (Kind::Plain, _) if is_detail => self.state(text, &words, Role::Detail),
            (Kind::Plain, _) => self.state(text, &words, Role::Plain),
            // The words of `result: 12` say nothing, but its number may.
            (Kind::Summary, _) if !ALARM.is_match(text.as_bytes()) => {
                self.state(text, &words, if is_detail { Role::Detail } else { Role::Remark })
            }
            _ => {}
        }
        let (last_seen, owner) = (self.lines, self.owner);
        self.keep(Line { text: text.into(), kind, words, key, owner, last_seen, is_detail });
    }

    /// The name is one statement. The rest of its line, which often has the message, is another.
    fn name_test(&mut self, name: &str, key: u64, text: &str, words: &Words) {
        self.owner = Some(key);
        let tests = &mut self.digest.tests;
        if tests.len() < MOST_FAILURES
            && !tests.iter().any(|known| known.1 == key && known.0 == name)
        {
            tests.push((name.into(), key));
        }
        let message = text.split_once(name).and_then(|(_, rest)| rest.split_once([':', '-']));
        match message.map(|(_, message)| (message, Words::of(message))) {
            // One that was cut to fit the terminal is given in full elsewhere.
            _ if text.ends_with("...") => self.state(text, words, Role::Plain),
            Some((message, words)) if words.count() > 0 => self.state(message, &words, Role::Error),
            _ => self.state(text, words, Role::Place),
        }
        self.is_in_message = false;
    }

    fn state(&mut self, text: &str, words: &Words, role: Role) {
        self.is_in_message = matches!(role, Role::Error | Role::Value);
        let statement = Statement::new(text, words, role, self.owner, self.lines);
        self.has_failed |= !matches!(role, Role::Plain | Role::Remark);
        if role == Role::Plain && !self.has_failed {
            self.digest.heading = Some(statement.message);
        }
        let (statements, key) = (&mut self.digest.statements, (statement.details, self.owner));
        match self.stated.get(&key) {
            Some(&place) => statements[place].place = self.lines,
            None if statements.len() < MOST_STATEMENTS => {
                self.stated.insert(key, statements.len());
                statements.push(statement);
            }
            None => {}
        }
    }

    /// A runner may name one test in several ways, of which the longest is its full name.
    fn finish(mut self) -> Digest {
        let all = std::mem::take(&mut self.digest.tests);
        for (name, key) in &all {
            let last_part = |name: &'_ str| name.replace("::", ".");
            let is_longer = |(other, its): &(String, u64)| {
                its == key
                    && other != name
                    && last_part(other).ends_with(&last_part(name))
                    && other.len() > name.len()
            };
            if !all.iter().any(is_longer) {
                let (message, place) = (
                    hash(name),
                    self.places.get(key).map_or(0, |&line| self.digest.lines[line].last_seen),
                );
                self.digest.statements.push(Statement {
                    role: Role::Test,
                    message,
                    details: message,
                    test: Some(*key),
                    is_indented: false,
                    place,
                });
                self.digest.tests.push((name.clone(), *key));
            }
        }
        self.digest
    }

    fn keep(&mut self, line: Line) {
        self.lines += 1;
        if let Some(&place) = self.places.get(&line.key) {
            let known = &mut self.digest.lines[place];
            known.last_seen = line.last_seen;
            // A runner's closing list often gives the file and the message too.
            if line.test().is_some() && line.words.count() > known.words.count() {
                *known = line;
            }
            return;
        }
        self.failures += usize::from(line.kind.is_failure());
        self.digest.is_partial |= self.failures > MOST_FAILURES;
        if !self.digest.is_partial {
            self.places.insert(line.key, self.digest.lines.len());
            self.digest.lines.push(line);
        }
    }
}

fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r' | 0)
}

fn first_line(block: &[u8]) -> (&[u8], &[u8]) {
    match memchr::memchr3(b'\n', b'\r', 0, block) {
        Some(end) => (&block[..end], &block[end + 1..]),
        None => (block, &[]),
    }
}

/// The start of a long line, or the part around its first word of alarm.
fn excerpt(line: &[u8]) -> &[u8] {
    if line.len() <= LINE_BYTES {
        return line;
    }
    let alarm = ALARM.find(line).map_or(0, |alarm| alarm.start());
    let rest = &line[alarm.saturating_sub(LINE_BYTES / 2)..];
    &rest[..rest.len().min(LINE_BYTES)]
}

/// A quick hash that numbers and hexadecimal ids do not change.
fn shape(line: &[u8]) -> u64 {
    let letters = excerpt(line).iter().filter(|byte| !byte.is_ascii_hexdigit());
    letters.fold(0, |hash: u64, &byte| hash.wrapping_mul(31).wrapping_add(byte.into()))
}

/// The line as text. Of binary output, only a long enough run of text at its end is kept.
fn legible(line: &[u8]) -> String {
    let is_junk = |c: char| c == char::REPLACEMENT_CHARACTER || c.is_control() && c != '\t';
    let text = String::from_utf8_lossy(line);
    if text.matches(is_junk).count() * 10 <= line.len() {
        return text.replace(is_junk, "");
    }
    text.rsplit(is_junk).next().filter(|run| run.len() >= SHORTEST_RUN).unwrap_or("").into()
}
