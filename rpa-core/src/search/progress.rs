//! What is left: the suspects, and an estimate of the tests.

use super::driver::{Driver, Phase};
use crate::memory::{List, NONE, Node};
use crate::{Progress, Propagation};

impl Driver<'_> {
    pub fn progress(&mut self) -> Progress {
        self.settle();
        let is_ready = self.state.ready.is_some();
        let is_searching = !is_ready && !matches!(self.state.phase, Phase::Idle);
        let (suspects, tests) = match self.state.phase {
            _ if !is_searching => (0, 0),
            Phase::Bisect => self.strategy.estimate(),
            Phase::Probe(probes) => {
                (probes.distance, probes.untested(&self.verdicts).count() as u32)
            }
            _ => (1, self.unconfirmed().count() as u32),
        };
        let tests = tests.max(u32::from(is_searching));
        let for_each_other_tip = match self.options.propagation_in_force() {
            Propagation::Off => tests.max(2),
            Propagation::Checked => 2,
            Propagation::Blind => 1,
        };
        let (waiting, unscreened) = (self.waiting.len(), self.unscreened.len());
        let others = waiting.saturating_mul(for_each_other_tip).saturating_add(unscreened);
        Progress {
            tip: is_searching.then(|| self.history.commit(self.trail.current.tip)),
            tips_left: waiting + unscreened + u32::from(is_searching || is_ready),
            suspects,
            tests_left: tests.saturating_add(others),
        }
    }

    /// Whether the next step is a query that a weighted strategy chose.
    pub fn is_weighing(&mut self) -> bool {
        self.settle();
        let is_bisecting = matches!(self.state.phase, Phase::Bisect) && self.unscreened.len() == 0;
        is_bisecting && self.options.strategy.uses_weights()
    }

    /// Lists the suspects in the first scratch column, oldest first, and counts them.
    pub fn list_suspects(&mut self) -> u32 {
        let (history, verdicts, current) = (self.history, &self.verdicts, *self.trail.current);
        let mut oldest = current.bad;
        let mut add = |node: Node| {
            let is_new = node != NONE && !verdicts.is_good(node) && history.seen.insert(node);
            oldest = oldest.min(if is_new { node } else { NONE });
            is_new
        };
        let own = self.strategy.cleared_suspects().iter().filter(|_| !current.is_inherited);
        let is_doubted = |node: Node| !verdicts.is_cleared(node) || verdicts.is_skipped(node);
        for start in own.chain([current.bad]) {
            if add(start) {
                history.walk_ancestors(start, |node| is_doubted(node) && add(node));
            }
        }
        let mut list = List::new(history.scratch[0]);
        for node in history.seen.within(oldest..current.bad.saturating_add(1)) {
            history.seen.remove(node);
            list.push(history.commit(node));
        }
        list.len
    }
}
