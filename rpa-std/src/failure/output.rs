//! Reads the end of a test's output: its last lines, and its last number.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::LazyLock;

use regex::Regex;

use crate::model::text::{clip, quoted};

/// How much of the output is looked at.
const TAIL_BYTES: u64 = 1 << 20;

fn pattern(text: &str) -> Regex {
    Regex::new(text).unwrap_or_else(|error| unreachable!("{error}"))
}

static COLOUR: LazyLock<Regex> = LazyLock::new(|| pattern(r"\x1b\[[0-9;?]*[ -/]*[@-~]"));
/// Digits inside a word, as in `p99` or `x86`, are no number.
static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?i)(?:(?:^|[\s:=(\[])([-+])|^|[^\w.])((?:[0-9]+(?:[,_][0-9]+)*(?:\.[0-9]+)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|(?:nan|inf|infinity)\b)",
    )
});

fn tail(log: &Path) -> io::Result<String> {
    let (mut file, mut bytes) = (File::open(log)?, vec![]);
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(TAIL_BYTES)))?;
    file.take(TAIL_BYTES).read_to_end(&mut bytes)?;
    Ok(COLOUR.replace_all(&String::from_utf8_lossy(&bytes), "").into())
}

pub fn last_lines(log: &Path, most: usize) -> Vec<String> {
    let text = tail(log).unwrap_or_default();
    let lines = text.split(['\n', '\r']).filter(|line| !line.trim().is_empty());
    let mut lines: Vec<String> =
        lines.rev().take(most).map(|line| clip(line.trim_end(), 200)).collect();
    lines.reverse();
    lines
}

/// The error says why there is none.
pub fn last_number(log: &Path) -> Result<f64, String> {
    parse_last(&tail(log).map_err(|error| format!("its output cannot be read: {error}"))?)
}

fn parse_last(text: &str) -> Result<f64, String> {
    let found = NUMBER.captures_iter(text).last().ok_or("it printed no number")?;
    let (sign, digits) = (found.get(1).map_or("", |sign| sign.as_str()), &found[2]);
    let whole = digits.split(['.', 'e', 'E']).next().unwrap_or_default();
    let is_grouped = !whole.starts_with('0')
        && whole
            .split(',')
            .enumerate()
            .all(|(index, group)| group.len() == 3 || index == 0 && group.len() < 3);
    if whole.contains(',') && !is_grouped {
        return Err(format!(
            "{} may be a fraction or several numbers; print one, with a decimal point",
            quoted(digits)
        ));
    }
    let value = format!("{sign}{}", digits.replace([',', '_'], "")).parse::<f64>();
    value
        .ok()
        .filter(|value| value.is_finite())
        .ok_or_else(|| format!("its last number, {}, is not finite", quoted(digits)))
}

#[cfg(test)]
mod tests {
    use super::parse_last;

    #[test]
    fn the_last_number_is_read_as_people_print_it() {
        for (text, value) in [
            ("warmed up after 3 rounds\nmean: 101.25 ms\n", 101.25),
            ("took 12ms on x86_64, p99", 12.0),
            ("1,234,567.5 ops/s", 1_234_567.5),
            ("delta=-4.5e-3", -0.0045),
            ("run-7", 7.0),
            ("-.5", -0.5),
            ("≈42 µs. Done, for your information.", 42.0),
            ("1 2 3", 3.0),
        ] {
            assert_eq!(parse_last(text), Ok(value), "{text}");
        }
    }

    #[test]
    fn what_is_no_number_says_why() {
        for (text, why) in [
            ("done", "no number"),
            ("3 runs: NaN", "not finite"),
            ("5 runs -inf", "not finite"),
            ("1e999", "not finite"),
            ("12,5 s", "fraction"),
            ("0,125", "fraction"),
        ] {
            assert!(parse_last(text).unwrap_err().contains(why), "{text}");
        }
    }
}
