//! Chooses the next set. It is always the best set so far, less some pieces of one group.
//!
//! There are too many such sets to score them all. So each group is walked a few times, one piece at
//! a time, and every set on the way is scored.

use super::needs::Risks;
use super::runs::{Repeats, RunSet, Runs, each};
use super::suspects::{UNSUSPECTED, assign_groups};
use super::{Need, Piece, SubsetStep};
use crate::flaky::math::{entropy, exp};

/// How much each walk heeds the risk that a set cannot run, beside the weights.
const CAUTIONS: [f32; 3] = [0.02, 0.2, 2.0];
/// How many more guilty pieces are expected among the unsuspected, for each group that is known.
const MORE_GUILTY: f32 = 0.3;
/// Dropping unsuspected pieces waits until the groups are hard to split further.
const WORTH_OF_DROPPING: f64 = 0.08;
/// A set that scores less is not worth a run.
const LEAST_SCORE: f64 = 0.01;
/// After this many runs with no pass, it is time to see that undoing everything does pass.
const PATIENCE: u32 = 8;

/// What is worked out for one piece while a set is chosen.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub group: u32,
    is_undone: bool,
    /// How much riskier the set is with this piece than without it.
    risk: f32,
}

impl Choice {
    pub const NONE: Self = Self { group: UNSUSPECTED, is_undone: false, risk: 0.0 };
}

/// Marks the pieces to ask for, if the search goes on.
pub fn next_step(pieces: &mut [Piece], runs: &Runs, needs: &[Need], runs_left: u32) -> SubsetStep {
    let mut best = Repeats::new(pieces, runs, |piece| runs.is_in_best(piece));
    if !runs.has_passed() && (pieces.is_empty() || best.was_run() || runs_left == 0) {
        return SubsetStep::NothingPasses;
    }
    let is_untried = |piece: &Piece| {
        best.change(piece, false);
        let is_untried = !best.was_run();
        best.change(piece, true);
        is_untried
    };
    let size = pieces.iter().filter(|piece| runs.is_in_best(piece)).count();
    let spare = likeliest_spare(pieces, runs, is_untried).filter(|_| size > 1);
    if runs.has_passed() && size == 1 {
        return SubsetStep::Minimal;
    } else if runs_left == 0 {
        return if spare.is_some() { SubsetStep::OverBudget } else { SubsetStep::Minimal };
    }
    let must_pass = !runs.has_passed() && (runs_left == 1 || runs.count() >= PATIENCE);
    if !must_pass && ask_for_best_score(pieces, runs, needs) {
        return SubsetStep::Query;
    } else if runs.has_passed() && spare.is_none() {
        return SubsetStep::Minimal;
    }
    let spare = spare.filter(|_| runs.has_passed());
    for (number, piece) in pieces.iter_mut().enumerate() {
        piece.is_asked = runs.is_in_best(piece) && Some(number) != spare;
    }
    SubsetStep::Query
}

/// The piece of the best set that is likeliest to be spare, of those that `is_wanted` accepts. One
/// that a larger set could not do without comes last, since each piece that goes means trying it anew.
fn likeliest_spare(
    pieces: &[Piece],
    runs: &Runs,
    mut is_wanted: impl FnMut(&Piece) -> bool,
) -> Option<usize> {
    let lacks_one = |&run: &usize| {
        pieces.iter().filter(|it| runs.is_in_best(it) && it.runs >> run & 1 == 0).count() == 1
    };
    let near_misses = each(runs.failed | runs.skipped).filter(lacks_one);
    let near_misses = near_misses.fold(0, |set: RunSet, run| set | 1 << run);
    let wanted = pieces.iter().enumerate().filter(|(_, it)| runs.is_in_best(it) && is_wanted(it));
    // The bits of positive numbers are in the order of those numbers.
    let rank = |piece: &Piece| (near_misses & !piece.runs != 0, piece.weight.to_bits());
    wanted.min_by_key(|(_, piece)| rank(piece)).map(|(number, _)| number)
}

/// False if no set is worth a run.
fn ask_for_best_score(pieces: &mut [Piece], runs: &Runs, needs: &[Need]) -> bool {
    let (groups, risks) = (assign_groups(pieces, runs), Risks::new(pieces, runs, needs));
    let mut score = LEAST_SCORE;
    for group in UNSUSPECTED..=groups {
        let guilty = if group == UNSUSPECTED { MORE_GUILTY * groups as f32 } else { 1.0 };
        for caution in CAUTIONS {
            for adds in [true, false] {
                let walk = Walk { runs, risks: &risks, group, guilty, caution, adds };
                walk.go(pieces, &mut score);
            }
        }
    }
    score > LEAST_SCORE
}

/// Adds a group's pieces to a set that has none of them, the likeliest first. Or it drops them from
/// a set that has them all, the likeliest last.
struct Walk<'a> {
    runs: &'a Runs,
    risks: &'a Risks<'a>,
    group: u32,
    /// How many guilty pieces the group is expected to hold.
    guilty: f32,
    caution: f32,
    adds: bool,
}

