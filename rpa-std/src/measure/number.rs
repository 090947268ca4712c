//! Finds the numbers in a line, each with the unit that follows it.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

use super::unit::Unit;
use crate::model::pattern::pattern;
use crate::model::text::quoted;

/// Digits inside a word, as in `p99` or `x86`, are no number.
static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
    pattern(&[
        r"(?i)(?:(?:^|[\s:=(\[])([-+−])|^|[^\w.])((?:[0-9]+(?:[,_][0-9]+)*(?:\.[0-9]+)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|(?:nan|inf|infinity)\b)",
    ])
});
static UNIT: LazyLock<Regex> =
    LazyLock::new(|| pattern(&[r"^[ \u{a0}\u{202f}]{0,2}(?:(%)|((?:[kKMGT] )?\pL*/\pL+|\pL+)\b)"]));
/// Hours, minutes and seconds, as in `1m2.5s`, `1h 5min`, `1:02:03`, `1:02 h` and `1:02.50`.
static DURATIONS: LazyLock<[Regex; 6]> = LazyLock::new(|| {
    [
        r"^(?:(\d+) ?h ?)?(\d+) ?m(?:in)? ?(\d+(?:[.,]\d+)?) ?s\b",
        r"^(\d+) ?h ?(\d+) ?m(?:in)?\b",
        r"^(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)",
        r"^(\d+):([0-5]\d) ?h\b",
        r"^()(\d+):([0-5]\d(?:\.\d+|\b))(?: ?min\b)?",
        r"^()(\d+) minutes?,? (\d+(?:\.\d+)?) seconds?\b",
    ]
    .map(|text| pattern(&[&text.replace(r"\d", "[0-9]")]))
});

#[derive(Clone, Debug)]
pub struct Number {
    /// Where it stands in its line, with its sign and its unit.
    pub span: Range<usize>,
    /// Where its last digit ends.
    pub digits_end: usize,
    /// The error says why it cannot be used.
    pub value: Result<f64, String>,
    /// Empty if it has none.
    pub unit: String,
}

/// The numbers in `line` from the byte `start` on, which is taken for the start of a word.
pub fn numbers(line: &str, start: usize) -> impl Iterator<Item = Number> {
    let (text, mut next) = (&line[start..], 0);
    std::iter::from_fn(move || {
        let found = NUMBER.captures_at(text, next)?;
        let (sign, digits) = (found.get(1), found.get(2)?);
        let (value, digits_end, unit, end) = match duration(&text[digits.start()..]) {
            Some((seconds, length)) => {
                (Ok(seconds), digits.start() + length, "s", digits.start() + length)
            }
            None => {
                let (unit, length) = unit_at(&text[digits.end()..]).unwrap_or_default();
                (value_of(digits.as_str()), digits.end(), unit, digits.end() + length)
            }
        };
        next = end;
        let is_negative = sign.is_some_and(|sign| sign.as_str() != "+");
        Some(Number {
            span: start + sign.unwrap_or(digits).start()..start + end,
            digits_end: start + digits_end,
            value: value.map(|value| if is_negative { -value } else { value }),
            unit: unit.into(),
        })
    })
}

/// The seconds of the duration that `text` begins with, and its length.
fn duration(text: &str) -> Option<(f64, usize)> {
    let found = DURATIONS.iter().find_map(|form| form.captures(text))?;
    let value = |part: regex::Match<'_>| part.as_str().replace(',', ".").parse().ok();
    let part = |index| found.get(index).and_then(value).unwrap_or(0.0);
    let seconds: f64 = 3600.0 * part(1) + 60.0 * part(2) + part(3);
    seconds.is_finite().then(|| (seconds, found[0].len()))
}

/// The unit that `text` begins with, and where it ends.
fn unit_at(text: &str) -> Option<(&str, usize)> {
    let found = UNIT.captures(text)?;
    let unit = found.get(1).or(found.get(2))?;
    // In `avg=5 min=3` and `avg: 5 min: 3`, the word belongs to the next number.
    let is_label = unit.start() > 0 && text[unit.end()..].starts_with(['=', ':']);
    (!is_label && Unit::parse(unit.as_str()).is_some()).then(|| (unit.as_str(), unit.end()))
}

fn value_of(digits: &str) -> Result<f64, String> {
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
    let value = digits.replace([',', '_'], "").parse::<f64>();
    value
        .ok()
        .filter(|value| value.is_finite())
        .ok_or_else(|| format!("its number, {}, is not finite", quoted(digits)))
}
