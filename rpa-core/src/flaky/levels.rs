//! The model of numbers: values lean one way before the culprit, and the other way from it on.
//!
//! Values become scores from 0 to 1, so that their scale is lost and an outlier counts as one value
//! like any other. The model takes the scores as given, and asks only how they were dealt to the
//! runs. With no culprit all deals are alike, whatever the noise is like. With one, a deal's chance
//! grows exponentially with the sum of the scores after it, as it does for a step in normal noise.

use super::math::{Mixture, exp, ln};
use super::model::{Fit, Forecast, Model};
use crate::memory::{Column, Node};

struct Step {
    /// The log of a deal's chance grows by this for each unit of score after the culprit.
    slope: f64,
    /// About the same step, in standard deviations.
    size: f64,
    prior: f64,
}

/// Each is either up or down. The least lets the search end if there is none, and the greatest
/// limits what one value can prove.
const STEPS: [Step; 5] = [
    Step { slope: 2.0, size: 0.7, prior: 0.15 },
    Step { slope: 3.1, size: 1.1, prior: 0.2 },
    Step { slope: 4.5, size: 1.5, prior: 0.25 },
    Step { slope: 6.5, size: 2.2, prior: 0.25 },
    Step { slope: 10.0, size: 3.0, prior: 0.15 },
];
/// Beside their ranks, values are scored as they are, with this share clipped at each end.
const CLIPPED: [f64; 2] = [0.1, 0.25];
const SCORINGS: usize = 1 + CLIPPED.len();

