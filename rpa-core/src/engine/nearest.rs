//! Finds the waiting tip nearest to a good commit: the paper's Algorithms 4 and 5.
//!
//! The paper keeps a distance for every pair of commit and tip. Here each node keeps only its
//! distance from the nearest source, and Dijkstra's algorithm runs lazily: it stops at the first
//! waiting tip, and goes on from there when new sources have been added.

use super::Engine;
use super::memory::{Column, Memory, NONE, Node};

#[derive(Clone, Copy, Default)]
pub struct Nearest {
    queued: u32,
    sources: u32,
    roots_added: bool,
}

pub struct Labels<'a> {
    pub distance: Column<'a>,
    /// Which source is that near. Of equals it is the first known, as in Algorithm 5.
    pub source: Column<'a>,
    heap: Column<'a>,
    heap_slot: Column<'a>,
}

impl<'a> Labels<'a> {
    pub fn of(memory: &Memory<'a>) -> Self {
        let [distance, source, heap, heap_slot] = memory.family;
        Self { distance, source, heap, heap_slot }
    }

    fn key(&self, node: Node) -> (u32, Node) {
        (self.distance.get(node), node)
    }

    fn place(&self, slot: u32, node: Node) {
        self.heap.set(slot, node);
        self.heap_slot.set(node, slot);
    }

    /// Queues `node`, or moves it up after its distance fell.
    fn push(&self, queued: &mut u32, node: Node) {
        let mut slot = self.heap_slot.get(node);
        if slot == NONE {
            slot = *queued;
            *queued += 1;
        }
        while slot > 0 && self.key(node) < self.key(self.heap.get((slot - 1) / 2)) {
            self.place(slot, self.heap.get((slot - 1) / 2));
            slot = (slot - 1) / 2;
        }
        self.place(slot, node);
    }

    fn pop(&self, queued: &mut u32) -> Option<Node> {
        *queued = queued.checked_sub(1)?;
        let (first, last) = (self.heap.get(0), self.heap.get(*queued));
        let mut slot = 0;
        while let Some(child) = (2 * slot + 1..(2 * slot + 3).min(*queued))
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

    fn offer(&self, queued: &mut u32, node: Node, distance: u32, source: u32) {
        if (distance, source) < (self.distance.get(node), self.source.get(node)) {
            self.distance.set(node, distance);
            self.source.set(node, source);
            self.push(queued, node);
        }
    }
}

impl Engine<'_> {
    pub(super) fn add_source(&mut self, node: Node) {
        let nearest = &mut self.state.nearest;
        Labels::of(&self.memory).offer(&mut nearest.queued, node, 0, nearest.sources);
        nearest.sources += 1;
    }

    /// Queues a new tip again, in case the walk has passed it.
    pub(super) fn revisit(&mut self, tip: Node) {
        let labels = Labels::of(&self.memory);
        if labels.distance.get(tip) != NONE {
            labels.push(&mut self.state.nearest.queued, tip);
        }
    }

    pub(super) fn nearest_tip(&mut self) -> Option<Node> {
        if !self.state.nearest.roots_added {
            // Roots stand in for the paper's one valid root; a path tests its own before use.
            self.state.nearest.roots_added = true;
            for node in 0..self.memory.shape.commits {
                if self.memory.parents.of(node).len() == 0 {
                    self.add_source(node);
                }
            }
        }
        let labels = Labels::of(&self.memory);
        let queued = &mut self.state.nearest.queued;
        while let Some(node) = labels.pop(queued) {
            let further = labels.distance.get(node).saturating_add(1);
            for child in self.memory.children.of(node) {
                labels.offer(queued, child, further, labels.source.get(node));
            }
            if self.memory.waiting.has(node) {
                return Some(node);
            }
        }
        None
    }
}
