//! What the loop asks of a strategy.

use crate::memory::{Column, Node};
use crate::tips::{Queue, Trail};
use crate::verdicts::Verdicts;
use crate::{Status, Verdict};

/// A finding about the bisection's bad node, with its good parent.
pub type Conclusion = (Status, Option<Node>);

pub enum Next {
    Ask(Node),
    Conclude(Status, Option<Node>),
}

pub trait Bisect {
    /// Chooses a waiting tip, and gets ready to search it.
    fn begin(&mut self, waiting: &Queue<'_>) -> Option<Node>;

    fn step(&mut self, verdicts: &mut Verdicts<'_>, trail: &mut Trail<'_>) -> Next;

    /// The probes toward `blamed` failed. Without a conclusion, `step` goes on.
    fn take_over(&self, blamed: Node, _: &Verdicts<'_>, _: &mut Trail<'_>) -> Option<Conclusion>;

    fn fill(&self, batch: &mut Batch<'_>, verdicts: &Verdicts<'_>);

    /// Whether a first verdict on `node` would help.
    fn needs(&self, node: Node, verdicts: &Verdicts<'_>) -> bool;

    /// The suspects and the tests that are left.
    fn estimate(&self) -> (u32, u32);

    /// Suspects that may be presumed good, which a walk from the bad node would miss.
    fn cleared_suspects(&self) -> Column<'_> {
        Column::default()
    }

    /// How far `bad` is from the tip, if that is known without a walk.
    fn distance(&self, _bad: Node) -> Option<u32> {
        None
    }

    fn on_tip(&mut self, _: Node) {}

    /// A verdict is stray if it may concern the strategy and does not answer its last query.
    fn on_verdict(&mut self, _: Node, _: Verdict, _is_stray: bool) {}

    /// A good commit has turned up after the bisection's bad node.
    fn on_fix(&mut self, _: &mut Trail<'_>) {}

    fn set_weight(&mut self, _: Node, _: f32) {}
}

/// The caller's slots, being filled with nodes to test side by side.
pub struct Batch<'a> {
    pub slots: &'a mut [Node],
    pub filled: usize,
    /// How many running tests are still needed.
    pub running: usize,
}

impl Batch<'_> {
    pub fn room(&self) -> usize {
        self.slots.len() - self.filled
    }

    /// Adds `node` if it has no verdict, is not taken, and there is room.
    pub fn offer(&mut self, verdicts: &Verdicts<'_>, node: Node) {
        if !verdicts.is_known(node) {
            self.add(verdicts, node);
        }
    }

    pub fn add(&mut self, verdicts: &Verdicts<'_>, node: Node) {
        if let Some(slot) = self.slots.get_mut(self.filled)
            && verdicts.running.insert(node)
        {
            *slot = node;
            self.filled += 1;
        }
    }
}