pub struct Levels<'a> {
    nodes: Column<'a>,
    /// Less their mean, as `f32` bits.
    scores: [Column<'a>; SCORINGS],
    /// For each scoring and step, as `normalize` leaves them.
    norms: [Column<'a>; SCORINGS * STEPS.len()],
    log_priors: [f64; STEPS.len()],
    /// The positions of the values that equal the median.
    usual: core::ops::Range<u32>,
}

impl<'a> Levels<'a> {
    pub const WORDS_EACH: usize = 1 + SCORINGS + SCORINGS * STEPS.len();

    /// `values` are ascending, and `room` has a word for each in every column.
    pub fn new(
        values: impl Iterator<Item = (Node, f64)> + Clone,
        room: [Column<'a>; Levels::WORDS_EACH],
    ) -> Self {
        let count = values.clone().count() as u32;
        let [nodes, ranks, wide, narrow, norms @ ..] = room.map(|column| column.slice(0..count));
        (0..).zip(values.clone()).for_each(|(index, (node, _))| nodes.set(index, node));
        let values = values.map(|(_, value)| value);
        rank(values.clone(), count, ranks);
        for (scores, share) in [wide, narrow].into_iter().zip(CLIPPED) {
            clip(values.clone(), count, share, scores);
        }
        let scores = [ranks, wide, narrow];
        for (scores, norms) in scores.into_iter().zip(norms.chunks(STEPS.len())) {
            center(scores, count);
            norms
                .iter()
                .zip(STEPS)
                .for_each(|(&norm, step)| normalize(scores, step.slope, count, norm));
        }
        let median = values.clone().nth(count as usize / 2).unwrap_or(0.0);
        let below = values.clone().filter(|&value| value < median).count() as u32;
        let usual = below..values.filter(|&value| value <= median).count() as u32;
        let log_priors = STEPS.map(|step| ln(step.prior / (2 * SCORINGS) as f64));
        Self { nodes, scores, norms, log_priors, usual }
    }
}

fn rank(mut values: impl Iterator<Item = f64> + Clone, count: u32, scores: Column<'_>) {
    let mut start = 0;
    while let Some(value) = values.next() {
        let ties = values.clone().take_while(|&next| next == value).count() as u32;
        let score = (f64::from(start) + f64::from(ties) / 2.0) / f64::from(count);
        scores.slice(start..start + ties + 1).fill((score as f32).to_bits());
        values.by_ref().take(ties as usize).for_each(drop);
        start += ties + 1;
    }
}

fn clip(values: impl Iterator<Item = f64> + Clone, count: u32, share: f64, scores: Column<'_>) {
    // Halved, since differences may overflow.
    let halves = values.map(|value| value / 2.0);
    let cut = (f64::from(count) * share + 0.5) as u32;
    let cut = cut.min(count.saturating_sub(2) / 2);
    let at = |index: u32| halves.clone().nth(index as usize).unwrap_or(0.0);
    let (low, high) = (at(cut), at(count.saturating_sub(cut + 1)));
    for (index, half) in (0..).zip(halves.clone()) {
        let score = if high > low { ((half - low) / (high - low)).clamp(0.0, 1.0) } else { 0.0 };
        scores.set_float(index, score);
    }
}

fn center(scores: Column<'_>, count: u32) {
    let mean = (0..count).map(|index| scores.float(index)).sum::<f64>() / f64::from(count);
    (0..count).for_each(|index| scores.set_float(index, scores.float(index) - mean));
}

/// Sets `norm[k - 1]` to the log of the mean of exp(`slope` × sum), over all sums of k scores.
///
/// The totals are elementary symmetric polynomials. They overflow, so their ratios are built.
fn normalize(scores: Column<'_>, slope: f64, count: u32, norm: Column<'_>) {
    norm.fill(0);
    for index in 0..count {
        let weight = exp(slope * scores.float(index));
        let mut carried = 1.0;
        for position in 0..=index {
            let ratio = norm.float(position);
            norm.set_float(position, carried * (ratio + weight));
            carried = ratio / (ratio + weight);
        }
    }
    let mut log_mean = 0.0;
    for position in 0..count {
        log_mean +=
            ln(norm.float(position) * f64::from(position + 1) / f64::from(count - position));
        norm.set_float(position, log_mean);
    }
}

impl Model for Levels<'_> {
    const NO_CULPRIT_ODDS: f64 = 0.25;

    fn fit(&self, is_after: impl Fn(Node) -> bool) -> Fit {
        let (mut after, mut usual_after, mut sums) = (0_u32, 0_u32, [0.0; SCORINGS]);
        for (index, _) in (0..).zip(self.nodes.iter()).filter(|&(_, node)| is_after(node)) {
            after += 1;
            usual_after += u32::from(self.usual.contains(&index));
            sums.iter_mut().zip(self.scores).for_each(|(sum, scores)| *sum += scores.float(index));
        }
        let before = self.nodes.iter().len() as u32 - after;
        let mut mixture = Mixture::new();
        for (sum, norms) in sums.into_iter().zip(self.norms.chunks(STEPS.len())) {
            for ((norm, step), log_prior) in norms.iter().zip(STEPS).zip(self.log_priors) {
                // A step down deals the high scores to the runs before.
                for (sign, high) in [(1.0, after), (-1.0, before)] {
                    let norm = high.checked_sub(1).map_or(0.0, |index| norm.float(index));
                    let values = [sign * step.size, step.size * step.size];
                    mixture.add(log_prior + sign * step.slope * sum - norm, values);
                }
            }
        }
        // All deals of equal values are alike. Yet the level is the same if one value prevails on
        // both sides, so each run by which it does counts against the culprit.
        let usual_before = self.usual.len() as u32 - usual_after;
        let lead = |usual: u32, all: u32| usual.saturating_sub(all - usual);
        let sameness = f64::from(lead(usual_after, after).min(lead(usual_before, before)));

        let share_after = f64::from(after) / f64::from((after + before).max(1));
        let [step, square] = mixture.means();
        // Learning the step is worth half as much as learning the culprit.
        let square = (square + step * step) / 2.0;
        // In standard deviations from the mean of all scores.
        let at = |offset: f64| Forecast { mean: step * offset, curve: square * offset * offset };
        Fit {
            log_ratio: mixture.log_total() - sameness * core::f64::consts::LN_2,
            before: at(-share_after),
            after: at(1.0 - share_after),
        }
    }

    fn without_culprit(&self) -> Forecast {
        Forecast::default()
    }

    fn information(mixed: Forecast) -> f64 {
        ln(1.0 + mixed.curve - mixed.mean * mixed.mean) / 2.0
    }
}
