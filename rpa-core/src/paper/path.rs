//! Linear, binary and multiplying search on one shortest path.

use super::priorities::Priorities;
use crate::history::History;
use crate::math::log2;
use crate::memory::{Column, Node};
use crate::split::gaps::{self, Gaps};
use crate::strategy::{Batch, Next};
use crate::tips::{Bisection, Trail};
use crate::verdicts::Verdicts;
use crate::{Status, Strategy};

/// Linear search steps over this many skips before it takes them for a run to jump.
const LINEAR_PATIENCE: u32 = 2;

/// Positions on the path.
#[derive(Clone, Copy, Default)]
pub struct State {
    /// Good, or a root that is taken to be.
    pub low: u32,
    /// Bad.
    pub high: u32,
    pub tip: u32,
    source: Option<u32>,
    stride: u32,
    /// The paper's rule led to a skipped commit, so gaps are halved from now on.
    stumbled: bool,
    /// Some verdict was not the answer to a path's own query, so paths must be scanned for them.
    pub has_strays: bool,
}

pub struct Path<'a> {
    pub strategy: Strategy,
    /// From the source to the tip.
    pub nodes: Column<'a>,
    pub at: &'a mut State,
}

impl Path<'_> {
    pub fn build_shortest_path(
        &mut self,
        tip: Node,
        history: &History<'_>,
        labels: &Priorities<'_>,
    ) {
        let old = *self.at;
        let (length, source) = (labels.distance.get(tip), labels.source.get(tip));
        let mut step = Some(tip);
        while let Some(node) = step {
            let position = labels.distance.get(node);
            // Tips often share a long trunk, which need not be walked again.
            if old.source == Some(source) && position <= old.tip && self.nodes.get(position) == node
            {
                break;
            }
            self.nodes.set(position, node);
            step = history.parents(node).find(|&parent| {
                labels.distance.get(parent).checked_add(1) == Some(position)
                    && labels.source.get(parent) == source
            });
        }
        let source = Some(source);
        *self.at =
            State { low: 0, high: length, tip: length, source, stride: 1, stumbled: false, ..old };
    }

    pub fn find_regression_point(
        &mut self,
        verdicts: &Verdicts<'_>,
        trail: &mut Trail<'_>,
    ) -> Next {
        if self.at.has_strays || self.at.stumbled {
            self.narrow_by_known_verdicts(verdicts, trail);
        }
        while !self.at.stumbled {
            let Some(position) = self.next_position(verdicts, trail.current) else {
                return self.conclude(verdicts, trail);
            };
            let node = self.nodes.get(position);
            if !verdicts.is_known(node) {
                return Next::Ask(node);
            } else if verdicts.is_skipped(node) {
                self.at.stumbled = true;
                self.narrow_by_known_verdicts(verdicts, trail);
            } else {
                self.narrow_at(position, verdicts, trail);
            }
        }
        let gaps = self.gaps(verdicts);
        let gives_up = gaps.runs > 0
            && (trail.current.is_out_of_skips() || gaps.is_riddled(trail.current.max_skips));
        let start = self.nodes.get(self.at.low);
        let has_open_start = !verdicts.is_good(start) && !verdicts.is_skipped(start);
        match gaps.best {
            // A root is a better bet than the stretch between two skips.
            Some(position) if !gives_up && (gaps.has_outer_gap || !has_open_start) => {
                Next::Ask(self.nodes.get(position))
            }
            _ => self.conclude(verdicts, trail),
        }
    }

    fn narrow_at(&mut self, position: u32, verdicts: &Verdicts<'_>, trail: &mut Trail<'_>) {
        let node = self.nodes.get(position);
        let path = &mut *self.at;
        if verdicts.is_good(node) {
            (path.low, path.stride) = (position, 1);
        } else {
            (path.high, path.stride) = (position, path.stride.saturating_mul(2));
            trail.descend_to(node);
        }
    }

    /// Uses verdicts that the paper's rule did not ask for. Bad nodes that belong to another tip's
    /// finding are left alone while the rule holds: taking them would be propagation.
    fn narrow_by_known_verdicts(&mut self, verdicts: &Verdicts<'_>, trail: &mut Trail<'_>) {
        let State { low, high, stumbled, .. } = *self.at;
        for position in (low + 1..high).rev() {
            let node = self.nodes.get(position);
            if verdicts.is_good(node) {
                return self.narrow_at(position, verdicts, trail);
            }
            if verdicts.is_bad(node) && (stumbled || !trail.has_passed(node)) {
                self.narrow_at(position, verdicts, trail);
            }
        }
    }

    fn next_position(&mut self, verdicts: &Verdicts<'_>, current: &Bisection) -> Option<u32> {
        let length = self.at.high.checked_sub(self.at.low).filter(|&length| length > 1)?;
        Some(match self.strategy {
            Strategy::Binary => self.binary_search(length),
            Strategy::Multiplying => self.mult_search(length),
            _ => self.linear_search(verdicts, current),
        })
    }

    fn linear_search(&self, verdicts: &Verdicts<'_>, current: &Bisection) -> u32 {
        let patience = LINEAR_PATIENCE.min(current.max_skips - 1) as usize;
        let mut nearest = (self.at.low + 1..self.at.high).rev().take(patience + 1);
        let open = nearest.find(|&position| !verdicts.is_skipped(self.nodes.get(position)));
        open.filter(|_| !current.is_out_of_skips()).unwrap_or(self.at.high - 1)
    }

    fn binary_search(&self, length: u32) -> u32 {
        self.at.low + length / 2
    }

    /// Algorithm 3. The stride doubles with each bad verdict; where the paper recurses, it is 1.
    fn mult_search(&mut self, length: u32) -> u32 {
        if self.at.stride >= length {
            self.at.stride = 1;
        }
        self.at.high - self.at.stride
    }

    fn conclude(&mut self, verdicts: &Verdicts<'_>, trail: &mut Trail<'_>) -> Next {
        let State { low, high, .. } = *self.at;
        let start = self.nodes.get(low);
        let is_tight = high.saturating_sub(low) <= 1;
        if verdicts.is_bad(start) {
            if high > low {
                self.narrow_at(low, verdicts, trail);
            }
            Next::Conclude(Status::Root, None)
        } else if !verdicts.is_known(start) && (is_tight || !trail.current.is_out_of_skips()) {
            Next::Ask(start)
        } else if is_tight && verdicts.is_good(start) {
            Next::Conclude(Status::Found, Some(start))
        } else {
            Next::Conclude(Status::Ambiguous, None)
        }
    }

    fn gaps(&self, verdicts: &Verdicts<'_>) -> Gaps {
        let State { low, high, tip, .. } = *self.at;
        let leans = self.strategy != Strategy::Binary;
        let weight_to = |position: u32| match leans {
            true => -log2(f64::from(tip.saturating_sub(position)) + 0.5),
            false => f64::from(position),
        };
        gaps::survey(verdicts, self.nodes, low + 1..high, |end| weight_to(end.saturating_sub(1)))
    }

    /// Adds the queries that the paper's rule would come to, or that cut the path evenly.
    pub fn fill(&self, batch: &mut Batch<'_>, verdicts: &Verdicts<'_>) {
        let State { low, high, stride, stumbled, .. } = *self.at;
        let (line, length) = (self.nodes, high.saturating_sub(low));
        let parts = batch.room() as u64 + 1;
        match self.strategy {
            _ if stumbled => {}
            Strategy::Binary if batch.running == 0 => {
                for part in 1..parts.min(u64::from(length)) {
                    let offset = u64::from(length) * part / parts.min(u64::from(length));
                    batch.offer(verdicts, line.get(low + offset as u32));
                }
            }
            Strategy::Binary => {}
            Strategy::Multiplying => {
                let mut back = u64::from(stride.max(1));
                while back < u64::from(length) {
                    batch.offer(verdicts, line.get(high - back as u32));
                    back = 2 * back + u64::from(stride);
                }
            }
            _ => {
                for node in
                    line.slice(low + 1..high).iter().rev().take(batch.room() + batch.running)
                {
                    batch.offer(verdicts, node);
                }
            }
        }
        while let Some(position) = (batch.room() > 0).then(|| self.gaps(verdicts).best).flatten() {
            batch.offer(verdicts, line.get(position));
        }
    }
}
