//! Answers the engine's requests for weights, and keeps the diffs that were read for them.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use super::Evidence;
use crate::model::diff::Diff;
use crate::model::error::Result;
use crate::model::history::History;
use crate::model::id::CommitId;
use crate::vcs::Vcs;

#[derive(Default)]
pub struct Weigher {
    /// With the text of the failure that it goes by.
    evidence: Option<(String, Evidence)>,
}

impl Weigher {
    /// `stored` is the file of the diffs that were read earlier.
    pub fn go_by(&mut self, failure: String, stored: &Path) {
        if self.evidence.as_ref().is_none_or(|(known, _)| *known != failure) {
            let (mut evidence, stored) =
                (Evidence::new(&failure), fs::read(stored).unwrap_or_default());
            let lines = stored.split(|&byte| byte == b'\n');
            evidence.preload(lines.filter_map(|line| serde_json::from_slice(line).ok()));
            self.evidence = Some((failure, evidence));
        }
    }

    /// Evidence is only a hint, so diffs that cannot be read, or kept for later, are done without.
    pub fn factors(
        &mut self,
        vcs: &dyn Vcs,
        stored: &Path,
        history: &History,
        suspects: &[(CommitId, f32)],
    ) -> Result<Vec<f32>> {
        let Some((_, evidence)) = &mut self.evidence else { return Ok(vec![]) };
        evidence.weights(history, suspects, &mut |commits, detail| {
            let diffs = vcs.diffs(commits, detail).unwrap_or_default();
            let lines = diffs.iter().filter_map(|diff| serde_json::to_string(diff).ok());
            let text: String = lines.map(|line| format!("\n{line}")).collect();
            let file = File::options().append(true).create(true).open(stored);
            let _ = file.and_then(|mut file| file.write_all(text.as_bytes()));
            Ok(diffs)
        })
    }

    pub fn diff(&self, commit: &CommitId) -> Option<&Diff> {
        self.evidence.as_ref()?.1.diff(commit)
    }

    /// Why `commit` got its latest weight.
    pub fn reason(&self, commit: &CommitId) -> Option<String> {
        self.evidence.as_ref()?.1.reason(commit)
    }
}
