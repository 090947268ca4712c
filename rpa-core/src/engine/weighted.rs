//! The weighted hunt: keeps the suspects, and ends on a bad commit whose parents are all good.
//!
//! The suspects are the ancestors of the hunt's bad node that are not cleared. When none is left
//! to test, the cleared parents are tested. A bad one shows that the history is not monotone, and
//! the hunt goes on from it.

use super::batch::Batch;
use super::memory::{List, NONE, Node};
use super::split::Splitter;
use super::{Engine, Next, prior};
use crate::Status;

/// What is known of the suspects, which `Memory::line` lists.
#[derive(Clone, Copy, Default)]
pub struct Suspects {
    pub count: u32,
    pub untested: u32,
    skipped: u32,
    is_gathered: bool,
}

impl Suspects {
    pub fn invalidate(&mut self) {
        self.is_gathered = false;
    }
}

impl<'a> Engine<'a> {
    pub(super) fn search_weighted(&mut self) -> Next {
        loop {
            let bad = self.state.hunt.bad;
            let memory = &self.memory;
            if memory.has_only_good_parents(bad) {
                let good = memory.parents.of(bad).next();
                return Next::conclude(
                    if good.is_some() { Status::Found } else { Status::Root },
                    good,
                );
            }
            if let Some(parent) = memory.parents.of(bad).find(|&parent| memory.bad.has(parent)) {
                self.descend_to(parent);
                continue;
            }
            if memory.cleared.has(bad) {
                if let Some(mark) = self.doubtful_good_mark() {
                    return Next::Ask(mark);
                }
                self.distrust_descendants(bad);
                self.state.suspects.invalidate();
            }
            self.update_suspects();
            if self.take_known_bad_suspect() {
                continue;
            }
            let Some(node) = self.choose() else {
                return Next::conclude(Status::Ambiguous, None);
            };
            if !self.memory.bad.has(node) {
                return Next::Ask(node);
            }
            self.descend_to(node);
        }
    }

    /// An ancestor of a good mark failed and nothing has passed: the test or the mark may be wrong.
    fn doubtful_good_mark(&self) -> Option<Node> {
        if !self.state.options.confirm_marks || self.state.some_test_passed {
            return None;
        }
        let mut newer = self.memory.good.within(self.state.hunt.bad..self.memory.shape.commits);
        newer.find(|&good| !self.memory.answered.has(good))
    }

    pub(super) fn restart_from_tip(&mut self) {
        let hunt = &mut self.state.hunt;
        let mut node = hunt.tip;
        while node != hunt.bad && node != NONE {
            let older = self.memory.blame.get(node);
            self.memory.blame.set(node, NONE);
            node = older;
        }
        (hunt.bad, hunt.is_inherited) = (hunt.tip, false);
        self.state.suspects.invalidate();
    }

