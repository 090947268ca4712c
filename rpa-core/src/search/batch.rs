//! Several queries in flight.

use super::driver::{Driver, Phase};
use crate::Commit;
use crate::strategy::Batch;

impl Driver<'_> {
    pub fn queries(&mut self, running: &[Commit], slots: &mut [Commit]) -> usize {
        self.settle();
        let (Some(query), None) = (self.state.query, self.state.ready) else { return 0 };
        let needed = running.iter().filter(|&&commit| self.needs(commit)).count();
        let verdicts = &self.verdicts;
        let nodes = running.iter().filter_map(|&commit| self.history.node(commit).ok());
        nodes.clone().for_each(|node| _ = verdicts.running.insert(node));
        let mut batch = Batch { slots, filled: 0, running: needed };
        let is_single = needed == 0 && batch.room() == 1;
        let add = |node| batch.add(verdicts, node);
        match self.state.phase {
            _ if is_single => {}
            _ if self.unscreened.len() > 0 => self.unscreened.oldest_first().for_each(add),
            Phase::Confirm(_) => self.unconfirmed().for_each(add),
            _ if verdicts.is_known(query) => {}
            Phase::Probe(probes) => probes.untested(verdicts).for_each(add),
            Phase::Bisect => self.strategy.fill(&mut batch, verdicts),
            Phase::Idle | Phase::Propagate(_) => {}
        }
        if batch.filled == 0 {
            batch.add(verdicts, query);
        }
        nodes.for_each(|node| verdicts.running.remove(node));
        for slot in batch.slots.iter_mut().take(batch.filled) {
            verdicts.running.remove(*slot);
            verdicts.asked.insert(*slot);
            *slot = self.history.commit(*slot);
        }
        batch.filled
    }

    pub fn needs(&mut self, commit: Commit) -> bool {
        self.settle();
        let Ok(node) = self.history.node(commit) else { return false };
        let (Some(query), None) = (self.state.query, self.state.ready) else { return false };
        node == query
            || self.unscreened.has(node)
            || match self.state.phase {
                Phase::Confirm(_) => self.unconfirmed().any(|mark| mark == node),
                _ if self.verdicts.is_known(node) => false,
                Phase::Probe(probes) => probes.nodes.contains(&node),
                Phase::Bisect => self.strategy.needs(node, &self.verdicts),
                Phase::Idle | Phase::Propagate(_) => false,
            }
    }
}
