//! The tips that wait, the one being searched, and the trail that earlier ones left.

pub mod descendants;
pub mod inherit;

use crate::memory::{Column, Memory, NONE, Node, Set};

/// The search for one tip. It moves to ever older bad nodes until it can name a finding.
#[derive(Clone, Copy)]
pub struct Bisection {
    pub tip: Node,
    pub bad: Node,
    pub skips: u32,
    pub max_skips: u32,
    pub is_inherited: bool,
}

impl Bisection {
    pub fn new(tip: Node, max_skips: u32) -> Self {
        Self { tip, bad: tip, skips: 0, max_skips: max_skips.max(1), is_inherited: false }
    }

    pub fn is_out_of_skips(&self) -> bool {
        self.skips >= self.max_skips
    }
}

/// A set that keeps count of its members.
pub struct Queue<'a> {
    set: Set<'a>,
    len: &'a mut u32,
}

impl<'a> Queue<'a> {
    pub fn new(len: &'a mut u32, memory: &mut Memory<'a>) -> Self {
        Self { set: memory.set(), len }
    }

    pub fn len(&self) -> u32 {
        *self.len
    }

    pub fn has(&self, node: Node) -> bool {
        self.set.has(node)
    }

    pub fn oldest_first(&self) -> impl Iterator<Item = Node> + use<'a> {
        self.set.members().take(*self.len as usize)
    }

    pub fn insert(&mut self, node: Node) {
        *self.len += u32::from(self.set.insert(node));
    }

    pub fn remove(&mut self, node: Node) {
        *self.len = self.len.saturating_sub(u32::from(self.set.has(node)));
        self.set.remove(node);
    }
}

pub struct Trail<'a> {
    pub current: &'a mut Bisection,
    /// For a bad node, the older bad node that a bisection went on to; itself where one ended.
    pub blame: Column<'a>,
}

impl Trail<'_> {
    pub fn descend_to(&mut self, bad: Node) {
        self.blame.set(self.current.bad, bad);
        (self.current.bad, self.current.is_inherited) = (bad, false);
    }

    pub fn inherit(&mut self, blamed: Node) {
        self.descend_to(blamed);
        self.current.is_inherited = true;
    }

    pub fn has_passed(&self, node: Node) -> bool {
        self.blame.get(node) != NONE
    }

    pub fn restart_from_tip(&mut self) {
        let mut node = self.current.tip;
        while node != self.current.bad && node != NONE {
            let older = self.blame.get(node);
            self.blame.set(node, NONE);
            node = older;
        }
        (self.current.bad, self.current.is_inherited) = (self.current.tip, false);
    }

    /// Where the bisection that passed through `node` ended.
    fn end_from(&mut self, node: Node) -> Option<Node> {
        let mut end = node;
        while self.blame.get(end) < end {
            end = self.blame.get(end);
        }
        self.has_passed(end).then_some(end).inspect(|&end| self.blame.set(node, end))
    }
}
