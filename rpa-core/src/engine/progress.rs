//! What is left: the suspects, and an estimate of the tests.

use super::memory::{List, NONE, Node};
use super::prior::{self, log2};
use super::{Engine, Phase};
use crate::{Commit, Progress, Propagation, Strategy};

impl<'a> Engine<'a> {
    pub fn progress(&mut self) -> Progress {
        self.settle();
        let state = &*self.state;
        let is_hunting = state.ready.is_none() && !matches!(state.phase, Phase::Idle);
        let (suspects, tests) = match state.phase {
            _ if !is_hunting => (0, 0),
            Phase::Weighted => (state.suspects.count, self.entropy()),
            Phase::Path => self.path_estimate(),
            Phase::Probe(probes) => {
                let open = probes.nodes.into_iter().filter(|&node| !self.memory.known.has(node));
                (probes.distance, open.count() as u32)
            }
            _ => (1, self.unconfirmed().count() as u32),
        };
        let tests = tests.max(u32::from(is_hunting));
        let for_each_other_tip = match state.options.propagation_in_force() {
            Propagation::Off => tests.max(2),
            Propagation::Checked => 2,
            Propagation::Blind => 1,
        };
        let others =
            state.waiting.saturating_mul(for_each_other_tip).saturating_add(state.unscreened);
        Progress {
            tip: is_hunting.then(|| self.memory.commit_of.get(state.hunt.tip)),
            tips_left: state.waiting
                + state.unscreened
                + u32::from(is_hunting || state.ready.is_some()),
            suspects,
            tests_left: tests.saturating_add(others),
        }
    }

    /// The tests that perfect splits of the suspects' weight would take on average.
    fn entropy(&self) -> u32 {
        let prior = prior::column(&self.memory);
        let weights = self.listed_suspects().map(|node| prior::weight(prior, node));
        let (sum, weighted_logs) = weights
            .fold((0.0, 0.0), |(sum, logs), weight| (sum + weight, logs + weight * log2(weight)));
        (log2(sum) - weighted_logs / sum + 0.9) as u32
    }

    fn path_estimate(&self) -> (u32, u32) {
        let length = self.state.path.high.saturating_sub(self.state.path.low);
        let halvings = length.saturating_sub(1).checked_ilog2().map_or(0, |log| log + 1);
        let tests = match self.state.options.strategy {
            Strategy::Linear => length / 2,
            Strategy::Multiplying => (2 * halvings).min(length / 2),
            _ => halvings,
        };
        (length, tests)
    }

    pub fn suspects(&self) -> impl Iterator<Item = Commit> + use<'a> {
        let memory = &self.memory;
        let [queue, sorted] = memory.scratch;
        let mut queue = List::new(queue);
        let mut oldest = self.state.hunt.bad;
        let mut add = |queue: &mut List<'_>, node: Node| {
            if node != NONE && !memory.good.has(node) && memory.seen.insert(node) {
                oldest = oldest.min(node);
                queue.push(node);
            }
        };
        add(&mut queue, self.state.hunt.bad);
        if !self.uses_weights() && !self.state.hunt.is_inherited {
            let path = self.state.path;
            memory.line.values(path.low..path.high).for_each(|node| add(&mut queue, node));
        }
        while let Some(node) = queue.pop() {
            for parent in memory.parents.of(node) {
                if !memory.cleared.has(parent) || memory.is_skipped(parent) {
                    add(&mut queue, parent);
                }
            }
        }
        let mut list = List::new(sorted);
        for node in memory.seen.within(oldest..self.state.hunt.bad.saturating_add(1)) {
            memory.seen.remove(node);
            list.push(memory.commit_of.get(node));
        }
        sorted.values(0..list.len).rev()
    }
}
