//! What one line of output states, with its noise masked. The strict comparison goes by these.

use std::sync::LazyLock;

use regex::Regex;

use super::words::{Words, hash};
use crate::model::pattern::pattern;

/// What differs between two runs of the same failure, whatever prints it.
static NOISE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(&[
        // Folders, and the names of temporary files.
        r#"[^\s'"(\[=]*[/\\]"#,
        r"\btmp[\w.-]+",
        // Dates, times and durations.
        r"\b\d{4}-\d\d-\d\d|\d+:\d\d[:.]\d\d[\d.,]*",
        r"\b(Mon|Tue|Wed|Thu|Fri|Sat|Sun|Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)\b( +\d+)?",
        r"\d[\d.]* ?([nµum]?s|secs?|(milli)?seconds?|min)\b",
        // The size of the suite.
        r"(?i:tests|assertions|examples): \d+|\d+ (?i:tests|assertions|examples|runs|passed)\b(: \d+)?",
        r"^1\.\.\d+$",
        // Addresses and ids.
        r"0x[0-9a-fA-F]+|\b[0-9a-f]*\d[0-9a-f]{6,}\b|\b[0-9a-f]{6,}\d[0-9a-f]*\b",
        r"==\d+==|(?i:pid|process|thread|port|seed)\W{0,2}\d\w*|' \(\d+\)",
        // Line numbers, and the numbers of a list.
        r"\w:\d+(:\d+)?|(?i:line) \d+|\w\(\d+(,\d+)?\)|^\s*(not ok \d+|\d+([).]| -)) ",
    ])
});

/// A line that only gives a value, or one side of a difference.
static VALUE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(&[
        r"^(E )?\s*([-+?<>] |[-+][^-+]|@@ )",
        r"^(E )?\s*(?i:expected|actual|got|want|wanted|received|left|right|but was|found|diff)\s*:",
    ])
});
static EMPTY: LazyLock<Regex> = LazyLock::new(|| pattern(&[r#"(^|[\s=:(,])(''|""|\[\]|\{\})"#]));

/// The signs by which some runners alone tell a test that failed from one that passed.
static MARK: LazyLock<Regex> = LazyLock::new(|| pattern(&[r"\[[-+!EFX]\]|[✔✓√✅✘✗✖×❌]"]));
static FAILED: LazyLock<Regex> = LazyLock::new(|| pattern(&[r"\bFAIL(ED)?\b|\bFailed\b"]));
static QUOTED_NAME: LazyLock<Regex> =
    LazyLock::new(|| pattern(&[r#"\B['"`][\w .:-]+['"`] (?i:failed)"#]));
static QUOTED: LazyLock<Regex> = LazyLock::new(|| pattern(&[r#"\B['"`][\w .:-]+['"`]\B"#]));
/// A relative path with no line number.
static PATH: LazyLock<Regex> = LazyLock::new(|| pattern(&[r"^[A-Za-z][\w.-]*(/[\w.-]+)+$"]));

/// The part that a line plays in a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It names a test that failed.
    Test,
    /// It says what went wrong.
    Error,
    /// It goes on from an error, with values.
    Value,
    /// It says which module, file or case failed.
    Place,
    /// It comes just after a failure, and is the message if no line says what went wrong.
    Detail,
    /// It is a runner's own remark. All that matters is whether passing runs make it too.
    Remark,
    /// It is nothing that is known, but may be the failure all the same.
    Plain,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub role: Role,
    /// Equal for lines with the same words, and values of the same kind.
    pub message: u64,
    /// Equal for lines that differ only in noise.
    pub details: u64,
    /// The key of the failing test that was named last before it.
    pub test: Option<u64>,
    /// It is indented, so it may only go on from a line further up.
    pub is_indented: bool,
    /// Counts the lines that were kept, up to its last appearance.
    pub place: usize,
}

pub fn is_value(line: &str) -> bool {
    VALUE.is_match(line) && !FAILED.is_match(line)
}

/// What `line` says has failed. Elsewhere a path is noise and a quotation is a value, but here they
/// are names.
pub fn failed_names<'a>(line: &'a str, words: &Words) -> Vec<&'a str> {
    let is_made_up = |path: &str| path.split('/').any(|part| NOISE.is_match(part));
    let tokens = line.split_whitespace().filter(|_| FAILED.is_match(line));
    // A line that says only that something failed has no value to quote.
    let is_bare = words.are_general() && FAILED.is_match(line);
    let quoted = if is_bare { &QUOTED } else { &QUOTED_NAME }.find(line).map(|name| name.as_str());
    let names = tokens.filter(|token| PATH.is_match(token)).chain(quoted);
    names.filter(|name| !is_made_up(name)).collect()
}

impl Statement {
    pub fn new(text: &str, words: &Words, role: Role, test: Option<u64>, place: usize) -> Self {
        let masked = NOISE.replace_all(text, " ");
        let names = failed_names(text, words);
        let details = hash((masked.split_whitespace().collect::<Vec<_>>(), &names));
        let marks: Vec<&str> = MARK.find_iter(text).map(|mark| mark.as_str()).collect();
        Self {
            role,
            message: hash((words, EMPTY.is_match(text), names, marks)),
            details,
            test,
            is_indented: text.starts_with(char::is_whitespace),
            place,
        }
    }
}
