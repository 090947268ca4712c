//! What the belief asks of a model of the test.

use crate::memory::Node;

/// The next answer on one side of a culprit. Forecasts mix by taking weighted means.
#[derive(Clone, Copy, Default)]
pub struct Forecast {
    pub mean: f64,
    /// A function of the mean, from which a model tells what the mixing added.
    pub curve: f64,
}

impl Forecast {
    pub fn add(&mut self, weight: f64, other: Self) {
        self.mean += weight * other.mean;
        self.curve += weight * other.curve;
    }
}

pub struct Fit {
    /// How much likelier the answers are with this culprit than with none.
    pub log_ratio: f64,
    pub before: Forecast,
    pub after: Forecast,
}

pub trait Model {
    /// Before any run, among many suspects.
    const NO_CULPRIT_ODDS: f64;

    /// Fits a culprit, given which nodes have its bug.
    fn fit(&self, is_after: impl Fn(Node) -> bool) -> Fit;

    fn without_culprit(&self) -> Forecast;

    /// What an answer with this mixed forecast is expected to teach, in nats.
    fn information(mixed: Forecast) -> f64;
}
