//! The search for the fewest pieces of a change whose undoing makes a test pass.

mod choice;
mod needs;
mod runs;
mod suspects;

use crate::{Error, Verdict};
use choice::Choice;
use runs::{RunSet, Runs};

/// The most pieces that a [`SubsetSearch`] takes. Choosing a set takes time for each pair of them.
pub const MAX_PIECES: usize = 4096;

/// The most runs that a [`SubsetSearch`] remembers, and so its largest budget.
pub const MAX_SUBSET_RUNS: u32 = RunSet::BITS;

/// One part of a change, such as a hunk, and the search's memory for it.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    weight: f32,
    file: u32,
    coupling: f32,
    /// The runs in which it was undone.
    runs: RunSet,
    is_asked: bool,
    /// One over the number of pieces in its file.
    share_of_file: f32,
    choice: Choice,
}

/// A guess that the test cannot run if `piece` is undone and `needs` is not.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Need {
    piece: u32,
    needs: u32,
    chance: f32,
}

/// What a [`SubsetSearch`] yields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SubsetStep {
    /// Undo the pieces of [`SubsetSearch::query`], run the test, and record the verdict.
    Query,
    /// The [`best`](SubsetSearch::best) set was tried without each of its pieces, and did not pass.
    Minimal,
    /// The budget is spent, so a smaller set than the best may pass too.
    OverBudget,
    /// The test does not pass even with every piece undone.
    NothingPasses,
}

/// Finds the fewest pieces of a change whose undoing makes a test pass. It needs no allocator.
///
/// Pieces are numbered by their place in the storage, which may be an array, a slice or a `Vec`.
/// [`Verdict::Good`] means that the test passes, `Bad` that it still shows the bug, and `Skip` that
/// it could not run, most likely because a piece was undone without one that it needs.
///
/// ```
/// use rpa_core::{Piece, SubsetSearch, SubsetStep, Verdict};
///
/// // Piece 5 is the bug, and cannot be undone without piece 6.
/// let mut search = SubsetSearch::new([Piece::new(1.0, 0); 8], 30)?;
/// while search.next_step(&[]) == SubsetStep::Query {
///     let has = |piece| search.query().any(|undone| undone == piece);
///     search.answer(match (has(5), has(6)) {
///         (false, _) => Verdict::Bad,
///         (true, false) => Verdict::Skip,
///         (true, true) => Verdict::Good,
///     })?;
/// }
/// assert!(search.best().eq([5, 6]));
/// # Ok::<(), rpa_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SubsetSearch<P> {
    pieces: P,
    runs: Runs,
    budget: u32,
}

impl Piece {
    /// `weight` says how suspect it is, on any scale. The pieces of one `file` stand together.
    pub const fn new(weight: f32, file: u32) -> Self {
        let (runs, is_asked, choice) = (0, false, Choice::NONE);
        Self { weight, file, coupling: 1.0, runs, is_asked, share_of_file: 1.0, choice }
    }

    /// How likely it is to need other pieces, or to be needed: 1 for code, and 0 for plain text.
    #[must_use]
    pub const fn coupling(self, coupling: f32) -> Self {
        Self { coupling, ..self }
    }
}

#[cfg(feature = "alloc")]
impl Piece {
    pub(crate) fn file(&self) -> u32 {
        self.file
    }

    /// One piece that stands for `pieces`, which are all of one file.
    pub(crate) fn joined<'a>(pieces: impl Iterator<Item = &'a Self>) -> Self {
        pieces.fold(Self::new(0.0, 0).coupling(0.0), |all, one| {
            Self::new(all.weight + one.weight, one.file).coupling(all.coupling.max(one.coupling))
        })
    }
}

impl Need {
    /// `chance` is how likely the guess is to be right, from 0 to 1. A run that works without
    /// the second piece clears any guess but one of 1: where names are looked up as the program
    /// runs, a need shows only once a third piece leads to that line.
    pub const fn new(piece: u32, needs: u32, chance: f32) -> Self {
        Self { piece, needs, chance }
    }

