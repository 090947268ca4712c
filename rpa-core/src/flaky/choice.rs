//! Chooses the commits whose next run says most.
//!
//! Splitting the belief by weight suggests a few. What a run on each would teach is then worked
//! out exactly, all in one pass.

use super::answers::Answers;
use super::belief::Belief;
use super::model::Forecast;
use super::range::Range;
use super::reach::WIDTH;
use super::skips::Skips;
use crate::history::History;
use crate::memory::{Column, NONE, Node};
use crate::split::Splitter;

/// Shares of the belief to split off. A rare bug's best split is below a half, since a pass says
/// little; while its rate is unknown, the best is above.
const SPLITS: [(u32, u32); 5] = [(1, 2), (2, 5), (3, 5), (1, 3), (3, 4)];
const SPLITS_FOR_BATCHES: [(u32, u32); 3] = [(1, 4), (1, 8), (7, 8)];
/// Running the last commit again needs no checkout and no build.
const REPEAT_BONUS: f64 = 1.05;
/// A batch is spread around at most this many of the running tests.
const RUNNING_HEEDED: usize = 8;

#[derive(Clone, Copy)]
struct Candidate {
    node: Node,
    /// The probability that it has the bug.
    held: f64,
    information: f64,
    score: f64,
}

pub struct Candidates(heapless::Vec<Candidate, WIDTH>);

impl Candidates {
    /// The best node, and what a run on it teaches. Later calls allow for that run.
    pub fn take(&mut self) -> Option<(Node, f64)> {
        let useful = self.0.iter().filter(|candidate| candidate.score > 0.0);
        let best = *useful.rev().max_by(|a, b| a.score.total_cmp(&b.score))?;
        self.allow_for(best);
        Some((best.node, best.information))
    }

    /// A run makes those that split the belief alike less useful, the more so the more it teaches.
    fn allow_for(&mut self, running: Candidate) {
        let odds = |held: f64| held.clamp(0.001, 0.999) / (1.0 - held.clamp(0.001, 0.999));
        let strength = (running.information / core::f64::consts::LN_2).clamp(0.0, 0.9);
        let greatest = self.0.iter().map(|other| other.score).fold(f64::MIN_POSITIVE, f64::max);
        for other in &mut self.0 {
            let ratio = odds(other.held) / odds(running.held);
            other.score *= (1.0 - strength * ratio.min(1.0 / ratio)) / greatest;
        }
    }
}

pub struct Chooser<'a> {
    pub history: &'a History<'a>,
    pub range: &'a Range<'a>,
    pub answers: &'a Answers<'a>,
    pub belief: &'a Belief<'a>,
    pub skips: &'a Skips<'a>,
    pub room: [Column<'a>; 4],
    pub information: fn(Forecast) -> f64,
    /// Where the last run was.
    pub last: Option<Node>,
}

