//! Joins the parts to their words, and takes the answers to a belief, a finding and a query.

use super::answers::Answers;
use super::belief::{self, Belief};
use super::choice::Chooser;
use super::levels::Levels;
use super::math::ln;
use super::model::Model;
use super::range::{self, Range};
use super::rates::Rates;
use super::skips::{self, Skips};
use super::values::{Values, level_and_spread};
use super::{FlakyFinding, FlakyOptions, FlakyStatus, Sample, ending, reach};
use crate::history::History;
use crate::memory::{Column, List, Memory, Node};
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
    /// Nothing else is worth running yet.
    pub is_forced: bool,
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
        let (tip, belief) = (self.range.tip(), &self.belief);
        let mut likeliest = [tip];
        belief.likeliest(self.range.suspects(), &mut likeliest);
        let [likeliest] = likeliest;

        let awaited = self.awaited();
        let mut ending = self.conclude(likeliest);
        let forced = match ending {
            _ if awaited.is_some() => awaited,
            Some((FlakyStatus::NoCulprit | FlakyStatus::Ambiguous, _)) => {
                ending::untried_end(self.history, &self.range, belief, &self.answers, &self.skips)
            }
            _ => None,
        };
        ending = ending.filter(|_| forced.is_none());
        let mut choice = None;
        if ending.is_none() && self.runs_allowed() > 0 {
            choice = self.chooser().candidates(core::iter::empty(), false).take();
            let stuck = (FlakyStatus::Ambiguous, 1.0 - belief.no_culprit());
            ending = choice.is_none().then_some(stuck);
        }
        let (status, confidence) =
            ending.unwrap_or((FlakyStatus::Undecided, belief.probability(likeliest)));
        let blames_none = matches!(status, FlakyStatus::NoCulprit | FlakyStatus::NeverFailed);
        let [before, after] = self.samples(if blames_none { tip } else { likeliest });
        let finding = FlakyFinding {
            tip: self.history.commit(tip),
            status,
            likeliest: self.history.commit(likeliest),
            confidence,
            no_culprit: belief.no_culprit(),
            before,
            after,
            runs_left: choice.map_or(0, |(_, information)| self.runs_left(likeliest, information)),
        };
        let query = choice.map(|(node, _)| self.history.commit(forced.unwrap_or(node)));
        Decision { finding, query, is_forced: forced.is_some() }
    }

    /// The commit that is said to have the bug.
    fn failing_end(&self) -> Node {
        let old_end = || self.range.good().last().or_else(|| self.range.suspects().next());
        self.options.finds_fix.then(old_end).flatten().unwrap_or(self.range.tip())
    }

    /// That end runs first: once for a number, and otherwise until it fails or is unlikely to.
    fn awaited(&self) -> Option<Node> {
        let (answers, end) = (&self.answers, self.failing_end());
        let may_fail = ending::chance_to_show(answers.runs(end)) < self.options.confidence;
        let is_awaited = match self.is_measuring() {
            true => answers.runs(end) == 0,
            false => answers.failures(end) == 0 && may_fail,
        };
        (is_awaited && self.skips.chance(end, &self.range, answers) > 0.0).then_some(end)
    }

    fn conclude(&self, likeliest: Node) -> Option<(FlakyStatus, f64)> {
        let Self { range, belief, answers, skips, .. } = self;
        let (runs, failures) = answers.total(self.answered());
        let shown = ending::chance_to_show(answers.runs(self.failing_end()));
        if !self.is_measuring() && failures == 0 && shown >= self.options.confidence {
            return Some((FlakyStatus::NeverFailed, shown));
        }
        let threshold = 1.0 - ending::doubt_allowed(self.options.confidence, runs);
        ending::conclude(likeliest, threshold, range, belief, answers, skips)
    }

    fn runs_allowed(&self) -> u32 {
        let spent =
            self.answered().flat_map(|node| [self.answers.runs(node), self.answers.skips(node)]);
        let left = spent.fold(self.options.max_runs, u32::saturating_sub);
        if self.values.is_full() { 0 } else { left }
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
            let rates = Rates::new(&self.answers, tested, self.options.finds_fix);
            self.belief.update(history, range, tested, &rates, room);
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
            let values = self.values.on(is_on_side).map(|(_, value)| value);
            Sample { runs, failures, level_and_spread: level_and_spread(values) }
        })
    }

    /// Runs teach less and less as doubt shrinks, but shrink it by a steady factor.
    fn runs_left(&self, likeliest: Node, information: f64) -> u32 {
        let doubt = 1.0 - self.belief.probability(likeliest).max(self.belief.no_culprit());
        let to_confirm = ln(doubt / (1.0 - self.options.confidence)).max(0.0);
        let pace = (information / (2.0 * doubt).clamp(1e-9, 1.0)).max(0.01);
        let runs = (self.belief.entropy(&self.range) * doubt + to_confirm) / pace;
        (runs as u32).min(self.runs_allowed()).max(1)
    }
}
