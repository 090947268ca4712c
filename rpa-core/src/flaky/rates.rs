//! The model of passes and failures: one rate of failure from the culprit on, a lower one before.

use super::answers::Answers;
use super::math::{Mixture, entropy, ln};
use super::model::{Fit, Forecast, Model};
use crate::memory::{Column, Node};

/// The rarest bug that is looked for.
pub const RAREST: f64 = 0.03;

/// Rates from the culprit on, or everywhere if there is none, with their prior weights.
const RATES: [(f64, f64); 12] = [
    (1.0, 0.06),
    (0.93, 0.17),
    (0.83, 0.12),
    (0.7, 0.11),
    (0.56, 0.13),
    (0.43, 0.13),
    (0.31, 0.09),
    (0.22, 0.07),
    (0.15, 0.05),
    (0.095, 0.04),
    (0.055, 0.025),
    (RAREST, 0.015),
];
/// Rates before the culprit. They share by weight what the first, zero, leaves.
const BASE_RATES: [(f64, f64); 7] = [
    (0.0, 0.0),
    (0.015, 0.02),
    (0.04, 0.11),
    (0.085, 0.11),
    (0.15, 0.07),
    (0.25, 0.04),
    (0.4, 0.025),
];
/// More prior weight for a test that turns out not to be flaky at all.
const STEADY: f64 = 0.13;
/// What learning the rates is worth, beside learning the culprit. It makes later runs say more.
const RATE_WORTH: f64 = 1.5;

/// Whether the bug stands out from the base rate: twice the rate, and three times the odds.
/// Without a bound, no number of runs would show that there is no culprit.
fn stands_out(rate: f64, base: f64) -> bool {
    rate >= 2.0 * base && rate * (1.0 - base) >= 3.0 * base * (1.0 - rate)
}

/// The log prior of `rate` with each base rate, or None where the two are too close.
fn log_priors((rate, weight): (f64, f64)) -> [Option<f64>; BASE_RATES.len()] {
    let hides = 1.0 - rate;
    // The rarer the bug, the less it would be noticed if the test also failed by itself.
    let never = (0.22 + 1.15 * hides * hides * hides).min(0.85);
    let steady = if rate == 1.0 { STEADY } else { 0.0 };
    let allowed = BASE_RATES.map(|base| stands_out(rate, base.0).then_some(base));
    let others: f64 = allowed.iter().flatten().map(|(_, share)| share).sum();
    allowed.map(|base| {
        base.map(|(base, share)| match base == 0.0 {
            true => ln(weight * never + steady),
            false => ln(weight * (1.0 - never) * share / others),
        })
    })
}

#[derive(Clone, Copy)]
struct Rate {
    rate: f64,
    log_fail: f64,
    log_pass: f64,
    entropy: f64,
}

impl Rate {
    fn new(rate: f64) -> Self {
        Self { rate, log_fail: ln(rate), log_pass: ln(1.0 - rate), entropy: entropy(rate) }
    }

    fn log_likelihood(&self, (runs, failures): (u32, u32)) -> f64 {
        let passes = runs.saturating_sub(failures);
        f64::from(failures) * self.log_fail + f64::from(passes) * self.log_pass
    }
}

pub struct Rates<'a> {
    answers: &'a Answers<'a>,
    tested: Column<'a>,
    total: (u32, u32),
    /// The sides change places: the higher rate comes first.
    finds_fix: bool,
    after: [(Rate, [Option<f64>; BASE_RATES.len()]); RATES.len()],
    before: [Rate; BASE_RATES.len()],
    /// Over one rate everywhere.
    uniform: Mixture<2>,
}

impl<'a> Rates<'a> {
    pub fn new(answers: &'a Answers<'a>, tested: Column<'a>, finds_fix: bool) -> Self {
        let total = answers.total(tested.iter());
        let after = RATES.map(|(rate, weight)| (Rate::new(rate), log_priors((rate, weight))));
        let mut uniform = Mixture::new();
        for ((rate, _), (_, weight)) in after.iter().zip(RATES) {
            uniform.add(ln(weight) + rate.log_likelihood(total), [rate.rate, rate.entropy]);
        }
        let before = BASE_RATES.map(|(rate, _)| Rate::new(rate));
        Self { answers, tested, total, finds_fix, after, before, uniform }
    }
}

fn forecast(rate: f64, mean_entropy: f64) -> Forecast {
    Forecast { mean: rate, curve: entropy(rate) - RATE_WORTH * (entropy(rate) - mean_entropy) }
}

impl Model for Rates<'_> {
    const NO_CULPRIT_ODDS: f64 = 0.07;

    fn fit(&self, is_after: impl Fn(Node) -> bool) -> Fit {
        let has_bug = |&node: &Node| is_after(node) != self.finds_fix;
        let after = self.answers.total(self.tested.iter().filter(has_bug));
        let before = (self.total.0.saturating_sub(after.0), self.total.1.saturating_sub(after.1));
        let mut mixture = Mixture::new();
        for (high, log_priors) in &self.after {
            let log_after = high.log_likelihood(after);
            for (low, log_prior) in self.before.iter().zip(log_priors) {
                if let Some(log_prior) = log_prior {
                    let values = [high.rate, high.entropy, low.rate, low.entropy];
                    mixture.add(log_prior + log_after + low.log_likelihood(before), values);
                }
            }
        }
        let [high, high_entropy, low, low_entropy] = mixture.means();
        let (low, high) = (forecast(low, low_entropy), forecast(high, high_entropy));
        let (before, after) = if self.finds_fix { (high, low) } else { (low, high) };
        Fit { log_ratio: mixture.log_total() - self.uniform.log_total(), before, after }
    }

    fn without_culprit(&self) -> Forecast {
        let [rate, mean_entropy] = self.uniform.means();
        forecast(rate, mean_entropy)
    }

    fn information(mixed: Forecast) -> f64 {
        entropy(mixed.mean.clamp(0.0, 1.0)) - mixed.curve
    }
}
