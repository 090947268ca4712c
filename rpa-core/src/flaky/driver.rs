//! Joins the parts to their words, and takes the answers to a belief, a finding and a query.

use super::answers::Answers;
use super::belief::{self, Belief};
use super::choice::Chooser;
use super::levels::Levels;
use super::model::Model;
use super::range::{self, Range};
use super::rates::Rates;
use super::skips::{self, Skips};
use super::values::Values;
use super::{FlakyFinding, FlakyOptions, FlakyStatus, Sample, ending, reach};
use crate::history::History;
use crate::memory::{Column, List, Memory, NONE, Node};
use crate::{Commit, Verdict};

/// The history takes 6, the answers 3, the range 3, the belief 4, the skips 1 and the driver 4.
pub const COLUMNS: usize = 21;
/// The range takes 3, and the history, the answers and the belief 1 each.
pub const SETS: usize = 6;
pub const WORDS_FOR_A_VALUE: usize = Values::WORDS_EACH + Levels::WORDS_EACH;

/// What each part keeps between calls, beside its words.
#[derive(Clone)]
pub struct Saved {
    range: range::State,
    belief: belief::State,
    skips: skips::State,
    values: u32,
    last: Option<Node>,
}

impl Saved {
    pub fn new(tip: Node) -> Self {
        let (belief, skips) = Default::default();
        Self { range: range::State::new(tip), belief, skips, values: 0, last: None }
    }
}

/// What follows from the answers so far.
#[derive(Clone, Copy)]
pub struct Decision {
    pub finding: FlakyFinding,
    pub query: Option<Commit>,
    /// Nothing but the tip is worth running, as it has yet to fail.
    pub awaits_failure: bool,
}

