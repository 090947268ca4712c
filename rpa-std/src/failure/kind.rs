//! Tells what a line of output is, by the habits of common compilers and test runners.

use std::sync::LazyLock;

use regex::bytes::{Regex, RegexBuilder};

use super::words::Words;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// Says that the test of this name failed.
    Test(String),
    /// Says what went wrong.
    Error,
    /// Says only that something did.
    Summary,
    /// A stack frame, or quoted source.
    Trace,
    Plain,
    Warning,
    /// A test that passed, progress, or a line with no words.
    Noise,
}

impl Kind {
    pub fn is_failure(&self) -> bool {
        matches!(self, Self::Test(_) | Self::Error)
    }
}

/// Matches any of the patterns. They are ASCII but for literals, which keeps them quick.
pub fn any_of(patterns: &[&str]) -> Regex {
    let pattern = format!("(?:{})", patterns.join(")|(?:"));
    RegexBuilder::new(&pattern).unicode(false).build().expect("the patterns are valid")
}

/// Words that a failure is likely to hold, and a passing run is not.
pub static ALARM: LazyLock<Regex> = LazyLock::new(|| {
    any_of(&[
        r"(?i)\b(errors?|fail(s|ed|ing|ures?)?|fatal|panic(ked)?|assert(ion)?|exception|abort(ed)?)\b",
        r"(?i)\b((un)?expected|got|mismatch(ed)?|differs?|wrong|incorrect|invalid|corrupt(ed)?|bad)\b",
        r"(?i)\b(unrecogni[sz]ed|unknown|undefined|unsupported|missing|illegal|usage:|denied|refused)",
        r"(?i)\b(cannot|can't|could not|couldn't|unable to|no such|not (ok|found)|(does|did) not)\b",
        r"(?i)\b(segmentation fault|segfault|core dumped|crash(ed)?|killed|timed out|overflow(ed)?)\b",
        r"[a-z](Error|Exception|Failure)\b|Sanitizer:|\bSIG[A-Z]{3,4}\b|No rule to|No module named",
        r"✖|✗|✕|●|(?m:^--- [\w.$]+::)",
    ])
});

/// The one group that matches is the name of a test that failed.
static FAILED_TEST: LazyLock<Regex> = LazyLock::new(|| {
    any_of(&[
        // cargo test and nextest
        r"\btest (\S+)(?: - .*)? \.\.\. FAILED",
        r"---- (\S+) stdout ----",
        r"\bFAIL \[ *[\d.]+s\] .* (\S+)$",
        // pytest and unittest
        r"\b(?:FAILED|ERROR) (\S+\.py::[^\s\[]+)",
        r"(\S+\.py::[^\s\[]+).* (?:FAILED|ERROR)\b",
        r"___ ((?:\w+\.)?test\w*)(?:\[.*\])? ___",
        r"\b(?:FAIL|ERROR): (\w+) \(\w+\.[\w.]+\)",
        r"(\w+) \(\w+\.[\w.]+\) \.\.\. (?:FAIL|ERROR)",
        // go test
        r"--- FAIL: ([^\s/]+)",
        // JUnit: alone, in Maven, in Gradle, and as a list of methods
        r"^\d+\) (\w+)(?:\[.*\])?\([\w.$]+\)",
        r"^(?:\[ERROR\] )?([\w.$]+)\S* +(?:-- )?Time elapsed.*<<< (?:FAILURE|ERROR)",
        r"\w > (.+) FAILED$",
        r"^--- ([\w.$]+::\w+)",
        // GoogleTest and CTest
        r"\[  FAILED  \] (\S+\.\w+)",
        r"\bTest +#\d+: (\S+) \.* *\*\*\*(?:Failed|Exception|Timeout)",
        r"^\s+\d+ - (\S+) \((?:Failed|SEGFAULT|Timeout|(?:Subprocess|Child) aborted|ILLEGAL)\)",
        // C's assert, whose expression is all the name that it has
        r"\bAssertion [`'](.+)' failed",
        r"^Assertion failed: \((.+)\), function ",
        // TAP, node, Jest and Mocha
        r"\bnot ok \d+ +(?:- )?([^#]+)",
        r"^\s*(?:✖|✗|✕|●) (?:.* › )?(.+)",
        r"^ {4,}\d+\) (.+)",
        // Scripts of a project's own
        r"\bFAIL(?:ED)?\]?:? +(?:([\w./-]+)(?:: |$)|(\w*(?:_|[a-z][A-Z])\w*) )",
        r"\bFAIL(?:ED)?\]?:? +(?:[\w.-]+/)+([a-z_-]+\.[a-z]{1,4}) ",
        r"([\w.:/-]*\w) ?(?:\.{3,}|:) *\[?FAIL(?:ED)?\]?$",
        r"(?i)\b(?:test:? ([\w.:-]+)|(test_\w+)):? (?:has )?failed",
    ])
});

