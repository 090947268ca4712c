//! What a commit changed, as far as it bears on how suspect the commit is.

use serde::{Deserialize, Serialize};

use super::id::CommitId;

/// How much of a diff is read. Names need only the trees; lines need the files, and cost far more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Detail {
    Names,
    Lines,
    /// The lines, and the words in them and in the message.
    Text,
}

/// A commit against its first parent.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Diff {
    pub commit: CommitId,
    pub detail: Detail,
    /// Each path with the lines added to it: 0 for a binary file, and with [`Detail::Names`].
    /// Paths are only compared and shown, so bytes that are not UTF-8 are replaced.
    pub files: Vec<(String, u32)>,
    /// Empty unless the detail is [`Detail::Text`].
    #[serde(default, skip_serializing_if = "Text::is_empty")]
    pub text: Text,
}

/// The names in the lines that a commit changes, outside tests and docs. Each list is sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Text {
    pub message: String,
    /// With those of the functions that the lines are in.
    pub names: Vec<String>,
    /// Those that it adds and does not remove.
    pub new: Vec<String>,
    /// Those of the new ones that it defines or imports.
    pub defined: Vec<String>,
}

impl Text {
    fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl Diff {
    pub fn new(commit: CommitId, detail: Detail, files: Vec<(String, u32)>) -> Self {
        Self { commit, detail, files, text: Text::default() }
    }
}
