//! Checked propagation: a tip takes over an earlier finding if two probes on the way to it fail.

use super::Trail;
use crate::history::History;
use crate::memory::{List, Node};
use crate::verdicts::Verdicts;

#[derive(Clone, Copy)]
pub struct Probes {
    /// Next to the tip, and half-way to the nearest bad commit that the finding explains.
    pub nodes: [Node; 2],
    pub distance: u32,
    pub blamed: Node,
}

impl Probes {
    pub fn plan(
        history: &History<'_>,
        verdicts: &Verdicts<'_>,
        trail: &mut Trail<'_>,
    ) -> Option<Self> {
        let tip = trail.current.tip;
        let [queue, came_from] = history.scratch;
        let mut queue = List::new(queue);
        history.seen.insert(tip);
        queue.push(tip);
        let mut nearest = None;
        for index in 0.. {
            let Some(node) = queue.at(index) else { break };
            if let Some(blamed) = trail.end_from(node).filter(|&end| !verdicts.is_cleared(end)) {
                nearest = Some((node, blamed));
                break;
            }
            for parent in history.parents(node) {
                if !verdicts.is_cleared(parent)
                    && !verdicts.is_good(parent)
                    && history.seen.insert(parent)
                {
                    came_from.set(parent, node);
                    queue.push(parent);
                }
            }
        }
        while let Some(node) = queue.pop() {
            history.seen.remove(node);
        }

        let (explained, blamed) = nearest?;
        let way = core::iter::successors(Some(explained), |&node| {
            (node != tip).then(|| came_from.get(node))
        });
        let distance = way.clone().count().saturating_sub(1);
        let on_way = |steps: usize| way.clone().nth(steps).unwrap_or(tip);
        // A bad parent shows that the probes were run before these verdicts were handed over.
        let nodes = match history.parents(tip).any(|parent| verdicts.is_bad(parent)) {
            true => [tip; 2],
            false => [on_way(distance.saturating_sub(1)), on_way(distance.saturating_sub(1) / 2)],
        };
        Some(Probes { nodes, distance: distance as u32, blamed })
    }

    pub fn is_refuted(&self, verdicts: &Verdicts<'_>) -> bool {
        let refutes = |&node: &Node| verdicts.is_known(node) && !verdicts.is_bad(node);
        self.nodes.iter().any(refutes) || verdicts.is_cleared(self.blamed)
    }

    pub fn untested(self, verdicts: &Verdicts<'_>) -> impl Iterator<Item = Node> {
        self.nodes.into_iter().filter(|&node| !verdicts.is_known(node))
    }
}