/// What [`FAILED_TEST`] can catch that is no test: headings, files of tests, objects and ids.
static NO_TEST: LazyLock<Regex> = LazyLock::new(|| {
    any_of(&[
        r"^(failing tests:|Test suite failed to run|Console|\d+ problems? .*)$",
        r"\.([cm]?[jt]sx?|o|obj)$|^/|\b[a-f]*\d[\da-f]{5,}\b|^[\d\W]*$",
    ])
});

/// How long a test took, where that follows its name.
static DURATION: LazyLock<Regex> = LazyLock::new(|| {
    any_of(&[r"\s+(in |after )?[(\[]?[\d.]+ ?([mun]?s|secs?|seconds?)[)\]]?\s*$"])
});

static NOISE: LazyLock<Regex> = LazyLock::new(|| {
    any_of(&[
        r"(\.\.\.|:) *(ok|OK|passed|PASS|ignored|skipped)\b[^a-zA-Z]*$|\.\.\. (ignored|skipped)",
        r"^\s*(ok\s|PASS\b|--- (PASS|SKIP)|=== [A-Z]+ |✔|✓|# Subtest|\[ +OK \]|\[ RUN +\])",
        r"\b(PASSED|SKIPPED|XFAIL)( |$)|\.\.\. +Passed|# (TODO|SKIP)|expected failure",
        r"^\s*(Compiling|Checking|Downloading|Downloaded|Finished) \S+ (v\d|profile)",
        r"^\s*(CC|CXX|LD|AR) |^(\S*/)?(cc|gcc|g\+\+|c\+\+|clang|clang\+\+) .*-[co] |^\++ ",
        r"^make\S*: (Entering|Leaving)|^checking .*\.\.\. |^\[[ \d/%]+\] (Building|Linking|Built)",
        r"^HEAD is now at |^[\da-f]{7,40} [A-Z]",
    ])
});

static WARNING: LazyLock<Regex> =
    LazyLock::new(|| any_of(&[r"(^|: )warning(\[\w+\])?: |\wWarning: |\bWARN(ING)?\b"]));

