//! Finds a suspect whose ancestors hold a given share of the suspects' weight.
//!
//! Weighing every commit's ancestors takes quadratic time. Along one chain of commits it takes one
//! pass, because each holds all that the one before it holds. If the wanted share falls inside a
//! merge, the same is done for the merged branch.

pub mod gaps;

use crate::history::History;
use crate::memory::{Column, List, NONE, Node, Set};
use crate::verdicts::Verdicts;
use gaps::Gaps;

/// Weights are scaled to whole shares of this total, plus one each so that none is lost.
const TOTAL_SHARES: f64 = (1_u32 << 31) as f64;
/// A cut is good enough if it misses by no more than one part in this many of a slice.
const PRECISION: u32 = 64;
/// After this many nested branches, a cut that misses by a third of a slice will do.
const PATIENCE: u32 = 8;

#[derive(Clone, Copy)]
pub struct Suspects<'a> {
    /// Ascending. The last is bad, and descends from all the others.
    pub list: Column<'a>,
    pub set: Set<'a>,
    /// By node, as `f32` bits.
    pub weight: Column<'a>,
}

/// It keeps the history's scratch columns for as long as it lives.
pub struct Splitter<'a> {
    history: &'a History<'a>,
    suspects: Suspects<'a>,
    scale: f64,
    total: u32,
    /// For each suspect, the weight of the heaviest path that ends in it.
    heaviest: Column<'a>,
    /// The heaviest path to `head`, oldest first.
    chain: Column<'a>,
    /// For each position in the chain, the weight of that commit and its ancestors.
    held: Column<'a>,
    /// For each suspect, the first position in the chain that holds it.
    landing: Column<'a>,
    head: Node,
    chain_len: u32,
}

