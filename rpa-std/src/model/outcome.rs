//! The result of a search.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use rpa_core::{Commit, Finding, Status, Verdict};

use super::history::History;
use super::text::plain;

/// Where a search stands.
///
/// Good and bad are the search's own terms here: when it looks for a fix, bad means fixed.
#[derive(Debug)]
pub struct Outcome {
    pub(crate) history: History,
    pub(crate) endings: Vec<(Commit, Ending)>,
    /// The end points that the user named.
    pub(crate) given: Vec<(Commit, Verdict)>,
    pub(crate) queries: Vec<(Commit, Verdict)>,
    /// Everything written down, by commit, whether or not it was asked for.
    pub(crate) verdicts: Vec<Option<Verdict>>,
    pub(crate) next: Vec<Commit>,
    /// What to do about a pending search.
    pub(crate) advice: String,
    pub(crate) remarks: Vec<String>,
    pub(crate) details: HashMap<Commit, Details>,
    /// What the user calls a commit, such as its branches.
    pub(crate) labels: BTreeMap<Commit, Vec<String>>,
    pub(crate) finds_fix: bool,
    /// A search by hand that still lacks an end point.
    pub(crate) is_waiting: bool,
    pub(crate) tests_left: Option<usize>,
}

/// The state of a search as a whole: of its tips' states, the first in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Resolution {
    /// The verdicts cannot be trusted, or the history ends too soon.
    Doubtful,
    /// More answers are needed.
    Pending,
    /// Skips leave several suspects.
    Ambiguous,
    /// Every tip has its finding.
    Resolved,
}

/// How one tip stands.
#[derive(Clone, Debug)]
pub enum Ending {
    /// With the suspects, if it is ambiguous.
    Concluded(Finding, Arc<[Commit]>),
    /// With the suspects, if its turn has come.
    Pending(Option<Arc<[Commit]>>),
    /// The search ran into the cut-off of a shallow clone.
    Shallow(Commit),
    Doubtful(String),
}

/// What a version control system tells of a commit.
#[derive(Clone, Debug, Default)]
pub struct Details {
    pub author: String,
    pub date: String,
    pub subject: String,
    /// With those that the searched graph leaves out.
    pub parents: usize,
    /// The Pijul change that led to this state.
    pub change: Option<String>,
}

impl Ending {
    pub fn resolution(&self) -> Resolution {
        match self {
            Self::Concluded(finding, _) if finding.status() == Status::Ambiguous => {
                Resolution::Ambiguous
            }
            Self::Concluded(..) => Resolution::Resolved,
            Self::Pending(_) => Resolution::Pending,
            Self::Shallow(_) | Self::Doubtful(_) => Resolution::Doubtful,
        }
    }
}

impl Outcome {
    pub(crate) fn new(history: History, endings: Vec<(Commit, Ending)>) -> Self {
        Self {
            history,
            endings,
            given: vec![],
            queries: vec![],
            verdicts: vec![],
            next: vec![],
            advice: String::new(),
            remarks: vec![],
            details: HashMap::new(),
            labels: BTreeMap::new(),
            finds_fix: false,
            is_waiting: false,
            tests_left: None,
        }
    }

    /// Whether the search is over, and how well it ended.
    pub fn resolution(&self) -> Resolution {
        let states = self.endings.iter().map(|(_, ending)| ending.resolution());
        let without_tips = if self.is_waiting { Resolution::Pending } else { Resolution::Resolved };
        states.min_by_key(|&state| state as u8).unwrap_or(without_tips)
    }

    /// Whether more answers, or more history, would take the search further.
    pub(crate) fn can_go_on(&self) -> bool {
        self.is_waiting
            || self
                .endings
                .iter()
                .any(|(_, ending)| matches!(ending, Ending::Pending(_) | Ending::Shallow(_)))
    }

    pub(crate) fn verdict(&self, commit: Commit) -> Option<Verdict> {
        let given =
            || self.given.iter().find(|&&(given, _)| given == commit).map(|&(_, verdict)| verdict);
        let written = self.verdicts.get(commit as usize).copied().flatten();
        written.filter(|&verdict| verdict != Verdict::Skip).or_else(given).or(written)
    }

    /// Whether the searched graph leaves out some of the commit's parents.
    pub(crate) fn hides_parents(&self, commit: Commit) -> bool {
        self.details
            .get(&commit)
            .is_some_and(|details| details.parents > self.history.parents(commit).len())
    }

    pub(crate) fn is_culprit(&self, finding: &Finding) -> bool {
        finding.is_culprit() && !self.hides_parents(finding.bad())
    }

    /// A tip as the user knows it.
    pub(crate) fn label(&self, tip: Commit) -> String {
        self.labels
            .get(&tip)
            .map_or_else(|| self.history.short(tip), |labels| plain(&labels.join(", ")))
    }

    /// A verdict as the user would say it of the test.
    pub(crate) fn word(&self, verdict: Verdict) -> &'static str {
        match (verdict, self.finds_fix) {
            (Verdict::Skip, _) => "skip",
            (Verdict::Good, false) | (Verdict::Bad, true) => "good",
            (Verdict::Bad, false) | (Verdict::Good, true) => "bad",
        }
    }
}
