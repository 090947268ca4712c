//! What was answered, and the presumption that follows: a good commit's ancestors are good.

use crate::history::History;
use crate::memory::{Memory, Node, Set};
use crate::{Commit, Error, Verdict};

pub struct Verdicts<'a> {
    history: &'a History<'a>,
    /// A skipped node is in both of these.
    good: Set<'a>,
    bad: Set<'a>,
    /// Presumed good: trusted good nodes and all their ancestors.
    cleared: Set<'a>,
    pub asked: Set<'a>,
    /// Has a verdict from a test, rather than a mark.
    pub tested: Set<'a>,
    /// Running or chosen, while a batch is filled.
    pub running: Set<'a>,
}

impl<'a> Verdicts<'a> {
    pub fn new(history: &'a History<'a>, memory: &mut Memory<'a>) -> Self {
        let [good, bad, cleared, asked, tested, running] = [(); 6].map(|()| memory.set());
        Self { history, good, bad, cleared, asked, tested, running }
    }

    pub fn is_known(&self, node: Node) -> bool {
        self.good.has(node) || self.bad.has(node)
    }

    pub fn is_good(&self, node: Node) -> bool {
        self.good.has(node) && !self.bad.has(node)
    }

    pub fn is_bad(&self, node: Node) -> bool {
        self.bad.has(node) && !self.good.has(node)
    }

    pub fn is_cleared(&self, node: Node) -> bool {
        self.cleared.has(node)
    }

    pub fn is_skipped(&self, node: Node) -> bool {
        self.good.has(node) && self.bad.has(node)
    }

    pub fn is_open(&self, node: Node) -> bool {
        !self.is_known(node) && !self.running.has(node)
    }

    pub fn has_only_good_parents(&self, node: Node) -> bool {
        self.history.parents(node).all(|parent| self.is_good(parent))
    }

    pub fn untested_good_mark(&self, from: Node) -> Option<Node> {
        let mut nodes = self.good.within(from..self.history.len);
        nodes.find(|&node| self.is_good(node) && !self.tested.has(node))
    }

    /// The node of `commit`, unless `verdict` contradicts what is known of it.
    pub fn check(&self, commit: Commit, verdict: Verdict) -> Result<Node, Error> {
        let node = self.history.node(commit)?;
        let known = match verdict {
            Verdict::Good if self.is_bad(node) => Verdict::Bad,
            Verdict::Bad if self.is_good(node) => Verdict::Good,
            _ => return Ok(node),
        };
        Err(Error::Contradiction { commit, known })
    }

    /// Adds a checked verdict, and says whether it is new.
    pub fn insert(&mut self, node: Node, verdict: Verdict) -> bool {
        let is_new = match verdict {
            Verdict::Good => !self.is_good(node),
            Verdict::Bad => !self.is_bad(node),
            Verdict::Skip => !self.is_known(node),
        };
        if is_new {
            self.good.insert(node);
            self.bad.insert(node);
            match verdict {
                Verdict::Good => self.bad.remove(node),
                Verdict::Bad => self.good.remove(node),
                Verdict::Skip => {}
            }
        }
        is_new
    }

    /// Presumes `node` and its ancestors good. Stops at cleared nodes, so all calls cost one walk.
    pub fn clear_ancestors(&mut self, node: Node) {
        if self.cleared.insert(node) {
            self.history.walk_ancestors(node, |parent| self.cleared.insert(parent));
        }
    }

    /// Withdraws the presumption of the good nodes that descend from `bad`: they hold a fix.
    pub fn distrust_descendants(&mut self, bad: Node) {
        let history = self.history;
        history.see_descendants(bad, bad..history.len);
        self.cleared.clear();
        for node in self.good.members().filter(|&node| !history.seen.has(node)) {
            if self.is_good(node) {
                self.clear_ancestors(node);
            }
        }
        history.seen.clear();
    }
}
