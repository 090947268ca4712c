//! Compares the outputs of two commits, for a number that says more than their last one and the
//! pattern that picks it.

use std::cmp::Reverse;
use std::collections::HashMap;

use regex::bytes::Regex;

use super::number::{Number, numbers};
use super::pick::Output;
use super::unit::Unit;
use crate::model::reading::Quantity;

/// Only the end of a longer output is compared.
const MOST_LINES: usize = 2000;
/// A number clearly moves if its two ranges are this many times their width apart,
const CLEAR_GAP: f64 = 1.0;
/// and it changes by this share. Among many numbers, some are a little apart by chance.
const LEAST_CHANGE: f64 = 0.1;
/// No more numbers than this are tried for a pattern.
const MOST_TRIED: usize = 8;

/// The same in every run: the line without its numbers, how many such lines follow it, and which
/// of its numbers this is.
type Key = (String, usize, usize);
/// Each number of a run, with the index of its line.
type Run = HashMap<Key, (usize, Number)>;

/// The number that was found, as the first run of each commit has it.
pub struct Moving {
    pub places: [(usize, Number); 2],
    pub pattern: String,
}

/// `outputs` are those of the older commit and of the tip, and `taken` their last numbers.
pub fn find(outputs: &[Vec<Output<'_>>; 2], taken: [Vec<f64>; 2]) -> Option<Moving> {
    let taken = Shift::of(taken)?;
    if taken.is_clear() {
        return None;
    }
    let runs = outputs.each_ref().map(|side| side.iter().map(by_key).collect::<Vec<_>>());
    let mut moving = vec![];
    for (key, (index, number)) in runs[1].first()? {
        let unit = Unit::parse(&number.unit)?;
        let value = |run: &Run| {
            let (_, own) = run.get(key)?;
            Unit::parse(&own.unit)?.convert(own.value.clone().ok()?, unit)
        };
        let [old, new] = runs.each_ref().map(|side| side.iter().map(value).collect());
        let shift = Option::zip(old, new).and_then(|(old, new)| Shift::of([old, new]));
        // A last number that changes as much is only noisier.
        if let Some(shift) = shift.filter(|one| one.is_clear() && one.share > 2.0 * taken.share) {
            let is_bare = unit.quantity() == Quantity::Other;
            moving.push((key, is_bare, shift.share, (*index, number.span.start)));
        }
    }
    // A measurement says more than a count, and tools print their main figure first.
    let greatest = moving.iter().filter(|one| !one.1).map(|one| one.2).fold(0.0, f64::max);
    moving.sort_by_key(|&(_, is_bare, share, place)| (is_bare, share < greatest / 2.0, place));
    moving.into_iter().take(MOST_TRIED).find_map(|(key, ..)| {
        let places = runs.each_ref().map(|side| side[0][key].clone());
        let all: Vec<_> = outputs.iter().flatten().zip(runs.iter().flatten()).collect();
        Some(Moving { places, pattern: pattern_for(key, &all)? })
    })
}

/// A pattern for a time, size or rate that both `outputs` have: the first in the last such line.
pub fn in_both(outputs: &[Output<'_>; 2]) -> Option<String> {
    let runs = outputs.each_ref().map(by_key);
    let quantity = |run: &Run, key: &Key| Some(Unit::parse(&run.get(key)?.1.unit)?.quantity());
    let is_shared = |key: &&Key| {
        let [first, second] = runs.each_ref().map(|run| quantity(run, key));
        first == second && first.is_some_and(|quantity| quantity != Quantity::Other)
    };
    let key =
        runs[0].keys().filter(is_shared).max_by_key(|&key| (runs[0][key].0, Reverse(key.2)))?;
    pattern_for(key, &Vec::from_iter(outputs.iter().zip(&runs)))
}

/// The shortest pattern that picks the number of `key` in every run. They must all have it.
fn pattern_for(key: &Key, runs: &[(&Output<'_>, &Run)]) -> Option<String> {
    let picks_it = |pattern: &String| {
        let Ok(regex) = Regex::new(pattern) else { return false };
        runs.iter().all(|(output, run)| {
            let (index, number) = &run[key];
            output
                .pick(Some(&regex))
                .is_some_and(|(at, one)| at == *index && one.span == number.span)
        })
    };
    let (output, run) = runs.last()?;
    patterns(output.lines[run[key].0], key.2).find(picks_it)
}

struct Shift {
    /// The change of the median, as a share of the greater one.
    share: f64,
    /// The gap between the two ranges is wide.
    is_apart: bool,
}

impl Shift {
    fn of(sides: [Vec<f64>; 2]) -> Option<Self> {
        let [old, new] = sides.map(|mut values| {
            values.sort_by(f64::total_cmp);
            let (last, outliers) = (values.len().checked_sub(1)?, values.len() / 4);
            Some([outliers, last / 2, last - outliers].map(|index| values[index]))
        });
        let ([old_low, old, old_high], [new_low, new, new_high]) = (old?, new?);
        let gap = (new_low - old_high).max(old_low - new_high);
        Some(Self {
            share: (new - old).abs() / old.abs().max(new.abs()).max(f64::MIN_POSITIVE),
            is_apart: gap > CLEAR_GAP * (old_high - old_low).max(new_high - new_low),
        })
    }

    fn is_clear(&self) -> bool {
        self.is_apart && self.share >= LEAST_CHANGE
    }
}

/// The text before each number of `line`, and after the last.
fn between<'a>(line: &'a str, numbers: &[Number]) -> Vec<&'a str> {
    let starts = [0].into_iter().chain(numbers.iter().map(|number| number.span.end));
    let ends = numbers.iter().map(|number| number.span.start).chain([line.len()]);
    starts.zip(ends).map(|(start, end)| &line[start..end]).collect()
}

fn by_key(output: &Output<'_>) -> Run {
    let (mut found, mut seen) = (HashMap::new(), HashMap::<String, usize>::new());
    for (index, line) in output.lines.iter().enumerate().rev().take(MOST_LINES) {
        let all: Vec<Number> = numbers(line, 0).take(64).collect();
        let shape: String = between(line, &all).join("#").split_whitespace().collect();
        let count = seen.entry(shape.clone()).or_default();
        for (place, number) in all.into_iter().enumerate() {
            found.insert((shape.clone(), *count, place), (index, output.with_unit(index, number)));
        }
        *count += 1;
    }
    found
}

/// Patterns for one number of `line`, from the least context to the most.
fn patterns(line: &str, place: usize) -> impl Iterator<Item = String> {
    let all: Vec<Number> = numbers(line, 0).collect();
    let texts = between(line, &all);
    let literal = |text: &str| {
        let words: Vec<String> = text.split_whitespace().map(regex::escape).collect();
        let space = |is_there: bool| if is_there { r"\s+" } else { "" };
        let starts_with_space = text.starts_with(char::is_whitespace) && !words.is_empty();
        [space(starts_with_space), &words.join(r"\s+"), space(text.ends_with(char::is_whitespace))]
            .concat()
    };
    let any = |number: &Number| vec![r"\S+"; line[number.span.clone()].split_whitespace().count()];
    let from = |first: usize| {
        let earlier = (first..place).map(|at| any(&all[at]).join(r"\s+") + &literal(texts[at + 1]));
        literal(texts[first].trim_start()) + &earlier.collect::<String>() + r"(\S+)"
    };
    let has_word = |text: &str| text.contains(char::is_alphabetic);
    let mut patterns: Vec<String> =
        (0..=place).rev().filter(|&first| has_word(texts[first])).map(from).collect();
    // The words after it may be all that tells it apart.
    let after = [&line[all[place].digits_end..all[place].span.end], texts[place + 1]].concat();
    patterns.extend(has_word(&after).then(|| format!(r"([\d.,]+){}", literal(after.trim_end()))));
    patterns.push(format!(r"^\s*{}", from(0)));
    patterns.into_iter()
}

#[cfg(test)]
mod tests {
    use super::{Output, find};

    /// `print` is given a time that doubles, and a little noise.
    fn pattern(print: impl Fn(f64, f64) -> String) -> Option<String> {
        let texts = [600.0, 1200.0].map(|time| [0.0, 7.0, 3.0].map(|noise| print(time, noise)));
        let outputs =
            texts.each_ref().map(|side| side.iter().map(|one| Output::new(one)).collect());
        let last = |output: &Output<'_>| output.pick(None).unwrap().1.value.unwrap();
        let taken = outputs.each_ref().map(|side: &Vec<_>| side.iter().map(last).collect());
        find(&outputs, taken).map(|moving| moving.pattern)
    }

    #[test]
    fn the_pattern_picks_the_measurement_that_moves() {
        let labelled = |time: f64, noise: f64| {
            let time = match time + noise {
                time @ ..1000.0 => format!("{time} ms"),
                time => format!("{} s", time / 1000.0),
            };
            format!("setup: 30 ms\nmedian (wall):   {time}\n5 rounds")
        };
        assert_eq!(pattern(labelled).unwrap(), r"median\s+\(wall\):\s+(\S+)");
        let row = |time: f64, noise: f64| {
            let rounds = 1e6 / time;
            format!(
                "sort {rounds:.0} {} ns/op\nscan 20 75 ns/op\nok {}s",
                time + noise,
                90.0 + noise
            )
        };
        assert_eq!(pattern(row).unwrap(), r"sort\s+\S+\s+(\S+)");
        let suffixed = |time: f64, noise: f64| format!("{}user 0swaps", time + noise);
        assert_eq!(pattern(suffixed).unwrap(), r"([\d.,]+)user");
    }

    #[test]
    fn there_is_none_if_the_last_number_moves_or_no_other_does() {
        assert_eq!(pattern(|time, noise| format!("cpu {time} ms, wall {} ms", time + noise)), None);
        assert_eq!(pattern(|_, noise| format!("wall {noise} ms, 5 rounds")), None);
    }
}
