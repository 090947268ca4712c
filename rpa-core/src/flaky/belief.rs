//! The probability of each suspect, and of there being no culprit.
//!
//! It is worked out afresh from the answers. Suspects in one group share one fit of the model.

use super::math::{exp, ln};
use super::model::{Forecast, Model};
use super::range::Range;
use super::reach::{self, WIDTH};
use crate::history::History;
use crate::memory::{Column, List, Memory, Node, Set};

#[derive(Clone, Copy, Default)]
pub struct State {
    no_culprit: f64,
    /// On a commit that no suspect precedes.
    base: Forecast,
}

pub struct Belief<'a> {
    state: &'a mut State,
    /// As `f32` bits.
    pub probabilities: Column<'a>,
    group: Column<'a>,
    /// By group, as `f32` bits: how the forecast changes at its suspects.
    change: [Column<'a>; 2],
    /// The groups with every run on the same side, which look just like no culprit.
    one_sided: Set<'a>,
}

impl<'a> Belief<'a> {
    pub fn new(state: &'a mut State, memory: &mut Memory<'a>) -> Self {
        let [probabilities, group, change @ ..] = [(); 4].map(|()| memory.column());
        Self { state, probabilities, group, change, one_sided: memory.set() }
    }

    pub fn update<M: Model>(
        &mut self,
        history: &History<'_>,
        range: &Range<'_>,
        tested: Column<'_>,
        model: &M,
        [ratio, base_mean, base_curve]: [Column<'_>; 3],
    ) {
        reach::group(history, range, tested, self.group, [ratio, base_mean]);
        let [_, leaders] = history.scratch;
        let mut groups = List::new(leaders);
        range
            .suspects()
            .filter(|&node| self.group(node) == node)
            .for_each(|node| groups.push(node));
        let groups = leaders.slice(0..groups.len).iter();

        self.one_sided.clear();
        let mut greatest = 0.0_f64;
        for start in (0..groups.len()).step_by(WIDTH) {
            let bits = reach::descendants(history, range, groups.clone().skip(start));
            for (bit, group) in (0..WIDTH).zip(groups.clone().skip(start)) {
                let is_after = |node: Node| bits.get(node) & 1 << bit != 0;
                let fit = model.fit(is_after);
                ratio.set_float(group, fit.log_ratio);
                base_mean.set_float(group, fit.before.mean);
                base_curve.set_float(group, fit.before.curve);
                self.change[0].set_float(group, fit.after.mean - fit.before.mean);
                self.change[1].set_float(group, fit.after.curve - fit.before.curve);
                greatest = greatest.max(ratio.float(group));
                if tested.iter().all(is_after) || !tested.iter().any(is_after) {
                    self.one_sided.insert(group);
                }
            }
        }
        groups.for_each(|group| ratio.set_float(group, exp(ratio.float(group) - greatest)));

        let weight = |node: Node| range.prior(node) * ratio.float(self.group.get(node));
        // No suspect starts out likelier than no culprit, or a few chance failures would convict it.
        let favourite = range.suspects().map(|node| range.prior(node)).fold(0.0, f64::max);
        let none = (M::NO_CULPRIT_ODDS + favourite) * exp(-greatest);
        let total = none + range.suspects().map(weight).sum::<f64>();
        let mut base = Forecast::default();
        base.add(none / total, model.without_culprit());
        for node in range.suspects() {
            let (probability, group) = (weight(node) / total, self.group(node));
            self.probabilities.set_float(node, probability);
            let before = Forecast { mean: base_mean.float(group), curve: base_curve.float(group) };
            base.add(probability, before);
        }
        *self.state = State { no_culprit: none / total, base };
    }

    pub fn probability(&self, suspect: Node) -> f64 {
        self.probabilities.float(suspect)
    }

    pub fn no_culprit(&self) -> f64 {
        self.state.no_culprit
    }

    pub fn group(&self, suspect: Node) -> Node {
        self.group.get(suspect)
    }

    pub fn is_one_sided(&self, suspect: Node) -> bool {
        self.one_sided.has(self.group(suspect))
    }

    /// Fills `slots` with the most probable of `suspects`, and of equals the later first.
    /// Returns the part filled.
    pub fn likeliest<'b>(
        &self,
        suspects: impl DoubleEndedIterator<Item = Node>,
        slots: &'b mut [Node],
    ) -> &'b mut [Node] {
        let mut filled = 0;
        for node in suspects.rev() {
            let stays_ahead = |&other: &Node| self.probability(other) >= self.probability(node);
            if filled == slots.len() && slots.last().is_none_or(stays_ahead) {
                continue;
            }
            let place = slots.get(..filled).map_or(0, |ranked| ranked.partition_point(stays_ahead));
            filled = slots.len().min(filled + 1);
            let mut carried = node;
            for slot in slots.get_mut(place..filled).unwrap_or_default() {
                carried = core::mem::replace(slot, carried);
            }
        }
        slots.get_mut(..filled).unwrap_or_default()
    }

    /// In nats.
    pub fn entropy(&self, range: &Range<'_>) -> f64 {
        let all = range.suspects().map(|node| self.probability(node)).chain([self.no_culprit()]);
        all.filter(|&share| share > 1e-9).map(|share| -share * ln(share)).sum()
    }

    /// For each of `nodes`, the probability that it has the bug, and the forecast of a run on it.
    pub fn forecasts(
        &self,
        history: &History<'_>,
        range: &Range<'_>,
        nodes: &[Node],
    ) -> [(f64, Forecast); WIDTH] {
        let bits = reach::ancestors(history, range, nodes.iter().copied());
        let mut forecasts = [(0.0, self.state.base); WIDTH];
        let key_of = |node: Node| (bits.get(node), self.group(node));
        let mut suspects = range.suspects().peekable();
        while let Some(first) = suspects.next() {
            let ((mut rest, group), mut share) = (key_of(first), self.probability(first));
            while let Some(node) = suspects.next_if(|&node| key_of(node) == (rest, group)) {
                share += self.probability(node);
            }
            let [mean, curve] = self.change.map(|column| column.float(group));
            while let Some((held, forecast)) = forecasts.get_mut(rest.trailing_zeros() as usize) {
                *held += share;
                forecast.add(share, Forecast { mean, curve });
                rest &= rest - 1;
            }
        }
        forecasts
    }
}
