//! Finds a suspect whose ancestors hold a given share of the suspects' weight.
//!
//! Weighing every commit's ancestors takes quadratic time. Along one chain of commits it takes one
//! pass, because each holds all that the one before it holds. If the wanted share falls inside a
//! merge, the same is done for the merged branch.

use super::gaps::{self, Gaps};
use super::memory::{Column, List, Memory, NONE, Node};
use super::prior;

/// Weights are scaled to whole shares of this total, plus one each so that none is lost.
const TOTAL_SHARES: f64 = (1_u32 << 31) as f64;
/// A cut is good enough if it misses by no more than one part in this many of a slice.
const PRECISION: u32 = 64;
/// After this many nested branches, a cut that misses by a third of a slice will do.
const PATIENCE: u32 = 8;

pub struct Splitter<'m, 'a> {
    memory: &'m Memory<'a>,
    count: u32,
    prior: Column<'a>,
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

impl<'m, 'a> Splitter<'m, 'a> {
    pub fn new(memory: &'m Memory<'a>, count: u32) -> Self {
        let [prior, heaviest, chain, held] = memory.family;
        let [landing, _] = memory.scratch;
        let sum: f64 = memory.line.values(0..count).map(|node| prior::weight(prior, node)).sum();
        let scale = TOTAL_SHARES / sum;
        let mut splitter = Self {
            memory,
            count,
            prior,
            scale,
            total: 0,
            heaviest,
            chain,
            held,
            landing,
            head: NONE,
            chain_len: 0,
        };
        for node in splitter.suspects() {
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

    /// The skipped and running commits along the main chain.
    pub fn gaps(&mut self) -> Gaps {
        self.lay_chain(self.bad());
        let weight_before =
            |position: u32| position.checked_sub(1).map_or(0, |last| self.held.get(last));
        let positions = 0..self.chain_len.saturating_sub(1);
        gaps::survey(self.memory, self.chain, positions, |position| {
            f64::from(weight_before(position))
        })
    }

    /// The best commit by `gaps`, or, if the chain has none open, the top of the heaviest branch.
    pub fn open_node(&self, gaps: &Gaps) -> Option<Node> {
        gaps.best.map(|position| self.chain.get(position)).or_else(|| {
            let is_open =
                |&node: &Node| !self.memory.known.has(node) && !self.memory.busy.has(node);
            self.suspects().filter(is_open).max_by_key(|&node| self.heaviest.get(node))
        })
    }

    fn suspects(&self) -> impl DoubleEndedIterator<Item = Node> + use<'a> {
        self.memory.line.values(0..self.count)
    }

    fn bad(&self) -> Node {
        self.suspects().next_back().unwrap_or(NONE)
    }

    fn share(&self, node: Node) -> u32 {
        ((prior::weight(self.prior, node) * self.scale) as u32).saturating_add(1)
    }

    /// The first of those that weigh most.
    #[inline(always)]
    fn heaviest_parent(&self, node: Node) -> Option<Node> {
        let (mut best, mut most) = (None, 0);
        for parent in self.memory.parents.of(node).filter(|&parent| self.memory.suspect.has(parent))
        {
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
        let [_, descent] = self.memory.scratch;
        let mut descent = List::new(descent);
        core::iter::successors(Some(head), |&node| self.heaviest_parent(node))
            .for_each(|node| descent.push(node));
        (self.head, self.chain_len) = (head, descent.len);
        self.suspects().for_each(|node| self.landing.set(node, NONE));
        for (position, node) in (0..).zip(core::iter::from_fn(|| descent.pop())) {
            self.chain.set(position, node);
            self.held.set(position, 0);
            self.landing.set(node, position);
        }
        for node in self.suspects().rev() {
            let position = self.landing.get(node);
            if position != NONE {
                self.held.set(position, self.held.get(position).saturating_add(self.share(node)));
                for parent in self.memory.parents.of(node) {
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
        let memory = self.memory;
        let [_, stack] = memory.scratch;
        let mut stack = List::new(stack);
        let claim = |stack: &mut List<'_>, node: Node| {
            if memory.suspect.has(node) && self.landing.get(node) == position {
                self.landing.set(node, NONE);
                stack.push(node);
            }
        };
        let mut best: Option<(u32, Node)> = None;
        for branch in memory.parents.of(self.chain.get(position)) {
            let mut brought = 0_u32;
            claim(&mut stack, branch);
            while let Some(node) = stack.pop() {
                brought = brought.saturating_add(self.share(node));
                memory.parents.of(node).for_each(|parent| claim(&mut stack, parent));
            }
            if brought > best.map_or(0, |(most, _)| most) {
                best = Some((brought, branch));
            }
        }
        best.map(|(_, branch)| branch)
    }
}
