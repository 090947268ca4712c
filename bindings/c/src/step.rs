use rpa_core::{Progress, Status, Step, Verdict};

use crate::error::{RPA_ERROR_INTERNAL, RPA_ERROR_UNKNOWN_VERDICT, Result};
use crate::graph::{RPA_NO_COMMIT, rpa_commit};
use crate::sized::Growable;

/// What a test said. No value is a boolean or an exit status, so passing one of those is refused.
pub type rpa_verdict = u32;

/// The test passes.
pub const RPA_GOOD: rpa_verdict = 1001;
/// The test fails.
pub const RPA_BAD: rpa_verdict = 1002;
/// The commit cannot be tested.
pub const RPA_SKIP: rpa_verdict = 1003;

/// Every tip has its finding.
pub const RPA_STEP_DONE: u32 = 0;
/// Test `commit`, then call `rpa_search_answer`.
pub const RPA_STEP_QUERY: u32 = 1;
/// The search for the tip `commit` is over.
pub const RPA_STEP_FINDING: u32 = 2;

/// `bad` is bad and its parent `good` is good. In a flaky search, `culprit` is to blame.
pub const RPA_STATUS_FOUND: u32 = 1;
/// `bad` is bad and has no parents.
pub const RPA_STATUS_ROOT: u32 = 2;
/// Skips hide the answer. `rpa_search_suspects` or `rpa_flaky_likeliest` lists what it may be.
pub const RPA_STATUS_AMBIGUOUS: u32 = 3;

/// What a search yields. The fields after `commit` describe a finding.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct rpa_step {
    /// `sizeof(rpa_step)`, set by the caller.
    pub size: u32,
    /// One of `RPA_STEP_*`.
    pub kind: u32,
    /// The commit to test, or the tip that the finding explains.
    pub commit: rpa_commit,
    /// One of `RPA_STATUS_*`.
    pub status: u32,
    /// The bad commit that the search ended on: the tip or one of its ancestors.
    pub bad: rpa_commit,
    /// A good parent of `bad`, or `RPA_NO_COMMIT`.
    pub good: rpa_commit,
    /// 1 if every parent of `bad` is known to be good, else 0.
    pub is_culprit: u32,
    /// 1 if it was taken over from another tip's search, else 0.
    pub is_inherited: u32,
    /// The number of edges on a shortest path from `bad` to the tip.
    pub distance: u32,
}

// SAFETY: all fields are `u32`.
unsafe impl Growable for rpa_step {
    const FIRST_SIZE: usize = 36;
}

/// How far a search has come.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct rpa_progress {
    /// `sizeof(rpa_progress)`, set by the caller.
    pub size: u32,
    /// The tip being searched, or `RPA_NO_COMMIT`.
    pub tip: rpa_commit,
    /// How many tips and untested candidates have no finding yet.
    pub tips_left: u32,
    /// How many commits may have broken this tip.
    pub suspects: u32,
    /// An estimate of the tests left, for all tips.
    pub tests_left: u32,
}

// SAFETY: all fields are `u32`.
unsafe impl Growable for rpa_progress {
    const FIRST_SIZE: usize = 20;
}

pub(crate) fn verdict_of(verdict: rpa_verdict) -> Result<Verdict> {
    match verdict {
        RPA_GOOD => Ok(Verdict::Good),
        RPA_BAD => Ok(Verdict::Bad),
        RPA_SKIP => Ok(Verdict::Skip),
        _ => Err(RPA_ERROR_UNKNOWN_VERDICT),
    }
}

impl rpa_step {
    pub(crate) fn new(step: Option<Step>) -> Result<Self> {
        let done = Self {
            size: size_of::<Self>() as u32,
            kind: RPA_STEP_DONE,
            commit: RPA_NO_COMMIT,
            status: 0,
            bad: RPA_NO_COMMIT,
            good: RPA_NO_COMMIT,
            is_culprit: 0,
            is_inherited: 0,
            distance: 0,
        };
        Ok(match step {
            None => done,
            Some(Step::Query(commit)) => Self { kind: RPA_STEP_QUERY, commit, ..done },
            Some(Step::Found(finding)) => Self {
                kind: RPA_STEP_FINDING,
                commit: finding.tip(),
                status: match finding.status() {
                    Status::Found => RPA_STATUS_FOUND,
                    Status::Root => RPA_STATUS_ROOT,
                    Status::Ambiguous => RPA_STATUS_AMBIGUOUS,
                    _ => return Err(RPA_ERROR_INTERNAL),
                },
                bad: finding.bad(),
                good: finding.good().unwrap_or(RPA_NO_COMMIT),
                is_culprit: finding.is_culprit().into(),
                is_inherited: finding.is_inherited().into(),
                distance: finding.distance(),
                ..done
            },
        })
    }
}

impl rpa_progress {
    pub(crate) fn new(progress: Progress) -> Self {
        Self {
            size: size_of::<Self>() as u32,
            tip: progress.tip().unwrap_or(RPA_NO_COMMIT),
            tips_left: progress.tips_left(),
            suspects: progress.suspects(),
            tests_left: progress.tests_left(),
        }
    }
}
