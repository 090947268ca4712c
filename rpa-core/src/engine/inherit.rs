//! Checked propagation: a tip takes over an earlier finding if two probes on the way to it fail.

use super::memory::{List, NONE, Node};
use super::{Engine, Next, Phase};
use crate::{Propagation, Status};

#[derive(Clone, Copy)]
pub struct Probes {
    /// Next to the tip, and half-way to the nearest bad commit that the finding explains.
    pub nodes: [Node; 2],
    pub distance: u32,
    blamed: Node,
}

impl Engine<'_> {
    pub(super) fn plan_probes(&self) -> Option<Probes> {
        if self.state.options.propagation_in_force() != Propagation::Checked
            || self.state.findings == 0
        {
            return None;
        }
        let (memory, tip) = (&self.memory, self.state.hunt.tip);
        let [queue, came_from] = memory.scratch;
        let mut queue = List::new(queue);
        memory.seen.insert(tip);
        queue.push(tip);
        let mut nearest = None;
        for index in 0.. {
            let Some(node) = queue.at(index) else { break };
            if let Some(blamed) = self.standing_blame(node) {
                nearest = Some((node, blamed));
                break;
            }
            for parent in memory.parents.of(node) {
                if !memory.cleared.has(parent)
                    && !memory.good.has(parent)
                    && memory.seen.insert(parent)
                {
                    came_from.set(parent, node);
                    queue.push(parent);
                }
            }
        }
        while let Some(node) = queue.pop() {
            memory.seen.remove(node);
        }

        let (explained, blamed) = nearest?;
        let way = core::iter::successors(Some(explained), |&node| {
            (node != tip).then(|| came_from.get(node))
        });
        let distance = way.clone().count().saturating_sub(1);
        let on_way = |steps: usize| way.clone().nth(steps).unwrap_or(tip);
        // A bad parent shows that the probes were run before these verdicts were handed over.
        let nodes = match memory.parents.of(tip).any(|parent| memory.bad.has(parent)) {
            true => [tip; 2],
            false => [on_way(distance.saturating_sub(1)), on_way(distance.saturating_sub(1) / 2)],
        };
        Some(Probes { nodes, distance: distance as u32, blamed })
    }

    /// Where the hunt that passed through `node` ended, unless a good commit has followed that.
    fn standing_blame(&self, node: Node) -> Option<Node> {
        let blame = self.memory.blame;
        let mut end = node;
        while blame.get(end) < end {
            end = blame.get(end);
        }
        if blame.get(end) == NONE {
            return None;
        }
        blame.set(node, end);
        (!self.memory.cleared.has(end)).then_some(end)
    }

    pub(super) fn probe(&mut self, probes: Probes) -> Next {
        let memory = &self.memory;
        let refutes = |node: Node| memory.known.has(node) && !memory.bad.has(node);
        if probes.nodes.into_iter().any(refutes) || memory.cleared.has(probes.blamed) {
            return Next::Enter(self.own_search());
        }
        if let Some(node) = probes.nodes.into_iter().find(|&node| !memory.known.has(node)) {
            return Next::Ask(node);
        }
        let blamed = probes.blamed;
        probes.nodes.into_iter().for_each(|node| memory.blame.set(node, blamed));
        let good = memory.parents.of(blamed).find(|&parent| memory.good.has(parent));
        let next = if self.uses_weights() {
            // If skips hid the answer, they were paid for once already.
            self.state.hunt.skips = self.skip_budget();
            Next::Enter(Phase::Weighted)
        } else if good.is_some() {
            Next::conclude(Status::Found, good)
        } else if memory.parents.of(blamed).len() == 0 {
            Next::conclude(Status::Root, None)
        } else {
            return Next::Enter(Phase::Path);
        };
        self.descend_to(blamed);
        self.state.hunt.is_inherited = true;
        next
    }
}
