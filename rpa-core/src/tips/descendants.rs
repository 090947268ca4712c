//! Walks forward from a finding.
//!
//! The walk is breadth-first and resumes where it stopped, so tips that share a finding share it.

use crate::history::History;
use crate::memory::{Column, Memory, NONE, Node, Set};

#[derive(Clone, Copy, Default)]
pub struct State {
    origin: Option<Node>,
    /// Positions in the queue: `removed <= expanded <= queued`.
    removed: u32,
    expanded: u32,
    queued: u32,
    has_removed: bool,
}

pub struct Descendants<'a> {
    history: &'a History<'a>,
    state: &'a mut State,
    queue: Column<'a>,
    distance: Column<'a>,
    removed: Set<'a>,
}

impl<'a> Descendants<'a> {
    pub fn new(history: &'a History<'a>, state: &'a mut State, memory: &mut Memory<'a>) -> Self {
        let (queue, distance) = (memory.column(), memory.column());
        Self { history, state, queue, distance, removed: memory.set() }
    }

    /// The length of a shortest path from `origin` to `node`.
    pub fn distance(&mut self, origin: Node, node: Node) -> u32 {
        self.start_at(origin);
        while self.distance.get(node) == NONE && self.expand() {}
        self.distance.get(node)
    }

    /// The next descendant of `origin`, which later walks will not enter.
    pub fn remove_next(&mut self, origin: Node) -> Option<Node> {
        self.start_at(origin);
        (self.state.removed < self.state.expanded || self.expand()).then(|| {
            let node = self.queue.get(self.state.removed);
            self.state.removed += 1;
            self.state.has_removed = true;
            self.removed.insert(node);
            node
        })
    }

    pub fn restore_removed(&mut self) {
        if core::mem::take(&mut self.state.has_removed) {
            self.removed.clear();
            self.state.origin = None;
        }
    }

    fn start_at(&mut self, node: Node) {
        let origin = Some(node);
        if self.state.origin != origin {
            self.queue.slice(0..self.state.queued).iter().for_each(|n| self.distance.set(n, NONE));
            self.queue.set(0, node);
            self.distance.set(node, 0);
            *self.state = State { origin, removed: 0, expanded: 0, queued: 1, ..*self.state };
        }
    }

    fn expand(&mut self) -> bool {
        if self.state.expanded >= self.state.queued {
            return false;
        }
        let node = self.queue.get(self.state.expanded);
        self.state.expanded += 1;
        for child in self.history.children(node) {
            if self.distance.get(child) == NONE && !self.removed.has(child) {
                self.distance.set(child, self.distance.get(node).saturating_add(1));
                self.queue.set(self.state.queued, child);
                self.state.queued += 1;
            }
        }
        true
    }
}
