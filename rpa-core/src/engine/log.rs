//! The observations so far, in the search's own terms.

use alloc::vec::Vec;

use hashbrown::HashMap;

use super::failure::Likeness;
use super::{Build, Failure, Goal, Observation, Source, Symptom};
use crate::{Commit, Verdict};

/// An observation, after the goal has been taken into account.
#[derive(Clone, Debug)]
pub enum Seen {
    /// Like the ends.
    Good,
    /// Like the tips, or some other failure.
    Bad(Failure),
    Skip,
    BuildFailed,
    Value(f64),
}

impl Seen {
    /// This is the one place where the search for a fix swaps passing and failing.
    pub fn new(observation: Observation, goal: Goal) -> Self {
        match (observation, goal) {
            (Observation::Pass, Goal::Breakage) => Self::Good,
            (Observation::Fail(failure), Goal::Breakage) => Self::Bad(failure),
            (Observation::Pass, Goal::Fix) => Self::Bad(Failure::default()),
            (Observation::Fail(failure), Goal::Fix) if !failure.is_unwanted => Self::Good,
            (Observation::Fail(_) | Observation::Skip, _) => Self::Skip,
            (Observation::BuildFailed, _) => Self::BuildFailed,
            (Observation::Value(value), _) => Self::Value(value),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Entry {
    /// `Commit::MAX` while the history lacks it.
    pub commit: Commit,
    pub seen: Seen,
    pub source: Source,
    pub build: Build,
}

impl Entry {
    /// Whether somebody ran the test for this search.
    pub fn is_run(&self) -> bool {
        matches!(self.source, Source::Command | Source::Person)
    }

    pub fn is_by_command(&self) -> bool {
        self.source == Source::Command
    }

    /// With every failure taken for bad, and a number for good.
    pub fn verdict(&self) -> Verdict {
        match self.seen {
            Seen::Good | Seen::Value(_) => Verdict::Good,
            Seen::Bad(_) => Verdict::Bad,
            Seen::Skip | Seen::BuildFailed => Verdict::Skip,
        }
    }

    pub fn failure(&self) -> Option<&Failure> {
        if let Seen::Bad(failure) = &self.seen { Some(failure) } else { None }
    }

    /// None for a skip.
    pub fn likeness(&self, wanted: &[Symptom]) -> Option<Likeness> {
        match &self.seen {
            Seen::Good | Seen::Value(_) => Some(Likeness::Passed),
            Seen::Bad(failure) => Some(failure.likeness(wanted)),
            Seen::Skip | Seen::BuildFailed => None,
        }
    }

    pub fn passed(&self, wanted: &[Symptom]) -> bool {
        self.likeness(wanted) == Some(Likeness::Passed)
    }
}

#[derive(Default)]
pub struct Log {
    /// In the order in which they were recorded.
    entries: Vec<Entry>,
    /// For each commit, its places in `entries`.
    places: HashMap<Commit, Vec<usize>>,
}

impl Log {
    pub fn push(&mut self, entry: Entry) {
        self.places.entry(entry.commit).or_default().push(self.entries.len());
        self.entries.push(entry);
    }

    pub fn take(&mut self) -> Vec<Entry> {
        core::mem::take(self).entries
    }

    /// Every entry, even those whose commit the history lacks.
    pub fn all(&self) -> &[Entry] {
        &self.entries
    }

    /// The entries on commits of the history, oldest first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Entry> + Clone {
        self.entries.iter().filter(|entry| entry.commit != Commit::MAX)
    }

    pub fn by_command(&self) -> impl DoubleEndedIterator<Item = &Entry> + Clone {
        self.iter().filter(|entry| entry.is_by_command())
    }

    pub fn on(&self, commit: Commit) -> impl DoubleEndedIterator<Item = &Entry> + Clone {
        let places = self.places.get(&commit).map_or(&[][..], Vec::as_slice);
        places.iter().filter_map(|&place| self.entries.get(place))
    }

    /// Whether the test was run on `commit`, even if it was skipped.
    pub fn has_run(&self, commit: Commit) -> bool {
        self.on(commit).any(Entry::is_run)
    }

    /// The entry that stands for `commit`: the last that is no skip, or else a skip.
    pub fn last(&self, commit: Commit) -> Option<&Entry> {
        let mut entries = self.on(commit);
        entries.clone().rfind(|entry| entry.verdict() != Verdict::Skip).or(entries.next_back())
    }

    pub fn verdict(&self, commit: Commit) -> Option<Verdict> {
        self.last(commit).map(Entry::verdict)
    }

    pub fn likeness(&self, commit: Commit, wanted: &[Symptom]) -> Option<Likeness> {
        self.last(commit)?.likeness(wanted)
    }

    /// Whether the command has ever passed the test that is `wanted`.
    pub fn has_passed(&self, wanted: &[Symptom]) -> bool {
        self.by_command().any(|entry| entry.passed(wanted))
    }
}
