//! What follows a finding: the fewest pieces of the culprit whose undoing passes, that undoing on
//! the tip, and the search inside a submodule that is among them.

mod culprit;
mod files;
mod pieces;
mod repeats;
mod submodule;
mod tip;

use alloc::vec::Vec;
use core::fmt;

use super::{Build, Failure, Finding, History, Observation, Symptom};
use crate::{Error, Need, Piece, SubsetStep};
pub use culprit::Culprit;
pub use submodule::Submodule;

/// One run of the test, with some of the culprit's pieces undone.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Undoing<Id> {
    /// The commit to check out: the culprit, or the tip, where the undoing is merged three ways.
    pub commit: Id,
    /// The numbers of the pieces, in order.
    pub pieces: Vec<u32>,
    /// The [`Submodule`] among the pieces goes back only as far as this commit of its own.
    pub pin: Option<Id>,
    /// As in [`Trial`](super::Trial).
    pub is_fresh: bool,
}

/// What a [`Narrowing`] needs next.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum NarrowingStep<Id> {
    /// Run these, and [`record`](Narrowing::record) what each shows.
    Try(Vec<Undoing<Id>>),
    /// Call [`set_submodule`](Narrowing::set_submodule) for these guilty pieces.
    NeedSubmodule(Vec<u32>),
    /// It is over. There is no result if the test fails even with the whole culprit undone.
    Done(Option<Narrowed<Id>>),
}

/// The guilty pieces of a culprit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Narrowed<Id> {
    /// The test was seen to pass with these undone.
    pub pieces: Vec<u32>,
    /// It was tried without each of them, and did not pass.
    pub is_minimal: bool,
    /// What undoing them does for the tip.
    pub at_tip: AtTip,
    /// What undoing the whole culprit does for the tip, if that had to be tried.
    pub whole_at_tip: Option<AtTip>,
    /// The guilty commit of the [`Submodule`].
    pub in_submodule: Option<Finding<Id>>,
}

/// What came of an undoing on the tip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AtTip {
    /// The test passes.
    Cures,
    /// It does not.
    StillFails,
    /// Later commits changed the same lines, so nothing is known.
    Conflicts,
}

struct Run<Id> {
    undoing: Undoing<Id>,
    observation: Observation,
    build: Build,
}

/// Goes on from a [`Culprit`] to its guilty pieces. As with the engine, its only state is what it
/// was told, so a new one that is told the same asks for the same.
pub struct Narrowing<H: History> {
    culprit: Culprit<H::Id>,
    pieces: Vec<Piece>,
    needs: Vec<Need>,
    budget: u32,
    wanted: Vec<Symptom>,
    runs: Vec<Run<H::Id>>,
    /// The sets of pieces that do not merge into the tip.
    conflicts: Vec<Vec<u32>>,
    /// None until the host has answered.
    submodule: Option<Option<Submodule<H>>>,
}

/// A phase gives its result, or the step that it waits for.
type Phase<T, Id> = Result<T, Waiting<Id>>;

enum Waiting<Id> {
    For(NarrowingStep<Id>),
    Failed(Error),
}

impl<Id> From<Error> for Waiting<Id> {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl<Id> Undoing<Id> {
    /// Undoes `pieces` on `commit`, with the usual build.
    pub fn new(commit: Id, pieces: Vec<u32>) -> Self {
        Self { commit, pieces, pin: None, is_fresh: false }
    }
}

impl<H: History + Clone> Narrowing<H> {
    /// `budget` is how many sets of `pieces` may be tried on the culprit.
    pub fn new(culprit: Culprit<H::Id>, pieces: Vec<Piece>, budget: u32) -> Self {
        let (needs, wanted, runs, conflicts) = Default::default();
        Self { culprit, pieces, needs, budget, wanted, runs, conflicts, submodule: None }
    }

    /// Forgets every run, and takes how the tip fails and what the pieces may need. Call it when a
    /// run has changed how the host reads those, and then record the runs again.
    pub fn restart(&mut self, failure_of_tip: &Failure, needs: Vec<Need>) {
        let tests = &self.culprit.tests;
        self.wanted.clone_from(&failure_of_tip.symptoms);
        self.wanted.retain(|symptom| tests.is_empty() || tests.contains(&symptom.test));
        (self.needs, self.runs) = (needs, Vec::new());
    }

    /// Adds a run, whether or not it was asked for.
    pub fn record(&mut self, undoing: Undoing<H::Id>, observation: Observation, build: Build) {
        self.runs.push(Run { undoing, observation, build });
    }

    /// Says that an undoing cannot be run, since it does not merge into the tip.
    pub fn record_conflict(&mut self, undoing: Undoing<H::Id>) {
        self.conflicts.push(undoing.pieces);
    }

    /// Answers [`NarrowingStep::NeedSubmodule`], with none if no piece moves a submodule forward.
    pub fn set_submodule(&mut self, submodule: Option<Submodule<H>>) {
        self.submodule = Some(submodule);
    }

    /// What to do next, with `room` for that many runs at once.
    ///
    /// # Errors
    ///
    /// Those of [`SubsetSearch`](crate::SubsetSearch), and of a search in the submodule's history.
    pub fn poll(&self, room: usize) -> Result<NarrowingStep<H::Id>, Error> {
        match self.phases(room.max(1)) {
            Ok(narrowed) => Ok(NarrowingStep::Done(narrowed)),
            Err(Waiting::For(step)) => Ok(step),
            Err(Waiting::Failed(error)) => Err(error),
        }
    }

    fn phases(&self, room: usize) -> Phase<Option<Narrowed<H::Id>>, H::Id> {
        let (pieces, ending) = self.guilty_pieces(room)?;
        if ending == SubsetStep::NothingPasses {
            return Ok(None);
        }
        let is_minimal = ending == SubsetStep::Minimal;
        let (at_tip, whole_at_tip) = self.try_tip(&pieces, room)?;
        // Only in a minimal set is the submodule known to matter.
        let in_submodule = if is_minimal { self.search_submodule(&pieces, room)? } else { None };
        Ok(Some(Narrowed { pieces, is_minimal, at_tip, whole_at_tip, in_submodule }))
    }

    fn all_pieces(&self) -> Vec<u32> {
        (0..).take(self.pieces.len()).collect()
    }
}

impl<H: History> fmt::Debug for Narrowing<H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Narrowing").field("runs", &self.runs.len()).finish_non_exhaustive()
    }
}
