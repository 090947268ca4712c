//! The priority queue of Algorithms 4 and 5, which yields the tip nearest to a good commit.
//!
//! The paper keeps a distance for every pair of commit and tip. Here each node keeps only its
//! distance from the nearest source, and Dijkstra's algorithm runs lazily: it stops at the first
//! waiting tip, and goes on from there when new sources have been added.

use crate::history::History;
use crate::memory::{Column, Memory, NONE, Node};
use crate::tips::Queue;

#[derive(Clone, Copy, Default)]
pub struct State {
    queued: u32,
    sources: u32,
    roots_added: bool,
}

pub struct Priorities<'a> {
    state: &'a mut State,
    pub distance: Column<'a>,
    /// Which source is that near. Of equals it is the first known, as in Algorithm 5.
    pub source: Column<'a>,
    heap: Column<'a>,
    heap_slot: Column<'a>,
}

impl<'a> Priorities<'a> {
    pub fn new(state: &'a mut State, memory: &mut Memory<'a>) -> Self {
        let [distance, source, heap, heap_slot] = [(); 4].map(|()| memory.column());
        Self { state, distance, source, heap, heap_slot }
    }

    /// Algorithm 5, `updatePriorities`, for one new valid vertex.
    pub fn update_priorities(&mut self, valid: Node) {
        self.offer(valid, 0, self.state.sources);
        self.state.sources += 1;
    }

    /// Queues a new tip again, in case the walk has passed it.
    pub fn enqueue(&mut self, tip: Node) {
        if self.distance.get(tip) != NONE {
            self.push(tip);
        }
    }

    /// `dequeueMinimum` in Algorithm 4.
    pub fn dequeue_minimum(&mut self, history: &History<'_>, tips: &Queue<'_>) -> Option<Node> {
        if !core::mem::replace(&mut self.state.roots_added, true) {
            // Roots stand in for the paper's one valid root; a path tests its own before use.
            let roots = (0..history.len).filter(|&node| history.parents(node).len() == 0);
            roots.for_each(|root| self.update_priorities(root));
        }
        while let Some(node) = self.pop() {
            let further = self.distance.get(node).saturating_add(1);
            for child in history.children(node) {
                self.offer(child, further, self.source.get(node));
            }
            if tips.has(node) {
                return Some(node);
            }
        }
        None
    }

    fn key(&self, node: Node) -> (u32, Node) {
        (self.distance.get(node), node)
    }

    fn place(&self, slot: u32, node: Node) {
        self.heap.set(slot, node);
        self.heap_slot.set(node, slot);
    }

    /// Queues `node`, or moves it up after its distance fell.
    fn push(&mut self, node: Node) {
        let mut slot = self.heap_slot.get(node);
        if slot == NONE {
            slot = self.state.queued;
            self.state.queued += 1;
        }
        while slot > 0 && self.key(node) < self.key(self.heap.get((slot - 1) / 2)) {
            self.place(slot, self.heap.get((slot - 1) / 2));
            slot = (slot - 1) / 2;
        }
        self.place(slot, node);
    }

    fn pop(&mut self) -> Option<Node> {
        self.state.queued = self.state.queued.checked_sub(1)?;
        let (first, last) = (self.heap.get(0), self.heap.get(self.state.queued));
        let mut slot = 0;
        while let Some(child) = (2 * slot + 1..(2 * slot + 3).min(self.state.queued))
            .min_by_key(|&child| self.key(self.heap.get(child)))
            .filter(|&child| self.key(self.heap.get(child)) < self.key(last))
        {
            self.place(slot, self.heap.get(child));
            slot = child;
        }
        self.place(slot, last);
        self.heap_slot.set(first, NONE);
        Some(first)
    }

    fn offer(&mut self, node: Node, distance: u32, source: u32) {
        if (distance, source) < (self.distance.get(node), self.source.get(node)) {
            self.distance.set(node, distance);
            self.source.set(node, source);
            self.push(node);
        }
    }
}
