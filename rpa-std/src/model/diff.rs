//! What a commit changed, as far as it bears on how suspect the commit is.

use serde::{Deserialize, Serialize};

use super::id::CommitId;

/// How much of a diff is read. Names need only the trees; lines need the files, and cost far more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Detail {
    Names,
    Lines,
}

/// A commit against its first parent.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Diff {
    pub commit: CommitId,
    pub detail: Detail,
    /// Each path with the lines added to it: 0 for a binary file, and with [`Detail::Names`].
    /// Paths are only compared and shown, so bytes that are not UTF-8 are replaced.
    pub files: Vec<(String, u32)>,
}