pub struct Driver<'a> {
    options: FlakyOptions,
    pub history: &'a History<'a>,
    pub range: Range<'a>,
    pub answers: Answers<'a>,
    pub values: Values<'a>,
    pub belief: Belief<'a>,
    skips: Skips<'a>,
    last: &'a mut Option<Node>,
    /// Lent to one part at a time.
    room: [Column<'a>; 4],
    value_room: [Column<'a>; Levels::WORDS_EACH],
}

pub fn drive<R>(
    memory: Memory<'_>,
    saved: &mut Saved,
    options: FlakyOptions,
    call: impl FnOnce(&mut Driver<'_>) -> R,
) -> R {
    let memory = &mut { memory };
    let history = &History::new(memory);
    call(&mut Driver {
        options,
        history,
        range: Range::new(history, &mut saved.range, memory),
        answers: Answers::new(memory),
        values: Values::new(&mut saved.values, options.values, memory),
        belief: Belief::new(&mut saved.belief, memory),
        skips: Skips::new(&mut saved.skips, memory),
        last: &mut saved.last,
        room: [(); 4].map(|()| memory.column()),
        value_room: [(); Levels::WORDS_EACH].map(|()| memory.words(options.values)),
    })
}

impl Driver<'_> {
    pub fn record(&mut self, node: Node, verdict: Verdict) {
        self.answers.add(node, verdict);
        *self.last = Some(node);
    }

    pub fn decide(&mut self) -> Decision {
        self.update();
        let Self { range, belief, answers, skips, .. } = &*self;
        let tip = range.tip();
        let likeliest =
            belief.likeliest(range.suspects(), &mut [NONE]).first().copied().unwrap_or(tip);
        let (runs, failures) = answers.total(self.answered());
        let spent = self.answered().fold(runs, |sum, node| sum.saturating_add(answers.skips(node)));
        let budget =
            if self.values.is_full() { 0 } else { self.options.max_runs.saturating_sub(spent) };

        // The tip must be seen to fail. If it cannot run, the newest commit that can stands in.
        let can_run = |&node: &Node| skips.chance(node, range, answers) >= 0.5;
        let top = range.suspects().rev().find(can_run).unwrap_or(tip);
        let shown = ending::chance_to_show(answers.runs(top));
        let is_silent = !self.is_measuring() && failures == 0;
        let awaits_failure = match self.is_measuring() {
            true => top == tip && answers.runs(tip) == 0,
            false => {
                shown < self.options.confidence
                    && (is_silent || (top == tip && answers.failures(tip) == 0))
            }
        } && can_run(&top);

        let mut ending = if awaits_failure {
            None
        } else if is_silent && shown >= self.options.confidence {
            Some((FlakyStatus::NeverFailed, shown))
        } else {
            let threshold = ending::threshold(self.options.confidence, runs);
            ending::conclude(likeliest, threshold, range, belief, answers, skips)
        };
        let mut choice = None;
        if ending.is_none() && budget > 0 {
            choice = self.chooser().candidates(core::iter::empty(), false).take();
            if choice.is_none() {
                ending = Some((FlakyStatus::Ambiguous, 1.0 - belief.no_culprit()));
            }
        }
        let (status, confidence) =
            ending.unwrap_or((FlakyStatus::Undecided, belief.probability(likeliest)));
        let blames_none = matches!(status, FlakyStatus::NoCulprit | FlakyStatus::NeverFailed);
        let [before, after] = self.samples(if blames_none { tip } else { likeliest });
        let runs_left =
            choice.map_or(0, |(_, information)| self.runs_left(information).clamp(1, budget));
        let commit = |node: Node| self.history.commit(node);
        let (tip, likeliest, no_culprit) = (commit(tip), commit(likeliest), belief.no_culprit());
        Decision {
            finding: FlakyFinding {
                tip,
                status,
                likeliest,
                confidence,
                no_culprit,
                before,
                after,
                runs_left,
            },
            query: choice.map(|(node, _)| commit(if awaits_failure { top } else { node })),
            awaits_failure,
        }
    }

    /// Call it after `decide`.
    pub fn fill(&self, running: &[Commit], slots: &mut [Commit]) {
        let running = running.iter().filter_map(|&commit| self.history.node(commit).ok());
        let mut candidates = self.chooser().candidates(running, true);
        for (slot, (node, _)) in slots.iter_mut().zip(core::iter::from_fn(|| candidates.take())) {
            *slot = self.history.commit(node);
        }
    }

    fn is_measuring(&self) -> bool {
        self.options.values > 0
    }

    fn answered(&self) -> impl Iterator<Item = Node> {
        self.answers.nodes().filter(|&node| self.range.covers(node))
    }

    fn update(&mut self) {
        self.range.update(self.options.prefers_young);
        let (history, range, [room @ .., column]) = (self.history, &self.range, self.room);
        let mut tested = List::new(column);
        self.answered()
            .filter(|&node| self.answers.runs(node) > 0)
            .for_each(|node| tested.push(node));
        let tested = column.slice(0..tested.len);
        if self.is_measuring() {
            let levels = Levels::new(self.values.on(|node| range.covers(node)), self.value_room);
            self.belief.update(history, range, tested, &levels, room);
        } else {
            self.belief.update(history, range, tested, &Rates::new(&self.answers, tested), room);
        }
        self.skips.update(history, range, &self.answers, self.options.max_skips);
    }

    fn chooser(&self) -> Chooser<'_> {
        let Self { history, range, answers, belief, skips, .. } = self;
        let information =
            if self.is_measuring() { Levels::information } else { Rates::information };
        Chooser {
            history,
            range,
            answers,
            belief,
            skips,
            room: self.room,
            information,
            last: *self.last,
        }
    }

    /// The runs before `node`, and from it on.
    fn samples(&self, node: Node) -> [Sample; 2] {
        let bits = reach::descendants(self.history, &self.range, [node].into_iter());
        [0, 1].map(|side| {
            let is_on_side = |node: Node| self.range.covers(node) && bits.get(node) == side;
            let (runs, failures) =
                self.answers.total(self.answered().filter(|&node| is_on_side(node)));
            Sample { runs, failures, level_and_spread: self.values.level_and_spread(is_on_side) }
        })
    }

    /// Runs teach less and less as doubt shrinks, but shrink it by a steady factor.
    fn runs_left(&self, information: f64) -> u32 {
        let doubt = self.belief.entropy(&self.range);
        let pace = (information / doubt.clamp(1e-9, 1.0)).max(0.01);
        ((doubt + 2.0 * doubt.min(1.0)) / pace) as u32
    }
}
