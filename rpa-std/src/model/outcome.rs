//! The result of a search.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use rpa_core::{Commit, FlakyFinding, FlakyStatus, Status, Verdict};

use super::history::History;
use super::test::Measure;
use super::text::plain;

/// How many of the likeliest suspects are shown.
pub const MOST_LIKELY: usize = 5;

/// Where a search stands.
///
/// Good and bad are the search's own terms here: when it looks for a fix, bad means fixed.
#[derive(Debug)]
pub struct Outcome {
    pub(crate) history: History,
    pub(crate) endings: Vec<(Commit, Ending)>,
    /// The end points that the user named.
    pub(crate) given: Vec<(Commit, Verdict)>,
    pub(crate) queries: Vec<Query>,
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
    pub(crate) likeliest: Vec<Likely>,
    /// In a flaky search, each suspect's probability, newest first.
    pub(crate) belief: Vec<(Commit, f64)>,
    pub(crate) measure: Option<Measure>,
    /// The key lines of each tip's failure.
    pub(crate) failures: BTreeMap<Commit, Vec<String>>,
    /// The flags and words that repeat the test.
    pub(crate) command: Option<(Vec<String>, Vec<String>)>,
}

/// The state of a search as a whole: of its tips' states, the first in this order, where
/// `NoCulprit` comes just before `Resolved`.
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
    /// The test fails as often, or measures the same, on the oldest commits as on a tip.
    NoCulprit,
}

/// How one tip stands.
#[derive(Clone, Debug)]
pub enum Ending {
    Concluded(Finding),
    /// Where the tip's failure begins, with a parent that fails in another way in the place of the
    /// good one; and where passing ended.
    Changed(Finding, Finding),
    Flaky(Belief),
    /// In the search for a fix: the tip's line never had the bug, as this merge base shows.
    Unaffected(Option<Commit>),
    /// With the suspects, if its turn has come.
    Pending(Option<Arc<[Commit]>>),
    /// The search ran into the cut-off of a shallow clone.
    Shallow(Commit),
    Doubtful(Doubt),
}

/// What the core found, as in [`rpa_core::Finding`].
#[derive(Clone, Debug)]
pub struct Finding {
    pub status: Status,
    pub bad: Commit,
    pub good: Option<Commit>,
    pub is_culprit: bool,
    pub is_inherited: bool,
    pub distance: u32,
    /// If it is ambiguous.
    pub suspects: Arc<[Commit]>,
}

/// How a flaky search ended.
#[derive(Clone, Debug)]
pub struct Belief {
    pub finding: FlakyFinding,
    /// The likeliest suspects, in order.
    pub ranked: Vec<(Commit, f64)>,
    /// If no one commit is likely enough, the fewest that are together.
    pub suspects: Arc<[Commit]>,
    pub distance: u32,
    pub behind: Option<Box<Behind>>,
}

/// What lies behind a flaky bug's culprit, if its parent fails in another way.
#[derive(Clone, Debug)]
pub struct Behind {
    pub parent: Commit,
    pub passing_ended: Option<Belief>,
}

impl Belief {
    /// The likeliest suspects that the confidence does not count already.
    pub fn runners_up(&self) -> impl Iterator<Item = (Commit, f64)> {
        let (finding, ranked) = (self.finding, self.ranked.iter().copied());
        let rest = if finding.status() == FlakyStatus::NoCulprit {
            1.0 - finding.confidence()
        } else {
            1.0
        };
        ranked.filter(move |&(commit, share)| Some(commit) != finding.culprit() && share <= rest)
    }

    pub fn passing_ended(&self) -> Option<&Self> {
        self.behind.as_ref()?.passing_ended.as_ref()
    }
}

/// Why a tip gets no finding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Doubt {
    /// A test refuted this tip.
    Tip(Commit),
    /// A test refuted this old end.
    End(Commit),
    /// The command never gave this verdict. With where the tip's failure begins, if others precede it.
    Never(Verdict, Option<Commit>),
    SkippedBranches,
}

/// One test, or one answer that was looked up.
#[derive(Clone, Debug)]
pub struct Query {
    pub commit: Commit,
    pub verdict: Verdict,
    pub value: Option<f64>,
    /// The key lines, if it failed in another way than the tips.
    pub other_failure: Option<Vec<String>>,
    /// Why it could not be tested.
    pub reason: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Likely {
    pub commit: Commit,
    /// From 0 to 1.
    pub share: f64,
    pub reason: Option<String>,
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
            Self::Concluded(Finding { status: Status::Ambiguous, .. }) => Resolution::Ambiguous,
            Self::Concluded(_) | Self::Changed(..) => Resolution::Resolved,
            Self::Flaky(belief) => match belief.finding.status() {
                FlakyStatus::Found => Resolution::Resolved,
                FlakyStatus::Ambiguous => Resolution::Ambiguous,
                FlakyStatus::NoCulprit => Resolution::NoCulprit,
                _ => Resolution::Doubtful,
            },
            Self::Pending(_) => Resolution::Pending,
            Self::Shallow(_) | Self::Doubtful(_) | Self::Unaffected(_) => Resolution::Doubtful,
        }
    }

    /// The commit that it names above all others.
    pub fn blamed(&self) -> Option<Commit> {
        match self {
            Self::Concluded(finding) | Self::Changed(finding, _) => Some(finding.bad),
            Self::Flaky(belief) => belief.finding.culprit(),
            _ => None,
        }
    }

    pub fn suspects(&self) -> &[Commit] {
        match self {
            Self::Concluded(Finding { suspects, .. })
            | Self::Changed(_, Finding { suspects, .. })
            | Self::Flaky(Belief { suspects, .. })
            | Self::Pending(Some(suspects)) => suspects,
            _ => &[],
        }
    }
}

impl Query {
    pub fn new(commit: Commit, verdict: Verdict) -> Self {
        Self { commit, verdict, value: None, other_failure: None, reason: None }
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
            likeliest: vec![],
            belief: vec![],
            measure: None,
            failures: BTreeMap::new(),
            command: None,
        }
    }

    /// Whether the search is over, and how well it ended.
    pub fn resolution(&self) -> Resolution {
        let states = self.endings.iter().map(|(_, ending)| ending.resolution());
        let without_tips = if self.is_waiting { Resolution::Pending } else { Resolution::Resolved };
        states
            .min_by_key(|&state| (state == Resolution::Resolved, state as u8))
            .unwrap_or(without_tips)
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
        finding.is_culprit && !self.hides_parents(finding.bad)
    }

    /// The key lines of `commit`'s failure, if that is not the tips'.
    pub(crate) fn other_failure(&self, commit: Commit) -> Option<&[String]> {
        // A flaky failure need not show in the last run.
        let counts = |query: &Query| self.belief.is_empty() || query.other_failure.is_some();
        let mut queries = self.queries.iter();
        queries.rfind(|query| query.commit == commit && counts(query))?.other_failure.as_deref()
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
