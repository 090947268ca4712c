//! Where the guilty pieces may be.
//!
//! When a set fails, one of the best set's other pieces is guilty. The smallest such *groups* that
//! do not overlap are searched one by one. The pieces in no group are most likely innocent.

use super::Piece;
use super::runs::{RunSet, Runs, each};

/// The group of the pieces that no failure points to.
pub const UNSUSPECTED: u32 = 0;

/// Numbers the groups from 1, and returns how many there are.
pub fn assign_groups(pieces: &mut [Piece], runs: &Runs) -> u32 {
    pieces.iter_mut().for_each(|piece| piece.choice.group = UNSUSPECTED);
    let is_left_out =
        |piece: &Piece, run: usize| runs.is_in_best(piece) && piece.runs >> run & 1 == 0;
    let (mut groups, mut unused): (u32, RunSet) = (0, runs.failed);
    loop {
        let size = |run: usize| pieces.iter().filter(|piece| is_left_out(piece, run)).count();
        let sizes = each(unused).map(|run| (size(run), run));
        let Some((_, run)) = sizes.filter(|&(size, _)| size > 0).min() else { break };
        groups += 1;
        for piece in pieces.iter_mut().filter(|piece| is_left_out(piece, run)) {
            piece.choice.group = groups;
            // This piece may explain every other failure that left it out.
            unused &= piece.runs;
        }
    }
    if groups == 0 {
        pieces.iter_mut().for_each(|piece| piece.choice.group = 1);
    }
    groups.max(1)
}
