//! The model of passes and failures: one rate of failure from the culprit on, a lower one before.

use super::answers::Answers;
use super::math::{Mixture, entropy, ln};
use super::model::{Fit, Forecast, Model};
use crate::memory::{Column, Node};

/// The rarest bug that is looked for.
pub const RAREST: f64 = 0.03;

/// Rates from the culprit on, or everywhere if there is none, with their prior weights.
const RATES: [(f64, f64); 12] = [
    (1.0, 0.2),
    (0.93, 0.11),
    (0.83, 0.1),
    (0.7, 0.1),
    (0.56, 0.1),
    (0.43, 0.1),
    (0.31, 0.09),
    (0.22, 0.07),
    (0.15, 0.05),
    (0.095, 0.04),
    (0.055, 0.025),
    (RAREST, 0.015),
];
/// Rates before the culprit. Most tests never fail by themselves.
const BASE_RATES: [(f64, f64); 8] = [
    (0.0, 0.55),
    (0.015, 0.08),
    (0.04, 0.11),
    (0.085, 0.11),
    (0.15, 0.07),
    (0.25, 0.04),
    (0.4, 0.025),
    (0.6, 0.015),
];
/// A culprit multiplies the odds of failure by this at least. Without a bound, no number of runs
/// would show that there is none.
const LEAST_ODDS_RATIO: f64 = 3.0;

/// What learning the rates is worth, beside learning the culprit. It makes later runs say more.
const RATE_WORTH: f64 = 0.5;

#[derive(Clone, Copy)]
struct Rate {
    rate: f64,
    log_prior: f64,
    log_fail: f64,
    log_pass: f64,
    entropy: f64,
}

impl Rate {
    fn new((rate, prior): (f64, f64)) -> Self {
        let (log_fail, log_pass) = (ln(rate), ln(1.0 - rate));
        Self { rate, log_prior: ln(prior), log_fail, log_pass, entropy: entropy(rate) }
    }

    fn log_weight(&self, (runs, failures): (u32, u32)) -> f64 {
        let passes = runs.saturating_sub(failures);
        self.log_prior + f64::from(failures) * self.log_fail + f64::from(passes) * self.log_pass
    }
}

fn is_distinct(after: f64, before: f64) -> bool {
    after * (1.0 - before) >= LEAST_ODDS_RATIO * before * (1.0 - after)
}

pub struct Rates<'a> {
    answers: &'a Answers<'a>,
    tested: Column<'a>,
    total: (u32, u32),
    after: [Rate; RATES.len()],
    before: [Rate; BASE_RATES.len()],
    /// Over one rate everywhere.
    uniform: Mixture<2>,
}

impl<'a> Rates<'a> {
    pub fn new(answers: &'a Answers<'a>, tested: Column<'a>) -> Self {
        let total = answers.total(tested.iter());
        let mut uniform = Mixture::new();
        for rate in RATES.map(Rate::new) {
            uniform.add(rate.log_weight(total), [rate.rate, rate.entropy]);
        }
        // A rare bug rules out most base rates, and hands their weight to the others.
        let after = RATES.map(|(rate, prior)| {
            let allowed = BASE_RATES.iter().filter(|&&(base, _)| is_distinct(rate, base));
            Rate::new((rate, prior / allowed.map(|(_, prior)| prior).sum::<f64>()))
        });
        Self { answers, tested, total, after, before: BASE_RATES.map(Rate::new), uniform }
    }
}

fn forecast(rate: f64, mean_entropy: f64) -> Forecast {
    Forecast { mean: rate, curve: RATE_WORTH * mean_entropy + (1.0 - RATE_WORTH) * entropy(rate) }
}

impl Model for Rates<'_> {
    fn fit(&self, is_after: impl Fn(Node) -> bool) -> Fit {
        let after = self.answers.total(self.tested.iter().filter(|&node| is_after(node)));
        let before = (self.total.0.saturating_sub(after.0), self.total.1.saturating_sub(after.1));
        let mut mixture = Mixture::new();
        for high in &self.after {
            let log_weight = high.log_weight(after);
            for low in self.before.iter().filter(|low| is_distinct(high.rate, low.rate)) {
                let values = [high.rate, high.entropy, low.rate, low.entropy];
                mixture.add(log_weight + low.log_weight(before), values);
            }
        }
        let [high, high_entropy, low, low_entropy] = mixture.means();
        Fit {
            log_ratio: mixture.log_total() - self.uniform.log_total(),
            before: forecast(low, low_entropy),
            after: forecast(high, high_entropy),
        }
    }

    fn without_culprit(&self) -> Forecast {
        let [rate, mean_entropy] = self.uniform.means();
        forecast(rate, mean_entropy)
    }

    fn information(mixed: Forecast) -> f64 {
        entropy(mixed.mean.clamp(0.0, 1.0)) - mixed.curve
    }
}
