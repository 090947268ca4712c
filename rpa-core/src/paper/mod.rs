//! The Regression Predecessors Algorithm, under the paper's names.
//!
//! Algorithms 1 and 4 are the `Bisect` methods below, which the search's loop calls in turn.
//! Algorithm 2 is `propagate_regression_point`, 3 is in `path`, and 5 in `priorities`.

mod path;
mod priorities;

use crate::history::History;
use crate::memory::{Column, Memory, Node};
use crate::strategy::{Batch, Bisect, Conclusion, Next};
use crate::tips::{Queue, Trail, descendants::Descendants};
use crate::verdicts::Verdicts;
use crate::{Status, Strategy, Verdict};
use path::Path;
use priorities::Priorities;

pub type State = (priorities::State, path::State);

pub struct Paper<'a> {
    history: &'a History<'a>,
    priorities: Priorities<'a>,
    path: Path<'a>,
}

impl<'a> Paper<'a> {
    pub fn new(
        history: &'a History<'a>,
        (queue, at): &'a mut State,
        memory: &mut Memory<'a>,
        strategy: Strategy,
    ) -> Self {
        let path = Path { strategy, nodes: memory.column(), at };
        Self { history, priorities: Priorities::new(queue, memory), path }
    }
}

impl Bisect for Paper<'_> {
    fn begin(&mut self, waiting: &Queue<'_>) -> Option<Node> {
        let tip = self.priorities.dequeue_minimum(self.history, waiting)?;
        self.path.build_shortest_path(tip, self.history, &self.priorities);
        Some(tip)
    }

    fn step(&mut self, verdicts: &mut Verdicts<'_>, trail: &mut Trail<'_>) -> Next {
        self.path.find_regression_point(verdicts, trail)
    }

    fn take_over(
        &self,
        node: Node,
        verdicts: &Verdicts<'_>,
        trail: &mut Trail<'_>,
    ) -> Option<Conclusion> {
        let good = self.history.parents(node).find(|&parent| verdicts.is_good(parent));
        (good.is_some() || self.history.parents(node).len() == 0).then(|| {
            trail.inherit(node);
            (good.map_or(Status::Root, |_| Status::Found), good)
        })
    }

    fn fill(&self, batch: &mut Batch<'_>, verdicts: &Verdicts<'_>) {
        self.path.fill(batch, verdicts);
    }

    fn needs(&self, node: Node, _: &Verdicts<'_>) -> bool {
        self.cleared_suspects().iter().any(|on_path| on_path == node)
    }

    fn estimate(&self) -> (u32, u32) {
        let length = self.path.at.high.saturating_sub(self.path.at.low);
        let halvings = length.saturating_sub(1).checked_ilog2().map_or(0, |log| log + 1);
        match self.path.strategy {
            Strategy::Linear => (length, length / 2),
            Strategy::Multiplying => (length, (2 * halvings).min(length / 2)),
            _ => (length, halvings),
        }
    }

    fn cleared_suspects(&self) -> Column<'_> {
        self.path.nodes.slice(self.path.at.low..self.path.at.high)
    }

    /// Part of a shortest path is a shortest path.
    fn distance(&self, bad: Node) -> Option<u32> {
        let path::State { high, tip, .. } = *self.path.at;
        (self.path.nodes.get(high) == bad).then(|| tip.saturating_sub(high))
    }

    fn on_tip(&mut self, tip: Node) {
        self.priorities.enqueue(tip);
    }

    fn on_verdict(&mut self, node: Node, verdict: Verdict, is_stray: bool) {
        self.path.at.has_strays |= is_stray;
        if verdict == Verdict::Good {
            self.priorities.update_priorities(node);
        }
    }
}

/// Algorithm 2, a tip at a time: the next waiting tip that descends from `bad`. The vertices on
/// the way are removed, since no tip that is left lies beyond them.
pub fn propagate_regression_point(
    bad: Node,
    graph: &mut Descendants<'_>,
    tips: &Queue<'_>,
) -> Option<Node> {
    core::iter::from_fn(|| (tips.len() > 0).then(|| graph.remove_next(bad))?)
        .find(|&node| tips.has(node))
}