impl<'a> Splitter<'a> {
    pub fn new(history: &'a History<'a>, suspects: Suspects<'a>, room: [Column<'a>; 3]) -> Self {
        let ([heaviest, chain, held], [landing, _]) = (room, history.scratch);
        let sum: f64 = suspects.list.iter().map(|node| suspects.weight.float(node)).sum();
        let (scale, total, head, chain_len) = (TOTAL_SHARES / sum, 0, NONE, 0);
        let mut splitter = Self {
            history,
            suspects,
            scale,
            total,
            heaviest,
            chain,
            held,
            landing,
            head,
            chain_len,
        };
        for node in suspects.list.iter() {
            let share = splitter.share(node);
            let below = splitter.heaviest_parent(node).map_or(0, |parent| heaviest.get(parent));
            heaviest.set(node, below.saturating_add(share));
            splitter.total = splitter.total.saturating_add(share);
        }
        splitter
    }

    /// The suspect whose ancestors' weight is nearest to `part / parts` of the whole.
    pub fn nearest_to(&mut self, part: u32, parts: u32) -> Option<Node> {
        let slice = self.total / parts.max(1);
        let target = (u64::from(self.total) * u64::from(part) / u64::from(parts.max(1))) as u32;
        let bad = self.bad();
        let mut best: Option<(u32, Node)> = None;
        let mut head = bad;
        for depth in 0_u32.. {
            self.lay_chain(head);
            let crossing = self.first_position_holding(target);
            for position in crossing.saturating_sub(1)..(crossing + 1).min(self.chain_len) {
                let (miss, node) =
                    (self.held.get(position).abs_diff(target), self.chain.get(position));
                if node != bad && best.is_none_or(|(least, _)| miss <= least) {
                    best = Some((miss, node));
                }
            }
            let tolerance = slice / if depth < PATIENCE { PRECISION } else { 3 };
            if crossing == self.chain_len || best.is_some_and(|(miss, _)| miss <= tolerance) {
                break;
            }
            let Some(branch) = self.heaviest_branch(crossing) else { break };
            head = branch;
        }
        best.map(|(_, node)| node)
    }

    /// The main chain, oldest first, each node with the share of the weight that it holds.
    pub fn main_chain(&mut self) -> impl Iterator<Item = (Node, f64)> {
        self.lay_chain(self.bad());
        let (chain, held, total) = (self.chain, self.held, f64::from(self.total));
        (0..self.chain_len).map(move |at| (chain.get(at), f64::from(held.get(at)) / total))
    }

    /// The skipped and running commits along the main chain.
    pub fn gaps(&mut self, verdicts: &Verdicts<'_>) -> Gaps {
        self.lay_chain(self.bad());
        let weight_before =
            |position: u32| position.checked_sub(1).map_or(0, |last| self.held.get(last));
        let positions = 0..self.chain_len.saturating_sub(1);
        gaps::survey(verdicts, self.chain, positions, |position| f64::from(weight_before(position)))
    }

    /// The best commit by `gaps`, or, if the chain has none open, the top of the heaviest branch.
    pub fn open_node(&self, gaps: &Gaps, verdicts: &Verdicts<'_>) -> Option<Node> {
        gaps.best.map(|position| self.chain.get(position)).or_else(|| {
            let open = self.suspects.list.iter().filter(|&node| verdicts.is_open(node));
            open.max_by_key(|&node| self.heaviest.get(node))
        })
    }

    fn bad(&self) -> Node {
        self.suspects.list.iter().next_back().unwrap_or(NONE)
    }

    fn share(&self, node: Node) -> u32 {
        ((self.suspects.weight.float(node) * self.scale) as u32).saturating_add(1)
    }

    /// The first of those that weigh most.
    #[inline(always)]
    fn heaviest_parent(&self, node: Node) -> Option<Node> {
        let (mut best, mut most) = (None, 0);
        for parent in self.history.parents(node).filter(|&parent| self.suspects.set.has(parent)) {
            let weight = self.heaviest.get(parent);
            if weight > most {
                (best, most) = (Some(parent), weight);
            }
        }
        best
    }

    fn lay_chain(&mut self, head: Node) {
        if self.head == head {
            return;
        }
        let mut descent = List::new(self.history.scratch[1]);
        core::iter::successors(Some(head), |&node| self.heaviest_parent(node))
            .for_each(|node| descent.push(node));
        (self.head, self.chain_len) = (head, descent.len);
        self.suspects.list.iter().for_each(|node| self.landing.set(node, NONE));
        for (position, node) in (0..).zip(core::iter::from_fn(|| descent.pop())) {
            self.chain.set(position, node);
            self.held.set(position, 0);
            self.landing.set(node, position);
        }
        for node in self.suspects.list.iter().rev() {
            let position = self.landing.get(node);
            if position != NONE {
                self.held.set(position, self.held.get(position).saturating_add(self.share(node)));
                for parent in self.history.parents(node) {
                    self.landing.set(parent, self.landing.get(parent).min(position));
                }
            }
        }
        for position in 1..self.chain_len {
            self.held
                .set(position, self.held.get(position).saturating_add(self.held.get(position - 1)));
        }
    }

    fn first_position_holding(&self, target: u32) -> u32 {
        let (mut low, mut high) = (0, self.chain_len);
        while low < high {
            let middle = low + (high - low) / 2;
            if self.held.get(middle) < target {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low
    }

    /// Of the branches merged at `position`, the top of the one that brings in the most weight.
    fn heaviest_branch(&mut self, position: u32) -> Option<Node> {
        let mut best: Option<(u32, Node)> = None;
        for branch in self.history.parents(self.chain.get(position)) {
            let mut brought = 0_u32;
            let mut claim = |node: Node| {
                let is_new = self.suspects.set.has(node) && self.landing.get(node) == position;
                if is_new {
                    self.landing.set(node, NONE);
                    brought = brought.saturating_add(self.share(node));
                }
                is_new
            };
            if claim(branch) {
                self.history.walk_ancestors(branch, claim);
            }
            if brought > best.map_or(0, |(most, _)| most) {
                best = Some((brought, branch));
            }
        }
        best.map(|(_, branch)| branch)
    }
}
