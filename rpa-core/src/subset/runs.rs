//! What each run showed. Which pieces it undid is kept with the pieces, as one bit for each run.

use super::Piece;
use crate::{Error, Verdict};

/// One bit for each run.
pub type RunSet = u128;

/// A number for each run.
pub type PerRun<T> = [T; RunSet::BITS as usize];

#[derive(Clone, Debug)]
pub struct Runs {
    pub passed: RunSet,
    pub failed: RunSet,
    pub skipped: RunSet,
    /// The run of the smallest set that passed.
    best: RunSet,
}

/// The numbers of the runs in `set`.
pub fn each(mut set: RunSet) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let run = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(run)
    })
}

impl Runs {
    pub const NONE: Self = Self { passed: 0, failed: 0, skipped: 0, best: 0 };

    pub fn all(&self) -> RunSet {
        self.passed | self.failed | self.skipped
    }

    pub fn count(&self) -> u32 {
        self.all().count_ones()
    }

    pub fn has_passed(&self) -> bool {
        self.best != 0
    }

    /// Until a set has passed, the whole change stands in for the best.
    pub fn is_in_best(&self, piece: &Piece) -> bool {
        piece.runs & self.best == self.best
    }

    pub fn require_room(&self) -> Result<(), Error> {
        if self.count() < RunSet::BITS { Ok(()) } else { Err(Error::TooManyRuns) }
    }

    /// Adds a run of the pieces that are asked for.
    pub fn add(&mut self, pieces: &mut [Piece], verdict: Verdict) -> Result<(), Error> {
        self.require_room()?;
        let run: RunSet = 1 << self.count();
        let size = pieces.iter().filter(|piece| piece.is_asked).count();
        let best = pieces.iter().filter(|piece| self.is_in_best(piece)).count();
        pieces.iter_mut().filter(|piece| piece.is_asked).for_each(|piece| piece.runs |= run);
        match verdict {
            Verdict::Good => self.passed |= run,
            Verdict::Bad => self.failed |= run,
            Verdict::Skip => self.skipped |= run,
        }
        // With nothing undone the test is known to fail, so such a pass is luck.
        if verdict == Verdict::Good && size > 0 && (size < best || !self.has_passed()) {
            self.best = run;
        }
        Ok(())
    }
}

/// Tells whether a set that changes by one piece at a time was run already.
pub struct Repeats {
    /// In how many pieces each run differs from the set.
    differences: PerRun<u32>,
    runs: usize,
}

impl Repeats {
    pub fn new(pieces: &[Piece], runs: &Runs, is_in_set: impl Fn(&Piece) -> bool) -> Self {
        let mut repeats = Self { differences: [0; _], runs: runs.count() as usize };
        for piece in pieces {
            for (run, count) in repeats.counts() {
                *count += u32::from((piece.runs >> run & 1 == 1) != is_in_set(piece));
            }
        }
        repeats
    }

    fn counts(&mut self) -> impl Iterator<Item = (usize, &mut u32)> {
        self.differences.iter_mut().take(self.runs).enumerate()
    }

    /// `piece` has joined the set, or has left it.
    pub fn change(&mut self, piece: &Piece, has_joined: bool) {
        for (run, count) in self.counts() {
            let now_agrees = (piece.runs >> run & 1 == 1) == has_joined;
            *count = if now_agrees { count.saturating_sub(1) } else { *count + 1 };
        }
    }

    pub fn was_run(&self) -> bool {
        self.differences.iter().take(self.runs).any(|&count| count == 0)
    }
}
