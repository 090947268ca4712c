//! Drives a search from verdicts that are already written down.

use std::sync::Arc;

use rpa_core::{Commit, OwnedSearch, Status, Step, Verdict};

use crate::model::error::{Result, from_core};
use crate::model::outcome::{Ending, Finding, Query};

pub struct Replay {
    pub core: OwnedSearch,
    /// By commit.
    pub verdicts: Vec<Option<Verdict>>,
    /// The verdicts that the search asked for.
    pub queries: Vec<Query>,
    pub endings: Vec<(Commit, Ending)>,
    has_taken_all: bool,
}

impl Replay {
    pub fn new(core: OwnedSearch, verdicts: Vec<Option<Verdict>>) -> Self {
        Self { core, verdicts, queries: vec![], endings: vec![], has_taken_all: false }
    }

    /// Runs until the search is over, or needs a verdict that is not written down.
    ///
    /// Verdicts are handed over only when asked for, so that a search replays as it ran. The first
    /// time one is lacking, all the others are handed over, as they may make it unnecessary.
    pub fn advance(&mut self) -> Result<Option<Commit>> {
        while let Some(commit) = self.next_query() {
            match self.verdicts[commit as usize] {
                Some(verdict) => {
                    self.core.answer(commit, verdict).map_err(from_core)?;
                    self.queries.push(Query::new(commit, verdict));
                }
                None if self.has_taken_all => return Ok(Some(commit)),
                None => self.take_all()?,
            }
        }
        Ok(None)
    }

    /// Keeps the findings that come before it.
    pub fn next_query(&mut self) -> Option<Commit> {
        loop {
            match self.core.next_step()? {
                Step::Found(finding) => self.keep(finding),
                Step::Query(commit) => return Some(commit),
            }
        }
    }

    fn take_all(&mut self) -> Result<()> {
        self.has_taken_all = true;
        for (commit, verdict) in (0..).zip(&self.verdicts) {
            if let Some(verdict) = *verdict {
                self.core.mark(commit, verdict).map_err(from_core)?;
            }
        }
        Ok(())
    }

    fn keep(&mut self, finding: rpa_core::Finding) {
        let suspects: Arc<[Commit]> = match (finding.status(), self.endings.last()) {
            (Status::Ambiguous, last) => {
                let suspects: Arc<[Commit]> = self.core.suspects().collect();
                match last {
                    // Many tips may share one long list.
                    Some((_, Ending::Concluded(same))) if same.suspects == suspects => {
                        same.suspects.clone()
                    }
                    _ => suspects,
                }
            }
            _ => Arc::default(),
        };
        self.endings.push((
            finding.tip(),
            Ending::Concluded(Finding {
                status: finding.status(),
                bad: finding.bad(),
                good: finding.good(),
                is_culprit: finding.is_culprit(),
                is_inherited: finding.is_inherited(),
                distance: finding.distance(),
                suspects,
            }),
        ));
    }

    /// The endings so far, then a pending one for each other tip.
    pub fn endings_for(&mut self, tips: &[Commit]) -> Vec<(Commit, Ending)> {
        let mut endings = self.endings.clone();
        let mut listed: std::collections::HashSet<Commit> =
            endings.iter().map(|&(tip, _)| tip).collect();
        let current = self.core.progress().tip();
        for &tip in current.iter().chain(tips).filter(|&&tip| listed.insert(tip)) {
            let suspects = (current == Some(tip)).then(|| self.core.suspects().collect());
            endings.push((tip, Ending::Pending(suspects)));
        }
        endings
    }
}
