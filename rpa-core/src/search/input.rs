//! Takes in tips, verdicts and weights.

use super::driver::{Driver, Phase};
use crate::memory::Node;
use crate::{Commit, Error, Status, Verdict};

impl Driver<'_> {
    pub fn add_tip(&mut self, commit: Commit) -> Result<(), Error> {
        let node = self.verdicts.check(commit, Verdict::Bad)?;
        self.candidates.insert(node);
        self.learn(node, Verdict::Bad);
        self.enqueue(node);
        Ok(())
    }

    pub fn add_candidate(&mut self, commit: Commit) -> Result<(), Error> {
        let node = self.history.node(commit)?;
        self.candidates.insert(node);
        if self.verdicts.is_bad(node) {
            self.enqueue(node);
        } else if !self.verdicts.is_known(node) && !self.unscreened.has(node) {
            self.unscreened.insert(node);
            self.state.query = None;
        }
        Ok(())
    }

    pub fn mark(&mut self, commit: Commit, verdict: Verdict) -> Result<(), Error> {
        self.verdicts.check(commit, verdict).map(|node| self.learn(node, verdict))
    }

    pub fn answer(&mut self, commit: Commit, verdict: Verdict) -> Result<(), Error> {
        let node = self.verdicts.check(commit, verdict)?;
        if !self.verdicts.asked.has(node) || self.verdicts.tested.has(node) {
            return Err(Error::UnexpectedAnswer { commit });
        }
        self.learn_from_test(node, verdict, verdict == Verdict::Skip);
        Ok(())
    }

    pub fn record(&mut self, commit: Commit, verdict: Verdict) -> Result<(), Error> {
        let node = self.verdicts.check(commit, verdict)?;
        let spends_skip = verdict == Verdict::Skip && self.needs(commit);
        self.learn_from_test(node, verdict, spends_skip);
        Ok(())
    }

    pub fn set_weight(&mut self, commit: Commit, weight: f32) -> Result<(), Error> {
        let node = self.history.node(commit)?;
        if !weight.is_finite() || weight < 0.0 {
            return Err(Error::InvalidWeight { commit });
        }
        self.strategy.set_weight(node, weight);
        self.state.query = None;
        Ok(())
    }

    fn learn_from_test(&mut self, node: Node, verdict: Verdict, spends_skip: bool) {
        self.verdicts.tested.insert(node);
        self.state.some_test_passed |= verdict == Verdict::Good;
        self.trail.current.skips += u32::from(spends_skip && !self.unscreened.has(node));
        self.learn(node, verdict);
        self.state.query = None;
    }

    fn learn(&mut self, node: Node, verdict: Verdict) {
        if !self.verdicts.insert(node, verdict) {
            return;
        }
        if let Phase::Confirm((Status::Ambiguous, _)) = self.state.phase {
            // The news may settle the doubt.
            self.state.phase = Phase::Bisect;
        }
        let is_candidate = self.candidates.has(node);
        let is_stray = match self.state.phase {
            Phase::Bisect => self.state.query != Some(node),
            Phase::Probe(_) => true,
            _ => verdict == Verdict::Bad && !is_candidate,
        };
        self.strategy.on_verdict(node, verdict, is_stray);
        self.state.query = None;
        self.unscreened.remove(node);
        if verdict == Verdict::Good {
            let bad = self.trail.current.bad;
            let is_live =
                matches!(self.state.phase, Phase::Bisect) && !self.verdicts.is_cleared(bad);
            self.verdicts.clear_ancestors(node);
            if is_live && self.verdicts.is_cleared(bad) {
                self.strategy.on_fix(&mut self.trail);
            }
        } else if verdict == Verdict::Bad && is_candidate {
            self.enqueue(node);
        }
    }

    fn enqueue(&mut self, tip: Node) {
        if self.tips.insert(tip) {
            self.waiting.insert(tip);
            // A tip added late may lie beyond nodes that propagation removed.
            self.descendants.restore_removed();
            self.strategy.on_tip(tip);
        }
    }
}
