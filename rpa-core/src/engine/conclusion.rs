//! Where a search stands, for each of its tips.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;

use super::Course;
use crate::{FlakyStatus, Sample, Status, Verdict};

/// Where a search stands. Good and bad are in the search's own terms: bad is like the tips.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Conclusion<Id> {
    /// One for each tip.
    pub explanations: Vec<Explanation<Id>>,
    /// The branches that could not be tested, and so may be tips.
    pub skipped_branches: Vec<Id>,
    /// A steady test failed at or before a commit where it passed, on the way to a tip.
    pub has_contradiction: bool,
    /// In a flaky search, each suspect of one tip with its probability, newest first.
    pub probabilities: Vec<(Id, f64)>,
}

/// What is known of why a tip fails.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Explanation<Id> {
    /// The tip.
    pub tip: Id,
    /// The [`Symptom::test`](super::Symptom::test) of each failing test that this explains.
    pub tests: Vec<u64>,
    /// How its search ended.
    pub ending: Ending<Id>,
    /// The command ran again on the finding, and agreed.
    pub is_rechecked: bool,
    /// What else a person should know.
    pub notes: Vec<Note<Id>>,
    /// In a search of numbers, the changes that were found. The newest step is in `ending`.
    pub course: Option<Course<Id>>,
    /// Those of the tip's other failing tests, if they did not all break together. The newest
    /// culprit is in `ending`.
    pub others: Vec<Self>,
}

/// How the search for one failure of one tip stands.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Ending<Id> {
    /// A steady search is over.
    Found(Finding<Id>),
    /// The first finding is where the tip's failure begins, and its `good` is a parent that fails
    /// in another way. The second is where the test first failed in any way.
    Changed(Finding<Id>, Finding<Id>),
    /// A flaky search, or one of numbers, is over.
    Flaky(Belief<Id>),
    /// The number changes, but only by drifts, or only the other way than was asked for.
    NoStep,
    /// In the search for a fix, the tip's line never had the bug, as this merge base shows.
    Unaffected(Option<Id>),
    /// More tests are needed. It has the suspects, once its turn has come.
    Pending(Option<Arc<[Id]>>),
    /// The search ran into this cut-off of a shallow clone.
    Shallow(Id),
    /// The observations do not support a finding.
    Doubtful(Doubt<Id>),
}

/// What a steady search found, as in [`crate::Finding`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding<Id> {
    /// How the search ended.
    pub status: Status,
    /// The bad commit that it ended on.
    pub bad: Id,
    /// A good parent of `bad`, if the status is [`Status::Found`].
    pub good: Option<Id>,
    /// Every parent of `bad` is known to be good.
    pub is_culprit: bool,
    /// It was taken over from another tip's search.
    pub is_inherited: bool,
    /// The edges on a shortest path from `bad` to the tip.
    pub distance: u32,
    /// If it is ambiguous, every commit that the culprit may be, newest first.
    pub suspects: Arc<[Id]>,
}

/// What a flaky search found, as in [`crate::FlakyFinding`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Belief<Id> {
    /// How the search ended.
    pub status: FlakyStatus,
    /// The most probable suspect, however improbable.
    pub likeliest: Id,
    /// The probability of what the status says.
    pub confidence: f64,
    /// The runs before the likeliest suspect.
    pub before: Sample,
    /// The runs from it on.
    pub after: Sample,
    /// The likeliest suspects in order, with their probabilities.
    pub ranked: Vec<(Id, f64)>,
    /// If no one commit is likely enough, the fewest that are together.
    pub suspects: Arc<[Id]>,
    /// The edges on a shortest path from `likeliest` to the tip.
    pub distance: u32,
    /// The culprit's parent, if it fails in another way.
    pub failing_parent: Option<Id>,
    /// Where the test first failed in any way, if that was found behind `failing_parent`.
    pub first_failure: Option<Box<Self>>,
}

/// Why a tip gets no finding.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Doubt<Id> {
    /// A test showed that this tip is not bad.
    Tip(Id),
    /// A test showed that this end is not good.
    End(Id),
    /// The command never gave this verdict. If older commits fail in other ways, it has the commit
    /// where the tip's failure begins.
    Never(Verdict, Option<Id>),
    /// Two runs on this commit disagree. The verdict is that of the first.
    Disagrees(Id, Verdict, Cause),
    /// The test cannot run from the first commit up to the tip, and it already fails on the second,
    /// which is that commit's parent.
    TipCannotRun(Id, Id),
    /// A flaky test failed once on this commit, and never again.
    FailedOnce(Id),
    /// Every build failed.
    NothingBuilds,
    /// This branch could not be tested, and no other is bad.
    SkippedBranch,
}

/// The likely reason why two runs on one commit disagree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cause {
    /// The test does not always say the same.
    FlakyTest,
    /// One run used what was built for another commit.
    StaleBuild,
    /// The later run failed in a new way, as when a disk fills.
    BrokenMachine,
}

/// Something that the search saw on its way to an ending.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Note<Id> {
    /// Another failure on the first commit hid the tip's, which shows again from the second on.
    Hidden(Id, Id),
    /// The first commit brought the failure, and the second reverts it.
    Reverted(Id, Id),
    /// The failure has the tip's message from the culprit on, and its values from this commit on.
    ValuesChange(Id),
    /// The test could not run on this suspect, or on the others that were tried.
    CouldNotRun(Id),
}

impl<Id> Belief<Id> {
    /// The commit to blame, if the status is [`FlakyStatus::Found`].
    pub fn culprit(&self) -> Option<&Id> {
        (self.status == FlakyStatus::Found).then_some(&self.likeliest)
    }
}

impl<Id> Ending<Id> {
    /// The commit that it names above all others. In an ambiguous finding, that is the newest suspect.
    pub fn blamed(&self) -> Option<&Id> {
        match self {
            Self::Found(finding) | Self::Changed(finding, _) => Some(&finding.bad),
            Self::Flaky(belief) => belief.culprit(),
            _ => None,
        }
    }

    /// The commits that it cannot tell apart, if there are several.
    pub fn suspects(&self) -> &[Id] {
        match self {
            Self::Found(Finding { suspects, .. })
            | Self::Changed(_, Finding { suspects, .. })
            | Self::Flaky(Belief { suspects, .. })
            | Self::Pending(Some(suspects)) => suspects,
            _ => &[],
        }
    }
}

impl<Id> Explanation<Id> {
    pub(super) fn new(tip: Id, ending: Ending<Id>) -> Self {
        let (tests, notes, others) = Default::default();
        Self { tip, tests, ending, is_rechecked: false, notes, course: None, others }
    }
}
