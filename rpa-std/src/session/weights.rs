//! Weighs the suspects of a leg by the evidence, on top of the user's own weights.

use std::collections::HashMap;
use std::io::Write;

use rpa_core::{Commit, OwnedFlakySearch, OwnedSearch, Strategy};

use super::{Session, plan};
use crate::evidence::Evidence;
use crate::model::diff::{Detail, Diff};
use crate::model::entry::Failure;
use crate::model::error::{Result, from_core};
use crate::model::history::History;
use crate::model::id::CommitId;
use crate::model::outcome::{Likely, MOST_LIKELY};
use crate::store::Journal;

/// Lasts from one replay to the next, so that nothing is read twice.
#[derive(Default)]
pub struct Weigher {
    /// With the log of the failure that it goes by.
    evidence: Option<(String, Evidence)>,
}

/// What is weighed, and by what.
#[derive(Clone, Copy)]
pub struct Case<'a> {
    pub session: &'a Session<'a>,
    pub history: &'a History,
    pub journal: &'a Journal,
    pub failure: &'a Failure,
}

impl Case<'_> {
    fn own_weights(self) -> HashMap<Commit, f32> {
        let weights = self.journal.plan.weights.iter();
        weights.filter_map(|(name, &weight)| Some((self.history.id(name)?, weight))).collect()
    }

    /// Evidence is only a hint, so diffs that cannot be read, or kept for later, are done without.
    fn read(self, commits: &[&str], detail: Detail) -> Result<Vec<Diff>> {
        let diffs = self.session.vcs.diffs(&CommitId::list(commits), detail).unwrap_or_default();
        let lines = diffs.iter().filter_map(|diff| serde_json::to_string(diff).ok());
        let text: String = lines.map(|line| format!("\n{line}")).collect();
        let file = std::fs::File::options().append(true).create(true).open(self.journal.diffs());
        let _ = file.and_then(|mut file| file.write_all(text.as_bytes()));
        Ok(diffs)
    }
}

impl Weigher {
    /// None if it is turned off, or the strategy makes no bets.
    fn evidence(&mut self, case: Case<'_>) -> Result<Option<&mut Evidence>> {
        let (journal, log, strategy) =
            (case.journal, &case.failure.log, plan::strategy(&case.journal.plan)?);
        if !journal.plan.evidence || !strategy.uses_weights() || strategy == Strategy::Even {
            return Ok(None);
        } else if self.evidence.as_ref().is_none_or(|(known, _)| known != log) {
            let read = |path| {
                std::fs::read(path).map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
            };
            let mut evidence = Evidence::new(&read(journal.failure_text(log)).unwrap_or_default());
            let stored = read(journal.diffs()).unwrap_or_default();
            evidence.preload(stored.lines().filter_map(|line| serde_json::from_str(line).ok()));
            self.evidence = Some((log.clone(), evidence));
        }
        Ok(self.evidence.as_mut().map(|(_, evidence)| evidence))
    }

    /// Returns the likeliest suspects.
    pub fn weigh(&mut self, case: Case<'_>, core: &mut OwnedSearch) -> Result<Vec<Likely>> {
        let Some(evidence) = self.evidence(case)? else { return Ok(vec![]) };
        let own = case.own_weights();
        let base = |commit| own.get(&commit).copied().unwrap_or(1.0);
        evidence
            .update(case.history, core, &base, &mut |commits, detail| case.read(commits, detail))?;
        Ok(evidence.likeliest(case.history, core, MOST_LIKELY))
    }

    /// Call it before any run is recorded: a prior must not depend on the runs.
    pub fn weigh_flaky(&mut self, case: Case<'_>, core: &mut OwnedFlakySearch) -> Result<()> {
        let own = case.own_weights();
        own.iter()
            .try_for_each(|(&commit, &weight)| core.set_weight(commit, weight))
            .map_err(from_core)?;
        let Some(evidence) = self.evidence(case)? else { return Ok(()) };
        let suspects: Vec<(Commit, f32)> =
            core.suspects().map(|(commit, share)| (commit, share as f32)).collect();
        let factors = evidence
            .weights(case.history, &suspects, &mut |commits, detail| case.read(commits, detail))?;
        for (&(commit, _), factor) in suspects.iter().zip(factors) {
            core.set_weight(commit, (own.get(&commit).unwrap_or(&1.0) * factor).min(f32::MAX))
                .map_err(from_core)?;
        }
        Ok(())
    }

    /// Why `commit` got its latest weight.
    pub fn reason(&self, history: &History, commit: Commit) -> Option<String> {
        self.evidence.as_ref()?.1.reason(history, commit)
    }
}