impl Chooser<'_> {
    pub fn candidates(
        &self,
        running: impl Iterator<Item = Node> + Clone,
        is_batch: bool,
    ) -> Candidates {
        let running = running.filter(|&node| self.range.covers(node)).take(RUNNING_HEEDED);
        let mut nodes = heapless::Vec::<Node, WIDTH>::new();
        let mut suggest = |node: Node| {
            if self.range.covers(node) && self.chance(node) > 0.0 && !nodes.contains(&node) {
                _ = nodes.push(node);
            }
        };
        self.last.into_iter().chain(running.clone()).for_each(&mut suggest);
        self.suggest_ends_and_favourites(&mut suggest);
        if self.skips.any() {
            self.suggest_around_skips(&mut suggest);
        }
        let mut splitter = self.splitter(self.belief.probabilities);
        let splits = SPLITS.iter().chain(SPLITS_FOR_BATCHES.iter().filter(|_| is_batch));
        splits.filter_map(|&(part, parts)| splitter.nearest_to(part, parts)).for_each(suggest);

        let forecasts = self.belief.forecasts(self.history, self.range, &nodes);
        let scored = nodes.iter().zip(forecasts).map(|(&node, (held, forecast))| {
            let information = (self.information)(forecast).max(1e-12);
            let bonus = if self.last == Some(node) { REPEAT_BONUS } else { 1.0 };
            Candidate { node, held, information, score: information * bonus * self.chance(node) }
        });
        let mut candidates = Candidates(scored.collect());
        for node in running {
            if let Some(&same) = candidates.0.iter().find(|candidate| candidate.node == node) {
                candidates.allow_for(same);
            }
        }
        candidates
    }

    fn chance(&self, node: Node) -> f64 {
        self.skips.chance(node, self.range, self.answers)
    }

    fn splitter<'s>(&'s self, weight: Column<'s>) -> Splitter<'s> {
        let [room @ .., _] = self.room;
        Splitter::new(self.history, self.range.weighed_by(weight), room)
    }

    /// The ends tell whether there is a culprit. A suspect and its parents settle whether it is one.
    fn suggest_ends_and_favourites(&self, suggest: &mut impl FnMut(Node)) {
        let is_open = |&node: &Node| self.chance(node) > 0.0;
        let good = self.range.good().find(is_open);
        let newest = self.range.suspects().rev().find(is_open);
        let oldest = good.or_else(|| self.range.suspects().find(is_open));
        // If the good ends are skipped, a commit behind them that has run stands in.
        let is_behind = |&node: &Node| self.range.covers(node) && !self.range.is_suspect(node);
        let mut behind = self.answers.nodes().filter(|_| good.is_none()).filter(is_behind);
        newest.into_iter().chain(oldest).chain(behind.find(is_open)).for_each(&mut *suggest);

        let mut slots = [NONE; 3];
        let favourites = self.belief.likeliest(self.range.suspects(), &mut slots);
        favourites.iter().copied().for_each(&mut *suggest);
        // A root has no parent to be compared with, so another root stands in.
        let is_root = |&node: &Node| self.history.parents(node).len() == 0;
        if let Some(root) = favourites.first().copied().filter(is_root) {
            let mut others = self.range.suspects().filter(is_root).filter(is_open);
            others.find(|&other| other != root).into_iter().for_each(&mut *suggest);
        }
        // A good commit stands for all that it clears.
        let is_needed = |&node: &Node| self.range.is_suspect(node) || good.is_none();
        let parents = favourites.iter().take(1).flat_map(|&node| self.history.parents(node));
        let parents = parents.filter(is_needed).filter(is_open);
        // An octopus's parents take turns.
        let turn =
            self.answers.total(self.answers.nodes().filter(|&node| self.range.covers(node))).0;
        let count = parents.clone().count();
        parents.cycle().skip(turn as usize % count.max(1)).take(count.min(3)).for_each(suggest);
    }

    /// The plain splits may all fall among skips.
    fn suggest_around_skips(&self, suggest: &mut impl FnMut(Node)) {
        // On the main chain, the best bets on either side of the middle, tried and untried.
        let mut best = [(0.0, NONE); 4];
        for (node, held) in self.splitter(self.belief.probabilities).main_chain() {
            let score = self.chance(node) * held * (1.0 - held);
            let kind = usize::from(held > 0.5) + 2 * usize::from(self.answers.is_untried(node));
            if let Some(best) = best.get_mut(kind).filter(|best| score > best.0) {
                *best = (score, node);
            }
        }
        best.iter().for_each(|&(_, node)| suggest(node));

        // Elsewhere, splits of the suspects that are likely to run.
        let [.., weight] = self.room;
        for node in self.range.suspects() {
            let share = if self.chance(node) >= 0.5 { self.belief.probability(node) } else { 0.0 };
            weight.set(node, (share as f32).max(f32::MIN_POSITIVE).to_bits());
        }
        let mut splitter = self.splitter(weight);
        [(1, 2), (7, 8)]
            .iter()
            .filter_map(|&(a, b)| splitter.nearest_to(a, b))
            .for_each(&mut *suggest);
        // Whatever else can be asked, if only to end the doubt about it.
        let untried = self.range.suspects().filter(|&node| self.skips.may_try(node, self.answers));
        self.belief.likeliest(untried, &mut [NONE]).iter().copied().for_each(suggest);
    }
}
