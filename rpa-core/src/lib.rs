//! Finds the commit that broke each failing branch tip, in as few tests as it can.
//!
//! The crate does no IO and needs no allocator. A [`Search`] reads your history once through the
//! [`Graph`] trait, then yields commits to test and takes your answers:
//!
//! ```
//! use rpa_core::{Options, Search, Step, words_needed};
//!
//! let parents: [&[u32]; 5] = [&[], &[0], &[1], &[1], &[2, 3]];
//! let passes = |commit: u32| commit < 3;
//!
//! let mut search = Search::new_in(&parents, Options::new(), [0; words_needed(5, 5)])?;
//! search.add_tip(4)?;
//! while let Some(step) = search.next_step() {
//!     match step {
//!         Step::Query(commit) => search.answer(commit, passes(commit))?,
//!         Step::Found(finding) => assert_eq!(finding.bad(), 3),
//!     }
//! }
//! # Ok::<(), rpa_core::Error>(())
//! ```
//!
//! For a test that does not fail every time, or a number that changed, use a [`FlakySearch`].
//! To go on from the culprit to its guilty hunks, use a [`SubsetSearch`].
//!
//! The `alloc` feature, on by default, adds `Search::new`, which owns its memory;
//! `NamedGraph`, which numbers commits for hosts that know them by name; and the `engine` module,
//! which holds every rule of a whole search, from testing the tips to checking the answer.
//!
//! The path searches and blind propagation are the Regression Predecessors Algorithm of Bendík,
//! Beneš and Černá (arXiv 1708.06623), called "the paper" here.

#![no_std]
#![forbid(unsafe_code)]
#![deny(missing_docs)]
#![deny(
    clippy::indexing_slicing,
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::unreachable
)]

#[cfg(feature = "alloc")]
extern crate alloc;

#[cfg(all(feature = "alloc", target_has_atomic = "ptr"))]
pub mod engine;
mod error;
mod fixed;
mod flaky;
mod graph;
mod history;
mod math;
mod memory;
#[cfg(feature = "alloc")]
mod named_graph;
mod options;
mod paper;
mod search;
mod split;
mod step;
mod strategy;
mod subset;
mod tips;
mod verdicts;
mod weighted;

pub use error::Error;
pub use fixed::{FixedGraph, FixedSearch};
#[cfg(feature = "alloc")]
pub use flaky::OwnedFlakySearch;
pub use flaky::{
    FlakyFinding, FlakyOptions, FlakySearch, FlakyStatus, FlakyStep, Sample, flaky_words_needed,
};
pub use graph::{Commit, Graph, MAX_COMMITS};
#[cfg(feature = "alloc")]
pub use named_graph::NamedGraph;
pub use options::{Options, Propagation, Strategy};
#[cfg(feature = "alloc")]
pub use search::OwnedSearch;
pub use search::{Search, words_needed};
pub use step::{Finding, Progress, Status, Step, Verdict};
pub use subset::{MAX_PIECES, MAX_SUBSET_RUNS, Need, Piece, SubsetSearch, SubsetStep};
