use pyo3::prelude::*;
use rpa_core::{Commit, Finding, OwnedSearch, Status, Step, Verdict};

use crate::refusal::refuse;
use crate::words::{parse_options, parse_verdict};

pub type FindingFields = (Commit, String, Commit, Option<Commit>, bool, bool, u32, Vec<Commit>);

/// Keeps answers and findings itself, where a KeyboardInterrupt cannot come between the core
/// taking or yielding one and its being recorded.
#[pyclass(module = "rpa._native")]
pub struct Search {
    core: OwnedSearch,
    answers: Vec<(Commit, Verdict)>,
    findings: Vec<FindingFields>,
}

#[pymethods]
impl Search {
    #[new]
    fn new(
        parents: Vec<Vec<Commit>>,
        strategy: &str,
        propagation: Option<&str>,
        max_skips: Option<u32>,
        confirm_marks: bool,
    ) -> PyResult<Self> {
        let options = parse_options(strategy, propagation, max_skips)?.confirm_marks(confirm_marks);
        let core = OwnedSearch::new(&parents, options).map_err(refuse)?;
        Ok(Self { core, answers: Vec::new(), findings: Vec::new() })
    }

    fn add_tip(&mut self, commit: Commit) -> PyResult<()> {
        self.core.add_tip(commit).map_err(refuse)
    }

    fn add_candidate(&mut self, commit: Commit) -> PyResult<()> {
        self.core.add_candidate(commit).map_err(refuse)
    }

    fn mark(&mut self, commit: Commit, verdict: &str) -> PyResult<()> {
        self.core.mark(commit, parse_verdict(verdict)?).map_err(refuse)
    }

    fn set_weight(&mut self, commit: Commit, weight: f32) -> PyResult<()> {
        self.core.set_weight(commit, weight).map_err(refuse)
    }

    fn answer(&mut self, commit: Commit, verdict: &str) -> PyResult<()> {
        let verdict = parse_verdict(verdict)?;
        self.core.answer(commit, verdict).map_err(refuse)?;
        self.answers.push((commit, verdict));
        Ok(())
    }

    fn record(&mut self, commit: Commit, verdict: &str) -> PyResult<()> {
        let verdict = parse_verdict(verdict)?;
        // The core wants its findings taken between records.
        self.next_query();
        self.core.record(commit, verdict).map_err(refuse)?;
        self.answers.push((commit, verdict));
        Ok(())
    }

    /// The next query, after keeping the findings that come before it.
    fn next_query(&mut self) -> Option<Commit> {
        loop {
            match self.core.next_step()? {
                Step::Query(commit) => return Some(commit),
                Step::Found(finding) => self.keep(finding),
            }
        }
    }

    fn queries(&mut self, running: Vec<Commit>, count: usize) -> Vec<Commit> {
        self.next_query();
        self.core.queries(&running, &mut vec![0; count]).to_vec()
    }

    fn needs(&mut self, commit: Commit) -> bool {
        self.next_query().is_some() && self.core.needs(commit)
    }

    fn progress(&mut self) -> (Option<Commit>, u32, u32, u32) {
        self.next_query();
        let progress = self.core.progress();
        (progress.tip(), progress.tips_left(), progress.suspects(), progress.tests_left())
    }

    fn suspects(&mut self) -> Vec<Commit> {
        self.next_query().map(|_| self.core.suspects().collect()).unwrap_or_default()
    }

    fn answer_count(&self) -> usize {
        self.answers.len()
    }

    fn answers(&self) -> Vec<(Commit, String)> {
        self.answers.iter().map(|&(commit, verdict)| (commit, verdict.to_string())).collect()
    }

    fn findings(&self) -> Vec<FindingFields> {
        self.findings.clone()
    }
}

impl Search {
    fn keep(&mut self, finding: Finding) {
        let suspects = match finding.status() {
            Status::Ambiguous => self.core.suspects().collect(),
            _ => Vec::new(),
        };
        self.findings.push((
            finding.tip(),
            finding.status().to_string(),
            finding.bad(),
            finding.good(),
            finding.is_culprit(),
            finding.is_inherited(),
            finding.distance(),
            suspects,
        ));
    }
}