static FRAME: LazyLock<Regex> = LazyLock::new(|| {
    any_of(&[r#"^[\s#]*(at \S.*(:\d+|\))|File ".*", line \d|\d+ +0x[\da-f]+ in |\.\.\. \d+ more)"#])
});

static TRACE: LazyLock<Regex> = LazyLock::new(|| {
    any_of(&[
        r"^\s+(\d+: +\S+(::|$)|\S+\.go:\d+( \+0x|$)|--> |= (note|help))|^[\s>]*\d* +\|",
        r"^\S+\.py:\d+: (in |\w+$)|^> {3}|^\s+(self\.assert|assert |raise |throw |def |except |location: )",
        r"^\s{4,}([\w.\[\], ]+ [-+|]?= |(if|elif|for|while|with) .*[:{]$|return\b)",
        r"(^|: )(note|help): |: In (member )?function |^In file included|^\s*test at \S+:\d",
    ])
});

/// The closing words of runners and build tools, which are the same for any failure.
static SUMMARY: LazyLock<Regex> = LazyLock::new(|| {
    any_of(&[
        r"^Hint: |not remade because|ninja: build stopped|ld returned \d",
        r"to rerun pass|could not compile|For more information|process didn't exit successfully",
        r"^FAIL\s+\S+(\s+[\d.]+s|\s+\[\w+ failed\])$|^\s*FAIL +\S+\.[cm]?[jt]sx?\b|Tests run: \d",
        r"Failed to execute goal|\[Help \d\]|Re-run Maven|full stack trace|Execution failed for",
        r"^> Task |What went wrong|^npm (ERR!|error) |ELIFECYCLE|^\s*failureType: |ERR_TEST_FAILURE",
        r"^thread .* panicked at \S+:$|^Traceback \(most|another exception occurred|==ABORTING",
    ])
});

/// What stops a test before it runs: a failed import, collection or compile.
static CANNOT_RUN: LazyLock<Regex> = LazyLock::new(|| {
    any_of(&[
        r"(?i)\b(import|load|compil(e|er|ation)|collect(ion)?|syntax|indentation|link(er|age)?|build|setup)[ _-]?(errors?|fail(ed|ure)|exception)\b",
        r"(?i)\b(errors?|failed|failure|cannot|can't|could not|unable)( [a-z]+){0,3} (import|load|compil|collect|build|locate|resolve)(e|ing)?\b",
        r"(?i)\bno module named|module ?not ?found|\bcannot find (module|package|symbol|crate)|NoClassDefFound|ClassNotFound",
        r"undefined (reference|symbol)|No rule to make|command not found|suite failed to run|Build did NOT complete",
        r"\berror(\[E\d+\]| [A-Z]{2}\d{3,5}):",
        // A compiler gives the column too, where a failed check gives only the line.
        r"^\S+\.((c|cc|cpp|h|hpp|kt|swift|zig|hs):\d+:\d+|(java|scala):[\d:]+): (fatal )?error\b",
    ])
});

pub fn classify(line: &str, words: &Words) -> Kind {
    let bytes = line.as_bytes();
    if NOISE.is_match(bytes) {
        Kind::Noise
    } else if let Some(name) = failed_test(bytes) {
        Kind::Test(name)
    } else if WARNING.is_match(bytes) {
        Kind::Warning
    } else if is_frame(bytes) || TRACE.is_match(bytes) {
        Kind::Trace
    } else if words.count() == 0 {
        Kind::Noise
    } else if words.are_general() || SUMMARY.is_match(bytes) {
        Kind::Summary
    } else if ALARM.is_match(bytes) {
        Kind::Error
    } else {
        Kind::Plain
    }
}

/// A line that counts failed tests shows that they ran, whatever else it says.
pub fn says_it_cannot_run(line: &[u8]) -> bool {
    static COUNTS: LazyLock<Regex> = LazyLock::new(|| any_of(&[r"\d passed, [1-9]\d* failed"]));
    CANNOT_RUN.is_match(line) && !COUNTS.is_match(line)
}

pub fn is_frame(line: &[u8]) -> bool {
    FRAME.is_match(line)
}

/// Which case of the test `name` a line speaks of: its parameters, or its subtest.
pub fn case(line: &str, name: &str) -> Option<Words> {
    line.match_indices(name).find_map(|(start, _)| {
        let rest = &line[start + name.len()..];
        let parameters = rest.strip_prefix('[').and_then(|rest| rest.split(']').next());
        let subtest = rest.strip_prefix('/').filter(|_| line.contains("--- FAIL: "));
        let subtest = subtest.and_then(|rest| rest.split([' ', '/']).next());
        parameters.or(subtest).map(Words::of)
    })
}

/// The name of the test that failed as `line` gives it, with its module or class.
pub fn full_name(line: &str) -> Option<&str> {
    // Folders above the checkout differ from one machine to the next.
    Some(name_in(line.as_bytes())?.trim_start_matches(['.', '/']))
}

fn name_in(line: &[u8]) -> Option<&str> {
    let name = FAILED_TEST.captures(line)?.iter().skip(1).flatten().next()?.as_bytes();
    let end = DURATION.find(name).map_or(name.len(), |duration| duration.start());
    Some(str::from_utf8(&name[..end]).ok()?.trim())
}

/// The name without its module, class or parameters, which runners give in many ways.
fn failed_test(line: &[u8]) -> Option<String> {
    let name = name_in(line)?;
    let is_general = Words::of(&name.replace('/', " ")).are_general()
        && !name.contains(|c: char| c.is_ascii_digit());
    if is_general || NO_TEST.is_match(name.as_bytes()) {
        return None;
    } else if name.contains(' ') {
        return Some(name.into());
    }
    let name = name.split(['(', '[']).next()?.rsplit(':').next()?;
    // What follows a dot is a method, unless it is as short as a file's ending.
    let method = name.rsplit_once('.').map(|(_, last)| last).filter(|last| last.len() > 4);
    Some(method.unwrap_or(name).into()).filter(|name: &String| !name.is_empty())
}
