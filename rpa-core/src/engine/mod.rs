//! The state machine. Tips are taken one at a time; the work on one tip is a *hunt*.
//!
//! A hunt holds a bad node and moves it to ever older bad nodes until it can name a finding.
//! Presumptions, such as that a good commit's ancestors are good, steer the hunt, and verdicts
//! alone end it.

mod batch;
mod gaps;
mod inherit;
mod knowledge;
pub mod load;
pub mod memory;
mod nearest;
mod path;
mod prior;
mod progress;
mod split;
mod spread;
mod weighted;

use memory::{Memory, NONE, Node};

use crate::{Finding, Options, Propagation, Status, Step};

#[derive(Clone)]
pub struct State {
    options: Options,
    phase: Phase,
    hunt: Hunt,
    /// The best query, until something is learnt.
    query: Option<Node>,
    /// A finding that the caller has yet to take.
    ready: Option<Finding>,
    waiting: u32,
    unscreened: u32,
    findings: u32,
    some_test_passed: bool,
    /// Some verdict was not the answer to a path's own query, so paths must be scanned for them.
    stray_verdicts: bool,
    nearest: nearest::Nearest,
    path: path::Path,
    suspects: weighted::Suspects,
    spread: spread::Spread,
}

#[derive(Clone, Copy)]
enum Phase {
    Idle,
    /// Checking whether the tip may inherit an earlier finding.
    Probe(inherit::Probes),
    Path,
    Weighted,
    /// Testing the marks that the conclusion rests on.
    Confirm(Conclusion),
    /// Handing the conclusion to every tip that descends from it.
    Propagate(Conclusion),
}

#[derive(Clone, Copy)]
struct Hunt {
    tip: Node,
    bad: Node,
    skips: u32,
    is_inherited: bool,
}

/// A finding about the hunt's bad node.
#[derive(Clone, Copy)]
struct Conclusion {
    status: Status,
    good: Option<Node>,
}

/// What a phase comes to.
enum Next {
    Ask(Node),
    Enter(Phase),
}

impl Next {
    fn conclude(status: Status, good: Option<Node>) -> Self {
        Self::Enter(Phase::Confirm(Conclusion { status, good }))
    }
}

impl State {
    pub fn new(options: Options) -> Self {
        Self {
            options,
            phase: Phase::Idle,
            hunt: Hunt { tip: NONE, bad: NONE, skips: 0, is_inherited: false },
            query: None,
            ready: None,
            waiting: 0,
            unscreened: 0,
            findings: 0,
            some_test_passed: false,
            stray_verdicts: false,
            nearest: nearest::Nearest::default(),
            path: path::Path::default(),
            suspects: weighted::Suspects::default(),
            spread: spread::Spread::default(),
        }
    }
}

pub struct Engine<'a> {
    memory: Memory<'a>,
    state: &'a mut State,
}

impl<'a> Engine<'a> {
    pub fn new(memory: Memory<'a>, state: &'a mut State) -> Self {
        Self { memory, state }
    }

    pub fn next_step(&mut self) -> Option<Step> {
        self.settle();
        if let Some(finding) = self.state.ready.take() {
            return Some(Step::Found(finding));
        }
        let node = self.state.query?;
        self.memory.asked.insert(node);
        Some(Step::Query(self.memory.commit_of.get(node)))
    }

    /// Runs until there is a finding, a query, or nothing left to do.
    fn settle(&mut self) {
        while self.state.ready.is_none() && self.state.query.is_none() {
            if self.state.unscreened > 0 {
                self.state.query = self.memory.unscreened.members().next();
                return;
            }
            let next = match self.state.phase {
                Phase::Idle => match self.next_tip() {
                    Some(tip) => Next::Enter(self.begin_hunt(tip)),
                    None => return,
                },
                Phase::Probe(probes) => self.probe(probes),
                Phase::Path => self.search_path(),
                Phase::Weighted => self.search_weighted(),
                Phase::Confirm(conclusion) => self.confirm(conclusion),
                Phase::Propagate(conclusion) => self.propagate(conclusion),
            };
            match next {
                Next::Ask(node) => self.state.query = Some(node),
                Next::Enter(phase) => self.state.phase = phase,
            }
        }
    }

    fn next_tip(&mut self) -> Option<Node> {
        if self.state.waiting == 0 {
            None
        } else if self.uses_weights() {
            // Oldest first: what an old tip clears or blames also serves the newer ones.
            self.memory.waiting.members().next()
        } else {
            self.nearest_tip()
        }
    }

    fn begin_hunt(&mut self, tip: Node) -> Phase {
        self.stop_waiting(tip);
        self.state.hunt = Hunt { tip, bad: tip, skips: 0, is_inherited: false };
        if self.uses_weights() {
            self.state.suspects.invalidate();
        } else {
            self.lay_path();
        }
        self.plan_probes().map_or(self.own_search(), Phase::Probe)
    }

    fn own_search(&self) -> Phase {
        if self.uses_weights() { Phase::Weighted } else { Phase::Path }
    }

    /// Moves the hunt to an older bad node, and leaves a trail for later tips to follow.
    fn descend_to(&mut self, bad: Node) {
        self.memory.blame.set(self.state.hunt.bad, bad);
        self.state.hunt.bad = bad;
        self.state.hunt.is_inherited = false;
    }

    /// The marks that a conclusion rests on and no test has confirmed.
    fn unconfirmed(&self) -> impl Iterator<Item = Node> {
        let (memory, bad) = (&self.memory, self.state.hunt.bad);
        let good_parents = memory.parents.of(bad).filter(|&parent| memory.good.has(parent));
        let marks = [bad].into_iter().chain(good_parents);
        marks.filter(|&node| self.state.options.confirm_marks && !memory.answered.has(node))
    }

    fn confirm(&mut self, conclusion: Conclusion) -> Next {
        if let Some(mark) = self.unconfirmed().next() {
            return Next::Ask(mark);
        }
        let Hunt { tip, bad, .. } = self.state.hunt;
        self.memory.blame.set(bad, bad);
        self.report(tip, conclusion);
        Next::Enter(match self.state.options.propagation_in_force() {
            Propagation::Blind => Phase::Propagate(conclusion),
            _ => Phase::Idle,
        })
    }

    fn propagate(&mut self, conclusion: Conclusion) -> Next {
        let Some(heir) = self.next_heir() else {
            return Next::Enter(Phase::Idle);
        };
        self.stop_waiting(heir);
        self.report(heir, conclusion);
        Next::Enter(Phase::Propagate(conclusion))
    }

    fn report(&mut self, tip: Node, conclusion: Conclusion) {
        let bad = self.state.hunt.bad;
        let distance = self.distance_to(tip);
        let commit = |node: Node| self.memory.commit_of.get(node);
        self.state.findings += 1;
        self.state.ready = Some(Finding {
            tip: commit(tip),
            status: conclusion.status,
            bad: commit(bad),
            good: conclusion.good.map(commit),
            culprit: conclusion.status != Status::Ambiguous
                && self.memory.has_only_good_parents(bad),
            inherited: self.state.hunt.is_inherited || tip != self.state.hunt.tip,
            distance,
        });
    }

    fn stop_waiting(&mut self, tip: Node) {
        self.memory.waiting.remove(tip);
        self.state.waiting = self.state.waiting.saturating_sub(1);
    }

    fn uses_weights(&self) -> bool {
        self.state.options.strategy.uses_weights()
    }

    fn skip_budget(&self) -> u32 {
        self.state.options.max_skips.max(1)
    }

    fn is_out_of_skips(&self) -> bool {
        self.state.hunt.skips >= self.skip_budget()
    }
}
