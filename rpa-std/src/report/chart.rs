//! Under the picture of a flaky search: where the belief lies, and the values along the history.

use std::collections::HashMap;

use super::svg::{MARGIN, text};
use crate::model::id::CommitId;
use crate::model::outcome::Outcome;
use crate::model::text::{number, percent};

const HEIGHT: usize = 110;
/// Room for the scale, on the left.
const SCALE: usize = 96;
const MOST_BARS: usize = 200;

/// Draws from `top` down, and moves `top` below what it drew.
pub fn render(outcome: &Outcome, top: &mut usize, width: usize) -> String {
    let suspects: Vec<&(CommitId, f64)> = outcome.conclusion.probabilities.iter().rev().collect();
    let (left, width) = ((MARGIN + SCALE) as f64, (width - SCALE) as f64);
    let mut panel = |title: &str, low: &str, high: &str, marks: &dyn Fn(f64) -> String| {
        let (start, bottom) = (*top + 20, *top + 20 + HEIGHT);
        let ends = [&suspects[0], &suspects[suspects.len() - 1]].map(|(commit, _)| commit.short());
        let drawn = [
            text(MARGIN, *top, "strong", title),
            text(MARGIN, start, "dim", high),
            text(MARGIN, bottom, "dim", low),
            format!("<path class=\"edge\" d=\"M{left} {start}V{bottom}h{width}\"/>\n"),
            text(MARGIN + SCALE, bottom + 16, "dim", &format!("oldest, {}", ends[0])),
            text(
                MARGIN + SCALE + width as usize - 150,
                bottom + 16,
                "dim",
                &format!("newest, {}", ends[1]),
            ),
            marks(bottom as f64),
        ];
        *top = bottom + 48;
        drawn.concat()
    };

    let each = suspects.len().div_ceil(MOST_BARS);
    let bars: Vec<f64> =
        suspects.chunks(each).map(|chunk| chunk.iter().map(|(_, share)| share).sum()).collect();
    let (highest, step) =
        (bars.iter().copied().fold(1e-9, f64::max), width * each as f64 / suspects.len() as f64);
    let bar = |bottom: f64, (index, share): (usize, &f64)| {
        let (x, height) = (left + index as f64 * step, share / highest * HEIGHT as f64);
        let step = step.min(left + width - x).max(2.0);
        format!(
            "<rect x=\"{x:.1}\" y=\"{:.1}\" width=\"{step:.1}\" height=\"{height:.1}\" fill=\"#9a6700\"/>\n",
            bottom - height
        )
    };
    let mut drawn = panel("Where the change is likely to be", "0", &percent(highest), &|bottom| {
        bars.iter()
            .enumerate()
            .filter(|(_, share)| **share > highest / 500.0)
            .map(|one| bar(bottom, one))
            .collect()
    });

    // Commits behind the suspects stand at the left edge.
    let places: HashMap<&CommitId, usize> =
        suspects.iter().map(|(commit, _)| commit).zip(1..).collect();
    let runs = outcome
        .queries
        .iter()
        .filter_map(|query| Some((places.get(&query.commit).copied().unwrap_or(0), query.value?)));
    let runs: Vec<(usize, f64)> = runs.collect();
    let mut sorted: Vec<f64> = runs.iter().map(|&(_, value)| value).collect();
    sorted.sort_by(f64::total_cmp);
    if let [least, .., most] = sorted[..] {
        // Outliers would flatten the rest, so they are drawn hollow at the edge.
        let (lower, upper) =
            (sorted[sorted.len() / 8], sorted[sorted.len() - 1 - sorted.len() / 8]);
        let (low, high) = (least.max(lower - (upper - lower)), most.min(upper + (upper - lower)));
        let dot = |bottom: f64, &(place, value): &(usize, f64)| {
            let x = left + width * (place as f64 - 0.5).max(0.0) / suspects.len() as f64;
            let share =
                if high > low { (value.clamp(low, high) - low) / (high - low) } else { 0.5 };
            let fill = if (low..=high).contains(&value) { "#0969da" } else { "none" };
            format!(
                "<circle cx=\"{x:.1}\" cy=\"{:.1}\" r=\"3\" fill=\"{fill}\" stroke=\"#0969da\" opacity=\".6\"/>\n",
                bottom - share * HEIGHT as f64
            )
        };
        drawn += &panel("Each run's value", &number(low), &number(high), &|bottom| {
            runs.iter().map(|run| dot(bottom, run)).collect()
        });
    }
    drawn
}