    /// The same guess about the groups that its pieces are in, if those differ.
    #[cfg(feature = "alloc")]
    pub(crate) fn between(self, group_of: impl Fn(u32) -> Option<u32>) -> Option<Self> {
        let (piece, needs) = (group_of(self.piece)?, group_of(self.needs)?);
        (piece != needs).then_some(Self { piece, needs, ..self })
    }
}

/// A guess only steers the search, so one that is out of range counts as the nearest that is not.
fn within(value: f32, least: f32, most: f32) -> f32 {
    value.max(least).min(most)
}

impl<P: AsRef<[Piece]> + AsMut<[Piece]>> SubsetSearch<P> {
    /// A search that asks for at most `budget` runs, from 1 to [`MAX_SUBSET_RUNS`].
    ///
    /// # Errors
    ///
    /// [`Error::TooManyPieces`].
    pub fn new(mut pieces: P, budget: u32) -> Result<Self, Error> {
        if pieces.as_ref().len() > MAX_PIECES {
            return Err(Error::TooManyPieces);
        }
        for file in pieces.as_mut().chunk_by_mut(|one, next| one.file == next.file) {
            let share_of_file = 1.0 / file.len() as f32;
            for piece in file {
                let (weight, coupling) =
                    (within(piece.weight, 1e-9, 1e9), within(piece.coupling, 0.0, 1.0));
                *piece = Piece { coupling, share_of_file, ..Piece::new(weight, piece.file) };
            }
        }
        Ok(Self { pieces, runs: Runs::NONE, budget: budget.clamp(1, MAX_SUBSET_RUNS) })
    }

    /// Chooses the next set to undo, or says how the search has ended. `needs` may change from one
    /// call to the next, as when an error names something.
    pub fn next_step(&mut self, needs: &[Need]) -> SubsetStep {
        let (pieces, runs) = (self.pieces.as_mut(), &self.runs);
        pieces.iter_mut().for_each(|piece| piece.is_asked = false);
        let runs_left = self.budget.saturating_sub(runs.count());
        choice::next_step(pieces, runs, needs, runs_left)
    }

    /// The pieces that the latest [`SubsetStep::Query`] asks to undo, in order.
    pub fn query(&self) -> impl Iterator<Item = u32> {
        self.numbers(|piece| piece.is_asked)
    }

    /// Records the verdict on the [`query`](Self::query).
    ///
    /// # Errors
    ///
    /// [`Error::TooManyRuns`].
    pub fn answer(&mut self, verdict: Verdict) -> Result<(), Error> {
        self.runs.add(self.pieces.as_mut(), verdict)
    }

    /// Records the verdict on any set, whether or not it was asked for. It becomes the query.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownPiece`] or [`Error::TooManyRuns`].
    pub fn record(&mut self, undone: &[u32], verdict: Verdict) -> Result<(), Error> {
        let pieces = self.pieces.as_mut();
        if let Some(&piece) = undone.iter().find(|&&piece| piece as usize >= pieces.len()) {
            return Err(Error::UnknownPiece { piece });
        }
        self.runs.require_room()?;
        pieces.iter_mut().for_each(|piece| piece.is_asked = false);
        for &number in undone {
            pieces.get_mut(number as usize).into_iter().for_each(|piece| piece.is_asked = true);
        }
        self.answer(verdict)
    }

    /// The smallest set that was seen to pass, in order. It is empty until one has.
    pub fn best(&self) -> impl Iterator<Item = u32> {
        self.numbers(|piece| self.runs.has_passed() && self.runs.is_in_best(piece))
    }

    fn numbers(&self, is_wanted: impl Fn(&Piece) -> bool) -> impl Iterator<Item = u32> {
        (0..).zip(self.pieces.as_ref()).filter(move |(_, piece)| is_wanted(piece)).map(|one| one.0)
    }
}
