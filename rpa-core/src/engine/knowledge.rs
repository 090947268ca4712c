//! Takes in tips, verdicts and weights, and keeps the presumption that follows from them.

use super::memory::{List, Node};
use super::{Conclusion, Engine, Phase};
use crate::{Commit, Error, Status, Verdict};

impl Engine<'_> {
    pub fn add_tip(&mut self, commit: Commit) -> Result<(), Error> {
        let node = self.check(commit, Verdict::Bad)?;
        self.memory.candidates.insert(node);
        self.learn(node, Verdict::Bad);
        self.enlist(node);
        Ok(())
    }

    pub fn add_candidate(&mut self, commit: Commit) -> Result<(), Error> {
        let node = self.memory.node(commit)?;
        self.memory.candidates.insert(node);
        if self.memory.bad.has(node) {
            self.enlist(node);
        } else if !self.memory.known.has(node) && self.memory.unscreened.insert(node) {
            self.state.unscreened += 1;
            self.state.query = None;
        }
        Ok(())
    }

    pub fn mark(&mut self, commit: Commit, verdict: Verdict) -> Result<(), Error> {
        let node = self.check(commit, verdict)?;
        self.learn(node, verdict);
        Ok(())
    }

    pub fn answer(&mut self, commit: Commit, verdict: Verdict) -> Result<(), Error> {
        let node = self.check(commit, verdict)?;
        if !self.memory.asked.has(node) || !self.memory.answered.insert(node) {
            return Err(Error::UnexpectedAnswer { commit });
        }
        self.learn_from_test(node, verdict, true);
        Ok(())
    }

    pub fn record(&mut self, commit: Commit, verdict: Verdict) -> Result<(), Error> {
        let node = self.check(commit, verdict)?;
        let is_for_hunt = verdict == Verdict::Skip && self.needs(commit);
        self.memory.answered.insert(node);
        self.learn_from_test(node, verdict, is_for_hunt);
        Ok(())
    }

    fn learn_from_test(&mut self, node: Node, verdict: Verdict, is_for_hunt: bool) {
        self.state.some_test_passed |= verdict == Verdict::Good;
        if verdict == Verdict::Skip && is_for_hunt && !self.memory.unscreened.has(node) {
            self.state.hunt.skips += 1;
        }
        self.learn(node, verdict);
        self.state.query = None;
    }

    pub fn set_weight(&mut self, commit: Commit, weight: f32) -> Result<(), Error> {
        let node = self.memory.node(commit)?;
        if !weight.is_finite() || weight < 0.0 {
            return Err(Error::InvalidWeight { commit });
        }
        self.memory.weight.set(node, weight.to_bits());
        self.state.suspects.invalidate();
        self.state.query = None;
        Ok(())
    }

    fn check(&self, commit: Commit, verdict: Verdict) -> Result<Node, Error> {
        let node = self.memory.node(commit)?;
        let known = match verdict {
            Verdict::Good if self.memory.bad.has(node) => Verdict::Bad,
            Verdict::Bad if self.memory.good.has(node) => Verdict::Good,
            _ => return Ok(node),
        };
        Err(Error::Contradiction { commit, known })
    }

    fn learn(&mut self, node: Node, verdict: Verdict) {
        let had_none = self.memory.known.insert(node);
        let is_news = match verdict {
            Verdict::Good => self.memory.good.insert(node),
            Verdict::Bad => self.memory.bad.insert(node),
            Verdict::Skip => had_none,
        };
        if !is_news {
            return;
        }
        if let Phase::Confirm(Conclusion { status: Status::Ambiguous, .. }) = self.state.phase {
            // The news may settle the doubt.
            self.state.phase = self.own_search();
        }
        let is_candidate = self.memory.candidates.has(node);
        self.state.stray_verdicts |= match self.state.phase {
            Phase::Path => self.state.query != Some(node),
            Phase::Probe(_) => true,
            _ => verdict == Verdict::Bad && !is_candidate,
        };
        self.state.query = None;
        if self.memory.unscreened.has(node) {
            self.memory.unscreened.remove(node);
            self.state.unscreened = self.state.unscreened.saturating_sub(1);
        }
        match verdict {
            Verdict::Good => self.learn_good(node),
            Verdict::Bad if is_candidate => self.enlist(node),
            _ => {}
        }
    }

    fn learn_good(&mut self, node: Node) {
        let was_cleared = self.memory.cleared.has(self.state.hunt.bad);
        self.clear_ancestry(node);
        if !self.uses_weights() {
            self.add_source(node);
        } else if matches!(self.state.phase, Phase::Weighted)
            && !was_cleared
            && self.memory.cleared.has(self.state.hunt.bad)
        {
            // The bug being hunted was fixed later, so look for a newer one.
            self.restart_from_tip();
        }
    }

    fn enlist(&mut self, tip: Node) {
        if self.memory.tips.insert(tip) {
            self.memory.waiting.insert(tip);
            self.state.waiting += 1;
            self.restore_removed();
            if !self.uses_weights() {
                self.revisit(tip);
            }
        }
    }

    /// Presumes `node` and its ancestors good. Stops at cleared nodes, so all calls cost one walk.
    pub(super) fn clear_ancestry(&self, node: Node) {
        let memory = &self.memory;
        let [_, stack] = memory.scratch;
        let mut stack = List::new(stack);
        if memory.cleared.insert(node) {
            stack.push(node);
        }
        while let Some(node) = stack.pop() {
            for parent in memory.parents.of(node) {
                if memory.cleared.insert(parent) {
                    stack.push(parent);
                }
            }
        }
    }

    /// Withdraws the presumption of the good nodes that descend from `bad`: they hold a fix.
    pub(super) fn distrust_descendants(&self, bad: Node) {
        let memory = &self.memory;
        let descendants = memory.seen;
        descendants.insert(bad);
        for node in bad..memory.shape.commits {
            if memory.parents.of(node).any(|parent| descendants.has(parent)) {
                descendants.insert(node);
            }
        }
        memory.cleared.clear();
        for good in memory.good.members().filter(|&good| !descendants.has(good)) {
            self.clear_ancestry(good);
        }
        descendants.clear();
    }
}
