//! How often each commit ran, failed and was skipped.

use crate::Verdict;
use crate::memory::{Column, Memory, Node, Set};

pub struct Answers<'a> {
    answered: Set<'a>,
    runs: Column<'a>,
    failures: Column<'a>,
    skips: Column<'a>,
}

impl<'a> Answers<'a> {
    pub fn new(memory: &mut Memory<'a>) -> Self {
        let [runs, failures, skips] = [(); 3].map(|()| memory.column());
        Self { answered: memory.set(), runs, failures, skips }
    }

    pub fn clear(&mut self) {
        [self.runs, self.failures, self.skips].iter().for_each(|counts| counts.fill(0));
    }

    /// A measured value counts as a pass.
    pub fn add(&mut self, node: Node, verdict: Verdict) {
        self.answered.insert(node);
        let count = |counts: Column<'_>| counts.set(node, counts.get(node).saturating_add(1));
        count(if verdict == Verdict::Skip { self.skips } else { self.runs });
        if verdict == Verdict::Bad {
            count(self.failures);
        }
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node> + use<'a> {
        self.answered.members()
    }

    pub fn runs(&self, node: Node) -> u32 {
        self.runs.get(node)
    }

    pub fn failures(&self, node: Node) -> u32 {
        self.failures.get(node)
    }

    pub fn skips(&self, node: Node) -> u32 {
        self.skips.get(node)
    }

    pub fn is_untried(&self, node: Node) -> bool {
        !self.answered.has(node)
    }

    /// A commit that mostly runs is worth running again, though it was skipped once.
    pub fn is_skipped(&self, node: Node) -> bool {
        self.skips(node) > self.runs(node)
    }

    /// The runs and failures on `nodes`.
    pub fn total(&self, nodes: impl Iterator<Item = Node>) -> (u32, u32) {
        nodes.fold((0, 0), |(runs, failures), node| {
            (runs.saturating_add(self.runs(node)), failures.saturating_add(self.failures(node)))
        })
    }
}
