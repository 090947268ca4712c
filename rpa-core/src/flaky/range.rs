//! The suspects between the tip and the good commits, and how suspect each is before any run.

use super::math::sqrt;
use crate::history::History;
use crate::memory::{Column, List, Memory, NONE, Node, Nodes, Set};
use crate::split::Suspects;

/// This share of the prior is even, so that neither youth nor a weight convicts a commit.
const EVEN_SHARE: f64 = 0.25;
/// A merge rarely breaks what both its parents pass.
const MERGE_FACTOR: f64 = 0.25;

#[derive(Clone, Copy)]
pub struct State {
    tip: Node,
    /// None if the list and the prior are out of date.
    count: Option<u32>,
}

impl State {
    pub fn new(tip: Node) -> Self {
        Self { tip, count: None }
    }
}

pub struct Range<'a> {
    history: &'a History<'a>,
    state: &'a mut State,
    list: Column<'a>,
    suspect: Set<'a>,
    good: Set<'a>,
    /// The good nodes and their ancestors.
    cleared: Set<'a>,
    /// The caller's weights, as `f32` bits.
    factors: Column<'a>,
    prior: Column<'a>,
}

impl<'a> Range<'a> {
    pub fn new(history: &'a History<'a>, state: &'a mut State, memory: &mut Memory<'a>) -> Self {
        let [list, factors, prior] = [(); 3].map(|()| memory.column());
        let [suspect, good, cleared] = [(); 3].map(|()| memory.set());
        Self { history, state, list, suspect, good, cleared, factors, prior }
    }

    /// Refuses the tip and its descendants, which would leave no suspect.
    pub fn add_good(&mut self, node: Node) -> bool {
        let (history, tip) = (self.history, self.state.tip);
        if node >= tip {
            history.see_descendants(tip, tip..node + 1);
            let follows_tip = history.seen.has(node);
            history.seen.clear();
            if follows_tip {
                return false;
            }
        }
        self.good.insert(node);
        if self.cleared.insert(node) {
            history.walk_ancestors(node, |parent| self.cleared.insert(parent));
        }
        self.state.count = None;
        true
    }

    pub fn set_weight(&mut self, node: Node, weight: f32) {
        self.factors.set(node, weight.to_bits());
        self.state.count = None;
    }

    pub fn update(&mut self, prefers_young: bool) {
        if self.state.count.is_some() {
            return;
        }
        let (tip, suspect) = (self.state.tip, self.suspect);
        suspect.clear();
        suspect.insert(tip);
        self.history.walk_ancestors(tip, |node| !self.cleared.has(node) && suspect.insert(node));
        let mut list = List::new(self.list);
        suspect.members().for_each(|node| list.push(node));
        self.state.count = Some(list.len);

        let weights = self.suspects().rev().zip(1_u32..).map(|(node, age)| {
            let factor =
                if self.factors.get(node) == NONE { 1.0 } else { self.factors.float(node) };
            let shape = if self.history.parents(node).len() > 1 { MERGE_FACTOR } else { 1.0 };
            let root = sqrt(f64::from(age));
            let by_age = if prefers_young { shape / (root * sqrt(root)) } else { 1.0 };
            (node, by_age * factor.max(f64::from(f32::MIN_POSITIVE)))
        });
        let total: f64 = weights.clone().map(|(_, weight)| weight).sum();
        for (node, weight) in weights {
            let prior = (1.0 - EVEN_SHARE) * weight / total + EVEN_SHARE / f64::from(list.len);
            self.prior.set_float(node, prior);
        }
    }

    pub fn tip(&self) -> Node {
        self.state.tip
    }

    /// Oldest first.
    pub fn suspects(&self) -> impl Nodes + use<'a> {
        self.weighed_by(self.prior).list.iter()
    }

    pub fn weighed_by(&self, weight: Column<'a>) -> Suspects<'a> {
        let list = self.list.slice(0..self.state.count.unwrap_or(0));
        Suspects { list, set: self.suspect, weight }
    }

    pub fn prior(&self, node: Node) -> f64 {
        self.prior.float(node)
    }

    pub fn good(&self) -> impl Iterator<Item = Node> + use<'a> {
        self.good.members()
    }

    pub fn is_suspect(&self, node: Node) -> bool {
        self.suspect.has(node)
    }

    /// Whether runs on `node` bear on the tip. Other branches may have bugs of their own.
    pub fn covers(&self, node: Node) -> bool {
        self.suspect.has(node) || self.cleared.has(node)
    }
}
