//! What a journal holds. These names are the stored format: add fields with defaults, rename none.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use rpa_core::Verdict;
use rpa_core::engine::Goal;
use serde::{Deserialize, Serialize};

use super::change::Narrowed;
use super::id::CommitId;
use super::reading::Reading;
use super::terms::Terms;
use super::test::Measure;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Entry {
    /// Replaces the plan before it. Verdicts stay.
    Plan(Plan),
    /// The source of the tests that follow.
    Command(Identity),
    Tested(Tested),
    Marked(Marked),
    /// These tips fail as the file `log` says, and need no test.
    Vouched {
        commits: Vec<CommitId>,
        log: String,
    },
    /// The untracked files that the test reads, each with a hash. It replaces the list before it.
    Inputs(BTreeMap<String, String>),
    /// The skips so far that came from a failed build or checkout no longer count.
    Retry {},
    /// A run with some of a culprit's pieces undone. It is no verdict on any commit.
    Undid(Undid),
    /// What those runs came to, for one tip.
    Narrowed(Box<Narrowed>),
    /// Only format 2 has these. The logs themselves are compared now.
    Failures(Vec<Failure>),
    /// Takes back the latest test or mark that still stands.
    Undo {},
    /// The search was over at this point.
    Finished {
        is_doubtful: bool,
    },
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Plan {
    pub bad: Vec<CommitId>,
    pub good: Vec<CommitId>,
    /// Branch tips that are tested first.
    pub candidates: Vec<CommitId>,
    pub labels: BTreeMap<CommitId, Vec<String>>,
    pub strategy: Option<String>,
    pub propagation: Option<String>,
    pub max_skips: Option<u32>,
    pub weights: BTreeMap<CommitId, f32>,
    pub first_parent: bool,
    pub find_fix: bool,
    pub by_hand: bool,
    /// Whether the commit to test is checked out in place.
    pub checks_out: bool,
    /// A search by hand was told to check nothing out.
    pub no_checkout: bool,
    /// A search by hand that was given no tip does not begin until it has both ends.
    pub waits_for_ends: bool,
    /// Whether the command tests each tip first.
    pub tests_tips: bool,
    /// Whether diffs weigh the suspects.
    pub evidence: bool,
    /// Set in a flaky search.
    pub confidence: Option<f64>,
    pub measure: Option<Measure>,
    /// The value of `--direction`. Without one, both ways count.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub direction: Option<String>,
    /// The value of `--recheck`. Without one, nothing is rechecked.
    pub recheck: Option<String>,
}

/// All that makes one test command another.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    pub words: Vec<String>,
    pub attempts: u32,
    pub checks_out: bool,
    /// A hash of the script and the `--with` files.
    pub files: String,
    /// The other flags that bear on a verdict, each with its value or a hash of its content.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub options: BTreeMap<String, String>,
    /// Those flags as they were typed. They are for people, and not compared.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub flags: Vec<String>,
}

/// One way in which tips fail, as format 2 stored it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    /// Each with the key lines of its own output.
    pub tips: BTreeMap<CommitId, Vec<String>>,
    /// The output that others are compared with.
    pub log: String,
    /// The logs that show another failure, each with its key lines.
    pub others: BTreeMap<String, Vec<String>>,
}

/// A verdict as the test or the user put it: good passes, even in the search for a fix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TestResult {
    Good,
    Bad,
    Skip,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tested {
    pub commit: CommitId,
    pub verdict: TestResult,
    pub exit: Exit,
    pub seconds: f64,
    /// A file in the search's `logs` folder.
    pub log: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub build_seconds: Option<f64>,
    /// What was measured.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reading: Option<Reading>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub build: Option<Build>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Undid {
    /// A hash of the culprit, its parent and its pieces.
    pub change: String,
    pub pieces: Vec<u32>,
    /// The commit that a submodule among them went back to, if not the parent's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pin: Option<CommitId>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_fresh: bool,
    /// Its commit is the culprit or a tip.
    pub tested: Tested,
}

/// What is known of the build that a test used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Build {
    Failed,
    MayBeStale,
    Fresh,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Marked {
    pub commits: Vec<CommitId>,
    pub verdict: TestResult,
    /// An end point, as `--bad` and `--good` give, rather than an answer.
    pub is_end: bool,
    /// From `--verdicts`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_imported: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Exit {
    Status(i32),
    /// A crash on Windows has its status here, which is negative.
    Signal(i32),
    /// With the limit, in seconds.
    Timeout(f64),
    /// The commit could not be made ready, for this reason.
    NotRun(String),
}

impl Tested {
    /// Whether the commit could not be made ready for the test.
    pub fn is_not_run(&self) -> bool {
        matches!(self.exit, Exit::NotRun(_))
    }

    pub fn not_run(commit: &CommitId, reason: String) -> Self {
        let (verdict, exit) = (TestResult::Skip, Exit::NotRun(reason));
        Self {
            commit: commit.clone(),
            verdict,
            exit,
            seconds: 0.0,
            log: String::new(),
            build_seconds: None,
            value: None,
            reading: None,
            build: None,
        }
    }
}

impl Plan {
    pub fn goal(&self) -> Goal {
        if self.find_fix { Goal::Fix } else { Goal::Breakage }
    }

    /// The commits that need a finding, or may.
    pub fn tips(&self) -> BTreeSet<&CommitId> {
        self.ends(self.new_and_old().0).iter().chain(&self.candidates).collect()
    }

    /// The commits that were given as good, or as bad.
    pub fn ends(&self, result: TestResult) -> &Vec<CommitId> {
        if result == TestResult::Good { &self.good } else { &self.bad }
    }

    pub fn ends_mut(&mut self, result: TestResult) -> &mut Vec<CommitId> {
        if result == TestResult::Good { &mut self.good } else { &mut self.bad }
    }

    /// What tips are, and what older ends are.
    pub fn new_and_old(&self) -> (TestResult, TestResult) {
        let terms = Terms::of(self.goal());
        (terms.new, terms.old)
    }
}

impl From<Verdict> for TestResult {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Good => Self::Good,
            Verdict::Bad => Self::Bad,
            Verdict::Skip => Self::Skip,
        }
    }
}

impl From<TestResult> for Verdict {
    fn from(result: TestResult) -> Self {
        match result {
            TestResult::Good => Self::Good,
            TestResult::Bad => Self::Bad,
            TestResult::Skip => Self::Skip,
        }
    }
}

impl fmt::Display for TestResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Verdict::from(*self).fmt(f)
    }
}

impl fmt::Display for Exit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Status(status) => write!(f, "exit {status}"),
            Self::Signal(status @ ..0) => write!(f, "crash {status:#010X}"),
            Self::Signal(signal) => write!(f, "signal {signal}"),
            Self::Timeout(_) => f.write_str("timeout"),
            Self::NotRun(reason) => f.write_str(reason),
        }
    }
}
