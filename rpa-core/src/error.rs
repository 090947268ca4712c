use core::fmt;

use crate::{Commit, Verdict};

/// Why a call was refused. A refused call changes nothing, so the search stays usable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The storage is too small for the graph, or could not be allocated.
    #[non_exhaustive]
    StorageTooSmall {
        /// How many words the search needs.
        needed: usize,
    },
    /// The graph has more commits or edges than its type, or a search, can hold.
    GraphTooLarge,
    /// A commit is its own ancestor.
    #[non_exhaustive]
    Cycle {
        /// A commit on the cycle.
        commit: Commit,
    },
    /// An id is not in the graph.
    #[non_exhaustive]
    UnknownCommit {
        /// The id.
        commit: Commit,
    },
    /// A commit was called both good and bad.
    #[non_exhaustive]
    Contradiction {
        /// The commit.
        commit: Commit,
        /// The earlier verdict, which still stands.
        known: Verdict,
    },
    /// An answer came for a commit that was not asked about, or was answered already.
    #[non_exhaustive]
    UnexpectedAnswer {
        /// The commit.
        commit: Commit,
    },
    /// A weight is negative, infinite or not a number.
    #[non_exhaustive]
    InvalidWeight {
        /// The commit that it was given for.
        commit: Commit,
    },
    /// A name is not that of a [`Strategy`](crate::Strategy).
    UnknownStrategy,
    /// A confidence is below 0.5, not below 1, or not a number.
    InvalidConfidence,
    /// A measured value is infinite or not a number.
    #[non_exhaustive]
    InvalidValue {
        /// The commit that it was given for.
        commit: Commit,
    },
    /// A search of numbers was given a pass or a failure, or another search a number.
    #[non_exhaustive]
    WrongKindOfAnswer {
        /// The commit that it was given for.
        commit: Commit,
    },
    /// A search of numbers holds as many as it has room for.
    TooManyValues,
    /// A change has more than [`MAX_PIECES`](crate::MAX_PIECES) pieces.
    TooManyPieces,
    /// A subset search holds [`MAX_SUBSET_RUNS`](crate::MAX_SUBSET_RUNS) runs already.
    TooManyRuns,
    /// A number is not that of a piece of the change.
    #[non_exhaustive]
    UnknownPiece {
        /// The number.
        piece: u32,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::StorageTooSmall { needed } => {
                write!(f, "the search needs {needed} words of storage")
            }
            Self::GraphTooLarge => f.write_str("the graph has too many commits or edges"),
            Self::Cycle { commit } => write!(f, "commit {commit} is its own ancestor"),
            Self::UnknownCommit { commit } => write!(f, "commit {commit} is not in the graph"),
            Self::Contradiction { commit, known } => {
                write!(f, "commit {commit} is already known to be {known}")
            }
            Self::UnexpectedAnswer { commit } => {
                write!(f, "no query about commit {commit} is open")
            }
            Self::InvalidWeight { commit } => {
                write!(f, "the weight of commit {commit} must be finite and not negative")
            }
            Self::UnknownStrategy => f.write_str(
                "the strategies are weighted, latest, even, multiplying, binary and linear",
            ),
            Self::InvalidConfidence => {
                f.write_str("the confidence must be at least 0.5 and below 1")
            }
            Self::InvalidValue { commit } => {
                write!(f, "the value of commit {commit} must be a finite number")
            }
            Self::WrongKindOfAnswer { commit } => {
                write!(f, "the answer for commit {commit} is not of the kind that the search takes")
            }
            Self::TooManyValues => f.write_str("the search has no room for another value"),
            Self::TooManyPieces => f.write_str("the change has too many pieces"),
            Self::TooManyRuns => f.write_str("the search has no room for another run"),
            Self::UnknownPiece { piece } => write!(f, "the change has no piece {piece}"),
        }
    }
}

impl core::error::Error for Error {}
