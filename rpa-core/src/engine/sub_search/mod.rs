//! The searches that phases drive: one [`Search`](crate::Search) or
//! [`FlakySearch`](crate::FlakySearch) for each question that a phase has.
//!
//! A sub-search is a function of its start and its answers. It is kept from one decision to the
//! next only to save time: if its answers have just grown, it takes the new ones and goes on.

pub mod flaky;
pub mod steady;

use alloc::vec::Vec;

use crate::Commit;

/// Each holds memory for the whole graph, so further ones are built again when they are needed.
const MOST_KEPT: usize = 8;

/// A sub-search that needs a test, by its place among those that are kept.
#[derive(Clone, Copy)]
pub enum Open {
    Steady {
        place: usize,
        /// The tip whose failure it looks for.
        tip: Commit,
    },
    Flaky(usize),
}

#[derive(Default)]
pub struct SubSearches {
    pub steady: Kept<steady::SubSearch>,
    pub flaky: Kept<flaky::SubSearch>,
    pub stopped: Kept<flaky::Stopped>,
}

impl SubSearches {
    /// Begins a decision. What it does not use is dropped when the next one begins.
    pub fn begin(&mut self) {
        self.steady.earlier = core::mem::take(&mut self.steady.current);
        self.flaky.earlier = core::mem::take(&mut self.flaky.current);
        self.stopped.earlier = core::mem::take(&mut self.stopped.current);
    }
}

pub struct Kept<T> {
    earlier: Vec<T>,
    pub current: Vec<T>,
}

impl<T> Default for Kept<T> {
    fn default() -> Self {
        Self { earlier: Vec::new(), current: Vec::new() }
    }
}

impl<T> Kept<T> {
    fn take(&mut self, fits: impl Fn(&T) -> bool) -> Option<T> {
        let place = self.earlier.iter().position(fits)?;
        Some(self.earlier.swap_remove(place))
    }

    /// Returns its place.
    fn keep(&mut self, search: T) -> usize {
        self.current.push(search);
        self.current.len() - 1
    }
}