impl Walk<'_> {
    fn has(&self, piece: &Piece) -> bool {
        self.runs.is_in_best(piece) && piece.choice.group == self.group
    }

    /// Asks for any set on the way that beats `best_score`.
    fn go(&self, pieces: &mut [Piece], best_score: &mut f64) {
        let size = pieces.iter().filter(|piece| self.has(piece)).count();
        let weight: f32 = pieces.iter().filter(|it| self.has(it)).map(|piece| piece.weight).sum();
        let guilt_of = |piece: &Piece| piece.weight / weight * self.guilty;
        let mut risk = self.start(pieces);
        let mut repeats = Repeats::new(pieces, self.runs, |piece| piece.choice.is_undone);
        let (mut dropped, mut guilt) = if self.adds { (size, self.guilty) } else { (0, 0.0) };
        let sign = if self.adds { 1.0 } else { -1.0 };
        loop {
            let score = self.score(dropped as f64 / size as f64, guilt.into(), risk.into());
            if score > *best_score && !repeats.was_run() {
                *best_score = score;
                pieces.iter_mut().for_each(|piece| piece.is_asked = piece.choice.is_undone);
            }
            let cost = |piece: &Piece| sign * (piece.choice.risk * self.caution - guilt_of(piece));
            let left = pieces.iter().copied().enumerate();
            let left = left.filter(|(_, it)| self.has(it) && it.choice.is_undone != self.adds);
            let next = left.min_by(|one, other| cost(&one.1).total_cmp(&cost(&other.1)));
            let Some((number, piece)) = next else { return };
            (risk, guilt) = (risk + sign * piece.choice.risk, guilt - sign * guilt_of(&piece));
            dropped = if self.adds { dropped - 1 } else { dropped + 1 };
            repeats.change(&piece, self.adds);
            self.turn(pieces, number, self.adds);
        }
    }

    /// Of the set that lacks this share of the group's pieces, and this much of its guilt.
    fn score(&self, dropped: f64, guilt: f64, risk: f64) -> f64 {
        let runs = exp(-risk.max(0.0));
        match self.group {
            UNSUSPECTED => {
                // Dropping them all may end the search, so it is worth a longer shot.
                let worth = if dropped == 1.0 { 2.0 } else { dropped };
                WORTH_OF_DROPPING * worth * runs * exp(-guilt)
            }
            _ if dropped == 0.0 || dropped == 1.0 => 0.0,
            _ => runs * entropy(guilt.clamp(0.01, 0.99)),
        }
    }

    /// Makes the first set of the walk, and returns its risk.
    fn start(&self, pieces: &mut [Piece]) -> f32 {
        for piece in pieces.iter_mut() {
            (piece.choice.is_undone, piece.choice.risk) = (self.runs.is_in_best(piece), 0.0);
        }
        // With the whole best set undone, a piece takes away the risk of all that may need it.
        for number in 0..pieces.len() {
            let Some(piece) = pieces.get(number).copied().filter(|it| self.has(it)) else {
                continue;
            };
            let others = pieces.iter().enumerate();
            let others = others.filter(|&(other, it)| other != number && it.choice.is_undone);
            let needed: f32 = others.map(|(_, other)| self.risks.of_pair(other, &piece)).sum();
            add_risk(pieces, number, -needed);
        }
        for guess in self.risks.guesses {
            if let Some((piece, needs, risk)) = self.risks.of_guess(pieces, guess)
                && pieces.get(piece).is_some_and(|piece| piece.choice.is_undone)
            {
                add_risk(pieces, needs, -risk);
            }
        }
        let mut risk = 0.0;
        for number in (0..pieces.len()).filter(|_| self.adds) {
            if let Some(piece) = pieces.get(number).filter(|piece| self.has(piece)) {
                risk -= piece.choice.risk;
                self.turn(pieces, number, false);
            }
        }
        risk
    }

    /// Puts one piece into the set or takes it out, which changes the risk of each other piece.
    fn turn(&self, pieces: &mut [Piece], number: usize, is_undone: bool) {
        let Some(turned) = pieces.get_mut(number) else { return };
        turned.choice.is_undone = is_undone;
        let (turned, sign) = (*turned, if is_undone { -1.0 } else { 1.0 });
        for (other, piece) in pieces.iter_mut().enumerate() {
            if other != number && self.has(piece) {
                let both_ways =
                    self.risks.of_pair(piece, &turned) + self.risks.of_pair(&turned, piece);
                piece.choice.risk += sign * both_ways;
            }
        }
        let is_about_it = |guess: &&Need| [guess.piece, guess.needs].contains(&(number as u32));
        for guess in self.risks.guesses.iter().filter(is_about_it) {
            if let Some((piece, needs, risk)) = self.risks.of_guess(pieces, guess) {
                add_risk(pieces, if piece == number { needs } else { piece }, sign * risk);
            }
        }
    }
}

fn add_risk(pieces: &mut [Piece], number: usize, risk: f32) {
    if let Some(piece) = pieces.get_mut(number) {
        piece.choice.risk += risk;
    }
}
