//! How likely each piece is to need each other one, going by the runs so far.
//!
//! A set *splits* a pair if it undoes the first piece and not the second. A set that runs clears the
//! pairs that it splits. One that cannot run makes them likelier, until they explain it.
//!
//! Chances are kept as *risks*, which add up: a set runs with a chance of e to the minus its risk.

use super::runs::{PerRun, RunSet, Runs, each};
use super::{Need, Piece, within};
use crate::flaky::math::{exp, ln};

/// How many others a piece of code is expected to need, in its own file and elsewhere.
const IN_FILE: f32 = 0.15;
const ELSEWHERE: f32 = 0.03;
/// Projects differ, so the runs choose among these multiples of those figures.
const SCALES: [f64; 4] = [1.0 / 16.0, 0.25, 1.0, 2.0];
/// What is left of a pair's chance once it is cleared. The test may have stopped before the pair.
const CLEARED: f32 = 0.003;
const SUREST: f32 = 0.99;

pub struct Risks<'a> {
    pub guesses: &'a [Need],
    ran: RunSet,
    skipped: RunSet,
    /// The chance of a pair in two files.
    elsewhere: f32,
    scale: f32,
    /// How many times likelier each skipped run makes the pairs that it split.
    boosts: PerRun<f32>,
}

fn split_by(piece: &Piece, other: &Piece) -> RunSet {
    piece.runs & !other.runs
}

fn risk_of(chance: f32) -> f32 {
    if chance < 0.05 { chance } else { -ln(f64::from(1.0 - chance.min(SUREST))) as f32 }
}

impl<'a> Risks<'a> {
    pub fn new(pieces: &[Piece], runs: &Runs, guesses: &'a [Need]) -> Self {
        let code: f32 = pieces.iter().map(|piece| piece.coupling).sum();
        let mut risks = Self {
            guesses,
            ran: runs.passed | runs.failed,
            skipped: runs.skipped,
            elsewhere: ELSEWHERE / code.max(1.0),
            scale: 1.0,
            boosts: [1.0; _],
        };
        let mut skips = heapless::Vec::<(usize, f32, f32), { RunSet::BITS as usize }>::new();
        for run in each(runs.skipped) {
            let _ = skips.push((run, risks.unguessed(pieces, run), risks.guessed(pieces, run)));
        }
        risks.scale = risks.likely_scale(pieces, &skips);
        // The run with the fewest explanations goes first, since they may explain the others too.
        let total =
            |&(_, unguessed, guessed): &(usize, f32, f32)| unguessed * risks.scale + guessed;
        skips.sort_unstable_by(|one, other| total(one).total_cmp(&total(other)));
        for &(run, ..) in &skips {
            let risk = risks.unguessed(pieces, run) + risks.guessed(pieces, run);
            let explained = (1.0 - exp(-f64::from(risk))).max(1e-6);
            risks.boosts.get_mut(run).into_iter().for_each(|one| *one = (1.0 / explained) as f32);
        }
        risks
    }

    /// The mean of [`SCALES`], each weighed by how well it explains which sets ran.
    fn likely_scale(&self, pieces: &[Piece], skips: &[(usize, f32, f32)]) -> f32 {
        let cleared = |piece: &Piece| {
            let others = pieces.iter().filter(|other| split_by(piece, other) & self.ran != 0);
            others.map(|other| f64::from(self.prior(piece, other))).sum::<f64>()
        };
        let cleared: f64 = pieces.iter().filter(|one| one.runs & self.ran != 0).map(cleared).sum();
        let likelihood = |scale: f64| {
            let of_skip = |&(_, unguessed, guessed): &(usize, f32, f32)| {
                1.001 - exp(-scale * f64::from(unguessed) - f64::from(guessed))
            };
            exp(-scale * cleared) * skips.iter().map(of_skip).product::<f64>() + f64::MIN_POSITIVE
        };
        let weighted: f64 = SCALES.iter().map(|&scale| scale * likelihood(scale)).sum();
        (weighted / SCALES.map(likelihood).iter().sum::<f64>()) as f32
    }

    fn prior(&self, piece: &Piece, other: &Piece) -> f32 {
        let in_file = if piece.file == other.file { IN_FILE * piece.share_of_file } else { 0.0 };
        (in_file + self.elsewhere) * piece.coupling * other.coupling * self.scale
    }

    fn after_runs(&self, prior: f32, split: RunSet) -> f32 {
        let chance = if split & self.ran == 0 { prior } else { prior * CLEARED };
        let boosts = each(split & self.skipped).filter_map(|run| self.boosts.get(run));
        risk_of(boosts.fold(chance, |chance, boost| (chance * boost).min(1.0)))
    }

    /// The risk of undoing `piece` without `other`, apart from any guess about them.
    pub fn of_pair(&self, piece: &Piece, other: &Piece) -> f32 {
        self.after_runs(self.prior(piece, other), split_by(piece, other))
    }

    /// The numbers of the two pieces of `guess`, and the risk of undoing only the first.
    pub fn of_guess(&self, pieces: &[Piece], guess: &Need) -> Option<(usize, usize, f32)> {
        let (piece, other) = (guess.piece as usize, guess.needs as usize);
        let split = split_by(pieces.get(piece)?, pieces.get(other)?);
        let split = if guess.chance >= 1.0 { 0 } else { split };
        let risk = self.after_runs(within(guess.chance, 0.0, SUREST), split);
        (piece != other).then_some((piece, other, risk))
    }

    /// The risk of the pairs that `run` split.
    fn unguessed(&self, pieces: &[Piece], run: usize) -> f32 {
        let side = |bit: RunSet| pieces.iter().filter(move |one| one.runs >> run & 1 == bit);
        side(1).map(|piece| side(0).map(|other| self.of_pair(piece, other)).sum::<f32>()).sum()
    }

    /// The risk of the guesses that `run` split.
    fn guessed(&self, pieces: &[Piece], run: usize) -> f32 {
        let was_undone = |piece: usize| pieces.get(piece).is_some_and(|it| it.runs >> run & 1 == 1);
        let guesses = self.guesses.iter().filter_map(|guess| self.of_guess(pieces, guess));
        guesses
            .filter(|&(one, other, _)| was_undone(one) && !was_undone(other))
            .map(|it| it.2)
            .sum()
    }
}
