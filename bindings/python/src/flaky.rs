use pyo3::prelude::*;
use rpa_core::{Commit, FlakyOptions, FlakyStep, Options, OwnedFlakySearch, Sample};

use crate::refusal::refuse;
use crate::words::{parse_verdict, require_flaky_strategy};

pub type SampleFields = (u32, u32, Option<f64>, Option<f64>);
type FindingFields =
    (Commit, String, Option<Commit>, Commit, f64, f64, SampleFields, SampleFields, u32);

pub fn sample_fields(side: Sample) -> SampleFields {
    (side.runs(), side.failures(), side.level(), side.spread())
}

#[derive(Clone, IntoPyObject)]
enum Answer {
    Verdict(String),
    Value(f64),
}

/// Keeps the answers itself, where a KeyboardInterrupt cannot part them from the core's.
#[pyclass(module = "rpa._native")]
pub struct FlakySearch {
    core: OwnedFlakySearch,
    max_runs: u32,
    answers: Vec<(Commit, Answer)>,
}

#[pymethods]
impl FlakySearch {
    #[new]
    fn new(
        parents: Vec<Vec<Commit>>,
        tip: Commit,
        strategy: &str,
        confidence: Option<f64>,
        measure: bool,
        max_skips: Option<u32>,
        max_runs: Option<u32>,
    ) -> PyResult<Self> {
        require_flaky_strategy(strategy)?;
        let max_runs = max_runs.unwrap_or(FlakyOptions::DEFAULT_MAX_RUNS);
        // Tests that run side by side may end after the last run that counts.
        let values = if measure { max_runs.saturating_mul(2) } else { 0 };
        let options = FlakyOptions::new()
            .prefer_young(strategy == "weighted")
            .confidence(confidence.unwrap_or(FlakyOptions::DEFAULT_CONFIDENCE))
            .measure(values)
            .max_skips(max_skips.unwrap_or(Options::DEFAULT_MAX_SKIPS))
            .max_runs(max_runs);
        let core = OwnedFlakySearch::new(&parents, tip, options).map_err(refuse)?;
        Ok(Self { core, max_runs, answers: Vec::new() })
    }

    fn add_good(&mut self, commit: Commit) -> PyResult<()> {
        self.core.add_good(commit).map_err(refuse)
    }

    fn set_weight(&mut self, commit: Commit, weight: f32) -> PyResult<()> {
        self.core.set_weight(commit, weight).map_err(refuse)
    }

    fn record(&mut self, commit: Commit, verdict: String) -> PyResult<()> {
        self.core.record(commit, parse_verdict(&verdict)?).map_err(refuse)?;
        self.answers.push((commit, Answer::Verdict(verdict)));
        Ok(())
    }

    fn record_value(&mut self, commit: Commit, value: f64) -> PyResult<()> {
        self.core.record_value(commit, value).map_err(refuse)?;
        self.answers.push((commit, Answer::Value(value)));
        Ok(())
    }

    fn next_query(&mut self) -> Option<Commit> {
        match self.core.next_step() {
            FlakyStep::Query(commit) => Some(commit),
            FlakyStep::Found(_) => None,
        }
    }

    fn queries(&mut self, running: Vec<Commit>, count: usize) -> Vec<Commit> {
        self.core.queries(&running, &mut vec![0; count.min(self.max_runs as usize)]).to_vec()
    }

    fn finding(&mut self) -> FindingFields {
        let finding = self.core.finding();
        (
            finding.tip(),
            finding.status().to_string(),
            finding.culprit(),
            finding.likeliest(),
            finding.confidence(),
            finding.no_culprit_probability(),
            sample_fields(finding.before()),
            sample_fields(finding.after()),
            finding.runs_left(),
        )
    }

    fn likeliest(&mut self, count: u8) -> Vec<(Commit, f64)> {
        let mut slots = vec![0; count.into()];
        let ranked = self.core.likeliest(&mut slots);
        ranked.iter().map(|&commit| (commit, self.core.probability(commit))).collect()
    }

    fn suspects(&mut self) -> Vec<(Commit, f64)> {
        self.core.suspects().collect()
    }

    fn answer_count(&self) -> usize {
        self.answers.len()
    }

    fn answers(&self) -> Vec<(Commit, Answer)> {
        self.answers.clone()
    }
}
