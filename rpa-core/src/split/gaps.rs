//! Chooses a commit from a line in which some are skipped or already under test.
//!
//! Broken commits come in runs, so a skip's neighbours are poor queries and the stretch between
//! two skips is probably broken too. The best query halves the widest stretch of open commits,
//! counting those between skips for less and less as skips pile up.

use core::ops::Range;

use crate::memory::Column;
use crate::verdicts::Verdicts;

/// From this many runs of skips on, stretches are measured in commits rather than weight: where a
/// broken span ends has nothing to do with how suspect its commits are.
const RUNS_TO_IGNORE_WEIGHT: u32 = 3;

pub struct Gaps {
    /// The position to test, if any is open.
    pub best: Option<u32>,
    /// How many separate runs of skips the line holds.
    pub runs: u32,
    /// Whether any open position lies before the first skip or after the last.
    pub has_outer_gap: bool,
}

impl Gaps {
    /// Whether skips stand at both ends and in `budget` places, however they came to be known.
    pub fn is_riddled(&self, budget: u32) -> bool {
        !self.has_outer_gap && self.runs >= budget
    }
}

/// Surveys `positions` of `line`. The bad commit follows the last of them.
/// `weight_before(p)` is the weight that a good verdict just before position `p` would clear.
pub fn survey(
    verdicts: &Verdicts<'_>,
    line: Column<'_>,
    positions: Range<u32>,
    weight_before: impl Fn(u32) -> f64,
) -> Gaps {
    let is_open = |position: u32| verdicts.is_open(line.get(position));
    let mut gaps = Gaps { best: None, runs: 0, has_outer_gap: false };
    let mut skips: Option<Range<u32>> = None;
    for position in positions.clone().filter(|&position| verdicts.is_skipped(line.get(position))) {
        gaps.runs += u32::from(skips.as_ref().is_none_or(|skips| skips.end != position));
        skips = Some(skips.map_or(position, |skips| skips.start)..position + 1);
    }
    let by_count = gaps.runs >= RUNS_TO_IGNORE_WEIGHT;
    let measure =
        |position: u32| if by_count { f64::from(position) } else { weight_before(position) };

    let mut widest: Option<(f64, Range<u32>)> = None;
    let mut from = positions.start;
    while let Some(start) = (from..positions.end).find(|&position| is_open(position)) {
        let end =
            (start..positions.end).find(|&position| !is_open(position)).unwrap_or(positions.end);
        let mut score = measure(end + 1) - measure(start);
        if skips.as_ref().is_some_and(|skips| skips.contains(&start)) {
            score /= f64::from(gaps.runs) * f64::from(gaps.runs);
        } else {
            gaps.has_outer_gap = true;
        }
        // Of equals the later wins, for the latest breakage.
        if widest.as_ref().is_none_or(|(best, _)| score >= *best) {
            widest = Some((score, start..end));
        }
        from = end;
    }
    gaps.best = widest.and_then(|(_, gap)| {
        let middle = (measure(gap.start) + measure(gap.end + 1)) / 2.0;
        let miss = |position: &u32| (measure(position + 1) - middle).abs();
        gap.min_by(|a, b| miss(a).total_cmp(&miss(b)))
    });
    gaps
}
