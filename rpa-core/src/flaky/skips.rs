//! The chance that each suspect can be tested, going by the nearest commits that were tried.
//!
//! Commits that cannot be tested come in runs, which end somewhere between a skip and a run.

use super::answers::Answers;
use super::range::Range;
use crate::history::History;
use crate::memory::{Column, Memory, Node};

#[derive(Clone, Copy, Default)]
pub struct State {
    skipped: u32,
    is_out_of_skips: bool,
}

pub struct Skips<'a> {
    state: &'a mut State,
    /// As `f32` bits.
    chances: Column<'a>,
}

/// The steps to the nearest commit that was tried, doubled, plus one if that was skipped.
type Nearest = u32;

impl<'a> Skips<'a> {
    pub fn new(state: &'a mut State, memory: &mut Memory<'a>) -> Self {
        Self { state, chances: memory.column() }
    }

    pub fn update(
        &mut self,
        history: &History<'_>,
        range: &Range<'_>,
        answers: &Answers<'_>,
        max_skips: u32,
    ) {
        let is_skipped = |&node: &Node| range.covers(node) && answers.is_skipped(node);
        let skipped = answers.nodes().filter(is_skipped).count() as u32;
        *self.state = State { skipped, is_out_of_skips: skipped >= max_skips.max(1) };
        if skipped == 0 {
            return;
        }
        let [older, newer] = history.scratch;
        // Beyond the range, commits are taken to run unless they were skipped.
        let nearest = |column: Column<'_>, node: Node| -> Nearest {
            match range.is_suspect(node) && answers.is_untried(node) {
                true => column.get(node).saturating_add(2),
                false => 2 + u32::from(answers.is_skipped(node)),
            }
        };
        for node in range.suspects() {
            let parents = history.parents(node).map(|parent| nearest(older, parent));
            older.set(node, parents.min().unwrap_or(2));
        }
        let between_skips = (1.0 / f64::from(skipped) / f64::from(skipped)).clamp(0.01, 0.25);
        for node in range.suspects().rev() {
            let children = history.children(node).filter(|&child| range.is_suspect(child));
            newer.set(node, children.map(|child| nearest(newer, child)).min().unwrap_or(2));
            let sides = [older.get(node), newer.get(node)];
            let [below, above] = sides.map(|side| f64::from(side / 2));
            let chance = match sides.map(|side| side % 2 == 1) {
                [false, false] => 1.0,
                [true, false] => below / (below + above),
                [false, true] => above / (below + above),
                [true, true] => 0.0,
            };
            self.chances.set_float(node, chance.max(between_skips));
        }
    }

    pub fn any(&self) -> bool {
        self.state.skipped > 0
    }

    /// Whether `node` has not been tried, and still may be.
    pub fn may_try(&self, node: Node, answers: &Answers<'_>) -> bool {
        answers.is_untried(node) && !self.state.is_out_of_skips
    }

    /// Zero for a node that must not be asked about.
    pub fn chance(&self, node: Node, range: &Range<'_>, answers: &Answers<'_>) -> f64 {
        if !self.may_try(node, answers) {
            f64::from(answers.runs(node) > 0 && !answers.is_skipped(node))
        } else if self.any() && range.is_suspect(node) {
            self.chances.float(node)
        } else {
            1.0
        }
    }
}
