//! Walks forward from a finding, for distances and for the paper's Algorithm 2.
//!
//! The walk is breadth-first and resumes where it stopped, so tips that share a finding share it.

use super::Engine;
use super::memory::{NONE, Node};

#[derive(Clone, Copy, Default)]
pub struct Spread {
    origin: Option<Node>,
    /// Positions in `Memory::spread_queue`: `handed <= expanded <= queued`.
    handed: u32,
    expanded: u32,
    queued: u32,
    has_removed: bool,
}

impl Engine<'_> {
    /// The length of a shortest path from the hunt's bad node to `tip`.
    pub(super) fn distance_to(&mut self, tip: Node) -> u32 {
        let path = self.state.path;
        if !self.uses_weights()
            && tip == self.state.hunt.tip
            && self.memory.line.get(path.high) == self.state.hunt.bad
        {
            // Part of a shortest path is a shortest path.
            return path.tip.saturating_sub(path.high);
        }
        self.aim_spread();
        while self.memory.spread_distance.get(tip) == NONE && self.expand() {}
        self.memory.spread_distance.get(tip)
    }

    /// The next waiting tip that descends from the hunt's bad node. The nodes passed are removed,
    /// as in the paper: no tip that is left lies beyond them.
    pub(super) fn next_heir(&mut self) -> Option<Node> {
        self.aim_spread();
        while self.state.waiting > 0
            && (self.state.spread.handed < self.state.spread.expanded || self.expand())
        {
            let spread = &mut self.state.spread;
            let node = self.memory.spread_queue.get(spread.handed);
            spread.handed += 1;
            spread.has_removed = true;
            self.memory.removed.insert(node);
            if self.memory.waiting.has(node) {
                return Some(node);
            }
        }
        None
    }

    /// A tip added late may lie beyond removed nodes.
    pub(super) fn restore_removed(&mut self) {
        if self.state.spread.has_removed {
            self.memory.removed.clear();
            self.state.spread.has_removed = false;
            self.state.spread.origin = None;
        }
    }

    fn aim_spread(&mut self) {
        let (memory, spread, origin) = (&self.memory, &mut self.state.spread, self.state.hunt.bad);
        if spread.origin != Some(origin) {
            memory
                .spread_queue
                .values(0..spread.queued)
                .for_each(|node| memory.spread_distance.set(node, NONE));
            memory.spread_queue.set(0, origin);
            memory.spread_distance.set(origin, 0);
            *spread = Spread { origin: Some(origin), handed: 0, expanded: 0, queued: 1, ..*spread };
        }
    }

    fn expand(&mut self) -> bool {
        let (memory, spread) = (&self.memory, &mut self.state.spread);
        if spread.expanded >= spread.queued {
            return false;
        }
        let node = memory.spread_queue.get(spread.expanded);
        spread.expanded += 1;
        for child in memory.children.of(node) {
            if memory.spread_distance.get(child) == NONE && !memory.removed.has(child) {
                memory
                    .spread_distance
                    .set(child, memory.spread_distance.get(node).saturating_add(1));
                memory.spread_queue.set(spread.queued, child);
                spread.queued += 1;
            }
        }
        true
    }
}
