use core::fmt;

use crate::Commit;

/// What a test said of a commit. `true` converts to `Good` and `false` to `Bad`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    /// The test passes.
    Good,
    /// The test fails.
    Bad,
    /// The commit cannot be tested.
    Skip,
}

impl From<bool> for Verdict {
    fn from(passes: bool) -> Self {
        if passes { Self::Good } else { Self::Bad }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Good => "good",
            Self::Bad => "bad",
            Self::Skip => "skip",
        })
    }
}

/// What a search yields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Test this commit, then call [`Search::answer`](crate::Search::answer).
    Query(Commit),
    /// One tip's search is over.
    Found(Finding),
}

/// How a tip's search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// [`Finding::bad`] is bad and its parent [`Finding::good`] is good.
    Found,
    /// [`Finding::bad`] is bad and has no parents.
    Root,
    /// Skips hide the answer. [`Search::suspects`](crate::Search::suspects) lists what it may be.
    Ambiguous,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Found => "found",
            Self::Root => "root",
            Self::Ambiguous => "ambiguous",
        })
    }
}

/// What broke one tip. Every verdict in it was answered or marked, never inferred.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Finding {
    pub(crate) tip: Commit,
    pub(crate) status: Status,
    pub(crate) bad: Commit,
    pub(crate) good: Option<Commit>,
    pub(crate) culprit: bool,
    pub(crate) inherited: bool,
    pub(crate) distance: u32,
}

impl Finding {
    /// The tip that this explains.
    pub fn tip(&self) -> Commit {
        self.tip
    }

    /// How the search ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The bad commit that the search ended on: the tip or one of its ancestors.
    pub fn bad(&self) -> Commit {
        self.bad
    }

    /// A good parent of [`bad`](Self::bad), when the status is [`Status::Found`].
    pub fn good(&self) -> Option<Commit> {
        self.good
    }

    /// Whether every parent of [`bad`](Self::bad) is known to be good. True of a root.
    pub fn is_culprit(&self) -> bool {
        self.culprit
    }

    /// Whether it was taken over from another tip's search.
    pub fn is_inherited(&self) -> bool {
        self.inherited
    }

    /// The number of edges on a shortest path from [`bad`](Self::bad) to the tip.
    pub fn distance(&self) -> u32 {
        self.distance
    }
}

/// How far a search has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    pub(crate) tip: Option<Commit>,
    pub(crate) tips_left: u32,
    pub(crate) suspects: u32,
    pub(crate) tests_left: u32,
}

impl Progress {
    /// The tip being searched. None while candidates are tested, and at the end.
    pub fn tip(&self) -> Option<Commit> {
        self.tip
    }

    /// How many tips and untested candidates have no finding yet.
    pub fn tips_left(&self) -> u32 {
        self.tips_left
    }

    /// How many commits may have broken this tip. The paper's strategies count their path only.
    pub fn suspects(&self) -> u32 {
        self.suspects
    }

    /// An estimate of the tests left, for all tips.
    pub fn tests_left(&self) -> u32 {
        self.tests_left
    }
}
