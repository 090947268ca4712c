//! The number that `--measure` takes from a run, and what a report says about it.

use serde::{Deserialize, Serialize};

use super::id::CommitId;

/// Where a value came from. It is part of the stored format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    /// The number as it was printed, with its unit.
    pub number: String,
    pub line: String,
    /// The unit of the value, which is that of the search's first. It may be empty.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub unit: String,
}

/// What kind of thing a value is, as far as that decides the words for its change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Quantity {
    Time,
    Size,
    /// So much in a unit of time.
    Rate,
    #[default]
    Other,
}

/// What the values of one search have in common.
#[derive(Clone, Debug, Default)]
pub struct Measured {
    pub quantity: Quantity,
    pub unit: String,
    /// That of the first value, if it was read from the output.
    pub first: Option<Reading>,
    /// If a run timed out, the value that it counts as.
    pub time_limit: Option<f64>,
    pub alternative: Option<Alternative>,
}

/// A number in the output that differs between two commits, where the last one does not.
#[derive(Clone, Debug)]
pub struct Alternative {
    /// The older commit and the tip, each with the number as it printed it.
    pub ends: [(CommitId, String); 2],
    pub line: String,
    /// The `--match` that picks it.
    pub pattern: String,
}

impl Measured {
    /// Whether `value` stands for runs that were ended before they were done.
    pub fn is_cut_short(&self, value: f64) -> bool {
        self.time_limit.is_some_and(|limit| value >= limit)
    }
}
