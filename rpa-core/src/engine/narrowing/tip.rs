//! Tries the undoing on the tip, and the whole revert if that is no cure.

use alloc::vec::Vec;

use super::{AtTip, Narrowing, Phase, Undoing};
use crate::Verdict;
use crate::engine::History;

impl<H: History + Clone> Narrowing<H> {
    /// What undoing `pieces` does, and what undoing them all does if that was tried.
    pub(super) fn try_tip(
        &self,
        pieces: &[u32],
        room: usize,
    ) -> Phase<(AtTip, Option<AtTip>), H::Id> {
        if self.culprit.tip == self.culprit.commit {
            return Ok((AtTip::Cures, None));
        }
        let at_tip = self.undo_at_tip(pieces.into(), room)?;
        if at_tip == AtTip::Cures || pieces.len() == self.pieces.len() {
            return Ok((at_tip, None));
        }
        Ok((at_tip, Some(self.undo_at_tip(self.all_pieces(), room)?)))
    }

    fn undo_at_tip(&self, pieces: Vec<u32>, room: usize) -> Phase<AtTip, H::Id> {
        if self.conflicts.contains(&pieces) {
            return Ok(AtTip::Conflicts);
        }
        let is_fresh = self.doubts_builds();
        let undoing = Undoing { is_fresh, ..Undoing::new(self.culprit.tip.clone(), pieces) };
        let passes = self.await_verdict(undoing, room)? == Verdict::Good;
        Ok(if passes { AtTip::Cures } else { AtTip::StillFails })
    }
}
