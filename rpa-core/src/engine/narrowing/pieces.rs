//! Drives the subset search on the culprit, and checks its answer if a build may have been stale.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use super::repeats::Behaviour;
use super::{Narrowing, NarrowingStep, Phase, Undoing, Waiting};
use crate::engine::{Build, History};
use crate::{Error, MAX_SUBSET_RUNS, Piece, SubsetSearch, SubsetStep, Verdict};

type Subsets = SubsetSearch<Vec<Piece>>;

impl<H: History + Clone> Narrowing<H> {
    /// The best set, and how the search for it ended.
    pub(super) fn guilty_pieces(&self, room: usize) -> Phase<(Vec<u32>, SubsetStep), H::Id> {
        // With its one piece undone, the culprit is its parent.
        if self.pieces.len() == 1 && self.culprit.has_parent_passed {
            return Ok((self.all_pieces(), SubsetStep::Minimal));
        }
        let (pieces, ending) = self.search_sets(false, room)?;
        if !self.doubts_builds() {
            return Ok((pieces, ending));
        }
        let has_passed = ending != SubsetStep::NothingPasses;
        let checked = if has_passed { pieces.clone() } else { self.all_pieces() };
        let verdict = self.await_verdict(self.on_culprit(checked, true), room)?;
        match (verdict == Verdict::Good) == has_passed {
            true => Ok((pieces, ending)),
            false => self.search_sets(true, room),
        }
    }

    pub(super) fn doubts_builds(&self) -> bool {
        self.culprit.rechecks && self.runs.iter().any(|run| run.build == Build::MayBeStale)
    }

    fn on_culprit(&self, pieces: Vec<u32>, is_fresh: bool) -> Undoing<H::Id> {
        Undoing { is_fresh, ..Undoing::new(self.culprit.commit.clone(), pieces) }
    }

    fn search_sets(&self, is_fresh: bool, room: usize) -> Phase<(Vec<u32>, SubsetStep), H::Id> {
        let mut search = SubsetSearch::new(self.pieces.clone(), self.budget)?;
        let mut sets: Vec<(&[u32], Verdict)> = Vec::new();
        for undoing in self.runs.iter().map(|run| &run.undoing) {
            let counts = undoing.commit == self.culprit.commit
                && undoing.pin.is_none()
                && undoing.is_fresh == is_fresh
                && sets.len() < MAX_SUBSET_RUNS as usize;
            if counts && sets.iter().all(|(set, _)| *set != undoing.pieces) {
                let verdict = self.await_verdict(undoing.clone(), room)?;
                search.record(&undoing.pieces, verdict)?;
                sets.push((&undoing.pieces, verdict));
            }
        }
        let step = search.next_step(&self.needs);
        if step != SubsetStep::Query {
            return Ok((search.best().collect(), step));
        }
        // The last run of the budget may be needed for the whole change, so no guess takes it.
        let spare = (self.budget as usize).saturating_sub(sets.len() + 1);
        let files = if spare > 0 { self.next_files(&sets)? } else { None };
        let next = match (self.culprit.behaviour, files) {
            (Behaviour::Steady, Some(files)) => Vec::from([files]),
            (Behaviour::Steady, None) => self.look_ahead(search, room.min(spare))?,
            (_, files) => alloc::vec![files.unwrap_or_else(|| search.query().collect()); room],
        };
        let next = next.into_iter().map(|pieces| self.on_culprit(pieces, is_fresh));
        Err(Waiting::For(NarrowingStep::Try(next.collect())))
    }

    /// The set that `search` asks for, and then those that it would ask for after each answer.
    fn look_ahead(&self, search: Subsets, room: usize) -> Result<Vec<Vec<u32>>, Error> {
        let mut sets: Vec<Vec<u32>> = Vec::from([search.query().collect()]);
        let mut asking = VecDeque::from([search]);
        while let Some(search) = asking.pop_front() {
            for verdict in [Verdict::Bad, Verdict::Good] {
                if sets.len() >= room {
                    return Ok(sets);
                }
                let mut next = search.clone();
                next.answer(verdict)?;
                if next.next_step(&self.needs) == SubsetStep::Query {
                    let set = next.query().collect();
                    if !sets.contains(&set) {
                        sets.push(set);
                        asking.push_back(next);
                    }
                }
            }
        }
        Ok(sets)
    }
}