    pub(super) fn listed_suspects(&self) -> impl DoubleEndedIterator<Item = Node> + use<'a> {
        self.memory.line.values(0..self.state.suspects.count)
    }

    fn update_suspects(&mut self) {
        let was_gathered = self.state.suspects.is_gathered;
        let memory = &self.memory;
        let bad = self.state.hunt.bad;
        if !was_gathered {
            self.listed_suspects().for_each(|node| memory.suspect.remove(node));
            memory.suspect.insert(bad);
            let oldest = self.walk_uncleared_ancestors(bad);
            let mut listed = List::new(memory.line);
            memory.suspect.within(oldest..bad + 1).for_each(|node| listed.push(node));
            self.state.suspects.count = listed.len;
        } else if self.listed_suspects().next_back() != Some(bad) {
            // While the bad node stays, no walk is needed: all behind a cleared node is cleared.
            self.listed_suspects().for_each(|node| memory.suspect.remove(node));
            memory.suspect.insert(bad);
            for node in self.listed_suspects().rev().filter(|&node| memory.suspect.has(node)) {
                for parent in memory.parents.of(node).filter(|&parent| !memory.cleared.has(parent))
                {
                    memory.suspect.insert(parent);
                }
            }
        }
        let (mut kept, mut known, mut skipped) = (List::new(memory.line), 0, 0);
        for node in self.listed_suspects() {
            if memory.cleared.has(node) {
                memory.suspect.remove(node);
            } else if memory.suspect.has(node) {
                kept.push(node);
                if memory.known.has(node) {
                    known += 1;
                    skipped += u32::from(memory.is_skipped(node));
                }
            }
        }
        let count = kept.len;
        let suspects =
            Suspects { count, untested: count.saturating_sub(known), skipped, is_gathered: true };
        if !was_gathered {
            prior::assign(memory, self.state.options.strategy, count);
        }
        self.state.suspects = suspects;
    }

    /// Adds the uncleared ancestors of `bad` to the suspects, and returns the oldest.
    fn walk_uncleared_ancestors(&self, bad: Node) -> Node {
        let memory = &self.memory;
        let [stack, _] = memory.scratch;
        let mut stack = List::new(stack);
        let mut oldest = bad;
        stack.push(bad);
        while let Some(node) = stack.pop() {
            oldest = oldest.min(node);
            if memory.good.has(node) {
                // Distrusted for an older bad node, but this one comes after the fix.
                self.clear_ancestry(node);
            }
            for parent in memory.parents.of(node) {
                if !memory.cleared.has(parent) && memory.suspect.insert(parent) {
                    stack.push(parent);
                }
            }
        }
        oldest
    }

    /// Moves to the oldest suspect known to be bad. One that belongs to another tip's finding is
    /// left alone, since taking it would be propagation, unless there is little else to go by.
    fn take_known_bad_suspect(&mut self) -> bool {
        let Suspects { count, untested, skipped, .. } = self.state.suspects;
        if count.saturating_sub(untested + skipped) <= 1 {
            return false;
        }
        let (memory, bad) = (&self.memory, self.state.hunt.bad);
        let takes_any = skipped > 0 || untested == 0;
        let is_free = |node: Node| {
            node != bad && memory.bad.has(node) && (takes_any || memory.blame.get(node) == NONE)
        };
        let Some(oldest) = self.listed_suspects().find(|&node| is_free(node)) else {
            return false;
        };
        memory.seen.insert(oldest);
        for node in self.listed_suspects() {
            if memory.parents.of(node).any(|parent| memory.seen.has(parent)) {
                memory.seen.insert(node);
                if is_free(node) {
                    memory.blame.set(node, oldest);
                }
            }
        }
        self.listed_suspects().for_each(|node| memory.seen.remove(node));
        self.descend_to(oldest);
        true
    }

    /// The node to test, or to move to if it is known to be bad. None if skips hide the answer.
    fn choose(&self) -> Option<Node> {
        let Suspects { untested, skipped, .. } = self.state.suspects;
        if untested == 0 {
            let known_bad = self.cleared_parents().find(|&node| self.memory.bad.has(node));
            let untested = self.cleared_parents().find(|&node| !self.memory.known.has(node));
            return known_bad.or(untested.filter(|_| skipped == 0 || !self.is_out_of_skips()));
        }
        if skipped > 0 && self.is_out_of_skips() {
            return None;
        }
        let mut splitter = self.splitter();
        if skipped > 0 {
            let gaps = splitter.gaps();
            if gaps.is_riddled(self.skip_budget()) {
                return None;
            } else if gaps.runs > 0 {
                return splitter.open_node(&gaps);
            }
        }
        match splitter.nearest_to(1, 2) {
            Some(node) if !self.memory.is_skipped(node) => Some(node),
            _ => {
                let gaps = splitter.gaps();
                splitter.open_node(&gaps)
            }
        }
    }

    fn splitter(&self) -> Splitter<'_, 'a> {
        Splitter::new(&self.memory, self.state.suspects.count)
    }

    /// The parents of suspects that are only presumed good, the bad node's first.
    pub(super) fn cleared_parents(&self) -> impl Iterator<Item = Node> {
        let parents = self.listed_suspects().rev().flat_map(|node| self.memory.parents.of(node));
        parents.filter(|&node| !self.memory.suspect.has(node) && !self.memory.good.has(node))
    }

    pub(super) fn fill_from_suspects(&self, batch: &mut Batch<'_>) {
        let memory = &self.memory;
        let Suspects { untested, skipped, .. } = self.state.suspects;
        if untested == 0 {
            return self.cleared_parents().for_each(|node| batch.offer(memory, node));
        }
        let mut splitter = self.splitter();
        if batch.is_alone() && (skipped == 0 || splitter.gaps().runs == 0) {
            let parts = batch.room().min(untested as usize) as u32 + 1;
            // Newest first, so that a caller who starts them in order favours the latest breakage.
            for node in (1..parts).rev().filter_map(|part| splitter.nearest_to(part, parts)) {
                batch.offer(memory, node);
            }
        }
        while batch.room() > 0 {
            let gaps = splitter.gaps();
            let Some(node) = splitter.open_node(&gaps) else { break };
            batch.offer(memory, node);
        }
    }
}
