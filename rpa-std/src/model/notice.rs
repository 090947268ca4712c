//! What the checkout, the version control adapters and `import` have to tell a person.

use std::path::PathBuf;

use rpa_core::Verdict;

use super::id::CommitId;

/// `report/notices.rs` has the words for each.
#[derive(Clone, Debug)]
pub enum Notice {
    /// The new and the old term of an imported log, and the verdicts that they stand for.
    Terms {
        terms: [String; 2],
        words: [Verdict; 2],
    },
    PathsIgnored,
    ChangesUndone {
        folder: PathBuf,
    },
    StraysKept {
        folder: PathBuf,
    },
    CommitKept {
        commit: CommitId,
        name: String,
    },
    HookFailed {
        output: String,
    },
    SubmoduleLeftOut {
        path: PathBuf,
        reason: String,
    },
    /// A step that is not essential failed.
    Failed {
        what: &'static str,
        reason: String,
    },
    StillRunning {
        command: String,
        output: String,
    },
    LockRemoved {
        path: PathBuf,
    },
}
