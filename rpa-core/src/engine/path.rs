//! The paper's linear, binary and multiplying searches on one shortest path.

use super::batch::Batch;
use super::gaps::{self, Gaps};
use super::memory::{NONE, Node};
use super::nearest::Labels;
use super::prior::log2;
use super::{Engine, Next};
use crate::{Status, Strategy};

/// Linear search steps over this many skips before it takes them for a run to jump.
const LINEAR_PATIENCE: u32 = 2;

/// Positions in `Memory::line`, which holds the path from its source to the tip.
#[derive(Clone, Copy, Default)]
pub struct Path {
    /// Good, or a root that is taken to be.
    pub low: u32,
    /// Bad.
    pub high: u32,
    pub tip: u32,
    source: Option<u32>,
    stride: u32,
    /// The paper's rule led to a skipped commit, so gaps are halved from now on.
    stumbled: bool,
}

impl Engine<'_> {
    pub(super) fn lay_path(&mut self) {
        let (memory, old) = (&self.memory, self.state.path);
        let labels = Labels::of(memory);
        let tip = self.state.hunt.tip;
        let (length, source) = (labels.distance.get(tip), labels.source.get(tip));
        let mut step = Some(tip);
        while let Some(node) = step {
            let position = labels.distance.get(node);
            // Tips often share a long trunk, which need not be walked again.
            if old.source == Some(source)
                && position <= old.tip
                && memory.line.get(position) == node
            {
                break;
            }
            memory.line.set(position, node);
            step = memory.parents.of(node).find(|&parent| {
                labels.distance.get(parent).checked_add(1) == Some(position)
                    && labels.source.get(parent) == source
            });
        }
        let source = Some(source);
        self.state.path =
            Path { low: 0, high: length, tip: length, source, stride: 1, stumbled: false };
    }

    pub(super) fn search_path(&mut self) -> Next {
        if self.state.stray_verdicts || self.state.path.stumbled {
            self.narrow_by_known_verdicts();
        }
        while !self.state.path.stumbled {
            let Some(position) = self.paper_position() else {
                return self.end_path();
            };
            let node = self.memory.line.get(position);
            if !self.memory.known.has(node) {
                return Next::Ask(node);
            } else if self.memory.is_skipped(node) {
                self.state.path.stumbled = true;
                self.narrow_by_known_verdicts();
            } else {
                self.narrow_at(position);
            }
        }
        let gaps = self.path_gaps();
        let gives_up =
            gaps.runs > 0 && (self.is_out_of_skips() || gaps.is_riddled(self.skip_budget()));
        let has_open_start = !self.memory.good.has(self.memory.line.get(self.state.path.low))
            && !self.memory.is_skipped(self.memory.line.get(self.state.path.low));
        match gaps.best {
            // A root is a better bet than the stretch between two skips.
            Some(position) if !gives_up && (gaps.has_outer_gap || !has_open_start) => {
                Next::Ask(self.memory.line.get(position))
            }
            _ => self.end_path(),
        }
    }

    fn narrow_at(&mut self, position: u32) {
        let node = self.memory.line.get(position);
        let path = &mut self.state.path;
        if self.memory.good.has(node) {
            (path.low, path.stride) = (position, 1);
        } else {
            (path.high, path.stride) = (position, path.stride.saturating_mul(2));
            self.descend_to(node);
        }
    }

    /// Uses verdicts that the paper's rule did not ask for. Bad nodes that belong to another tip's
    /// finding are left alone while the rule holds: taking them would be propagation.
    fn narrow_by_known_verdicts(&mut self) {
        let Path { low, high, stumbled, .. } = self.state.path;
        for position in (low + 1..high).rev() {
            let node = self.memory.line.get(position);
            if self.memory.good.has(node) {
                return self.narrow_at(position);
            }
            if self.memory.bad.has(node) && (stumbled || self.memory.blame.get(node) == NONE) {
                self.narrow_at(position);
            }
        }
    }

    fn paper_position(&mut self) -> Option<u32> {
        let Path { low, high, .. } = self.state.path;
        let length = high.checked_sub(low).filter(|&length| length > 1)?;
        Some(match self.state.options.strategy {
            Strategy::Binary => low + length / 2,
            Strategy::Multiplying => {
                if self.state.path.stride >= length {
                    self.state.path.stride = 1;
                }
                high - self.state.path.stride
            }
            _ => (low + 1..high)
                .rev()
                .take(LINEAR_PATIENCE.min(self.skip_budget() - 1) as usize + 1)
                .find(|&position| !self.memory.is_skipped(self.memory.line.get(position)))
                .filter(|_| !self.is_out_of_skips())
                .unwrap_or(high - 1),
        })
    }

    fn end_path(&mut self) -> Next {
        let Path { low, high, .. } = self.state.path;
        let start = self.memory.line.get(low);
        let is_tight = high.saturating_sub(low) <= 1;
        if self.memory.bad.has(start) {
            if high > low {
                self.narrow_at(low);
            }
            Next::conclude(Status::Root, None)
        } else if !self.memory.known.has(start) && (is_tight || !self.is_out_of_skips()) {
            Next::Ask(start)
        } else if is_tight && self.memory.good.has(start) {
            Next::conclude(Status::Found, Some(start))
        } else {
            Next::conclude(Status::Ambiguous, None)
        }
    }

    fn path_gaps(&self) -> Gaps {
        let Path { low, high, tip, .. } = self.state.path;
        let leans = self.state.options.strategy != Strategy::Binary;
        let weight_to = |position: u32| match leans {
            true => -log2(f64::from(tip.saturating_sub(position)) + 0.5),
            false => f64::from(position),
        };
        gaps::survey(&self.memory, self.memory.line, low + 1..high, |end| {
            weight_to(end.saturating_sub(1))
        })
    }

    /// Adds the queries that the paper's rule would come to, or that cut the path evenly.
    pub(super) fn fill_from_path(&self, batch: &mut Batch<'_>) {
        let Path { low, high, stride, stumbled, .. } = self.state.path;
        let (line, length) = (self.memory.line, high.saturating_sub(low));
        let parts = batch.room() as u64 + 1;
        match self.state.options.strategy {
            _ if stumbled => {}
            Strategy::Binary if batch.is_alone() => {
                for part in 1..parts.min(u64::from(length)) {
                    let offset = u64::from(length) * part / parts.min(u64::from(length));
                    batch.offer(&self.memory, line.get(low + offset as u32));
                }
            }
            Strategy::Binary => {}
            Strategy::Multiplying => {
                let mut back = u64::from(stride.max(1));
                while back < u64::from(length) {
                    batch.offer(&self.memory, line.get(high - back as u32));
                    back = 2 * back + u64::from(stride);
                }
            }
            _ => {
                for node in line.values(low + 1..high).rev().take(batch.room() + batch.running()) {
                    batch.offer(&self.memory, node);
                }
            }
        }
        while let Some(position) = (batch.room() > 0).then(|| self.path_gaps().best).flatten() {
            batch.offer(&self.memory, line.get(position));
        }
    }

    pub(super) fn is_on_path(&self, node: Node) -> bool {
        let Path { low, high, .. } = self.state.path;
        self.memory.line.values(low..high).any(|on_path| on_path == node)
    }
}
