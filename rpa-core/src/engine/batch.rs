//! Several queries in flight.

use super::memory::{Memory, Node};
use super::{Engine, Phase};
use crate::Commit;

/// The caller's slots, being filled.
pub struct Batch<'b> {
    slots: &'b mut [Commit],
    filled: usize,
    running: usize,
}

impl Batch<'_> {
    pub fn room(&self) -> usize {
        self.slots.len() - self.filled
    }

    /// How many running tests are still needed.
    pub fn running(&self) -> usize {
        self.running
    }

    pub fn is_alone(&self) -> bool {
        self.running == 0
    }

    /// Adds `node` if it has no verdict, is not taken, and there is room.
    pub fn offer(&mut self, memory: &Memory<'_>, node: Node) {
        if !memory.known.has(node) {
            self.add(memory, node);
        }
    }

    fn add(&mut self, memory: &Memory<'_>, node: Node) {
        if let Some(slot) = self.slots.get_mut(self.filled)
            && memory.busy.insert(node)
        {
            memory.asked.insert(node);
            *slot = memory.commit_of.get(node);
            self.filled += 1;
        }
    }
}

impl Engine<'_> {
    pub fn queries(&mut self, running: &[Commit], slots: &mut [Commit]) -> usize {
        self.settle();
        let Some(query) = self.open_query() else { return 0 };
        let needed = running.iter().filter(|&&commit| self.needs(commit)).count();
        let memory = &self.memory;
        let nodes = running.iter().filter_map(|&commit| memory.node(commit).ok());
        for node in nodes.clone() {
            memory.busy.insert(node);
        }
        let mut batch = Batch { slots, filled: 0, running: needed };
        match self.state.phase {
            _ if batch.is_alone() && batch.room() == 1 => {}
            _ if self.state.unscreened > 0 => {
                memory.unscreened.members().for_each(|node| batch.add(memory, node))
            }
            Phase::Confirm(_) => self.unconfirmed().for_each(|node| batch.add(memory, node)),
            _ if memory.known.has(query) => {}
            Phase::Probe(probes) => {
                probes.nodes.into_iter().for_each(|node| batch.offer(memory, node))
            }
            Phase::Path => self.fill_from_path(&mut batch),
            Phase::Weighted => self.fill_from_suspects(&mut batch),
            Phase::Idle | Phase::Propagate(_) => {}
        }
        if batch.filled == 0 {
            batch.add(memory, query);
        }
        let chosen =
            batch.slots.iter().take(batch.filled).map(|&commit| memory.node_of.get(commit));
        nodes.chain(chosen).for_each(|node| memory.busy.remove(node));
        batch.filled
    }

    pub fn needs(&mut self, commit: Commit) -> bool {
        self.settle();
        let memory = &self.memory;
        let (Ok(node), Some(query)) = (memory.node(commit), self.open_query()) else {
            return false;
        };
        node == query
            || memory.unscreened.has(node)
            || match self.state.phase {
                Phase::Confirm(_) => self.unconfirmed().any(|mark| mark == node),
                _ if memory.known.has(node) => false,
                Phase::Probe(probes) => probes.nodes.contains(&node),
                Phase::Path => self.is_on_path(node),
                Phase::Weighted if self.state.suspects.untested == 0 => {
                    self.cleared_parents().any(|parent| parent == node)
                }
                Phase::Weighted => memory.suspect.has(node),
                Phase::Idle | Phase::Propagate(_) => false,
            }
    }

    /// The best query, unless a finding has to be taken first.
    fn open_query(&self) -> Option<Node> {
        self.state.query.filter(|_| self.state.ready.is_none())
    }
}
