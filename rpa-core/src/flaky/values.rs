//! The measured numbers, kept in ascending order.

use crate::memory::{Column, Memory, Node};

pub struct Values<'a> {
    len: &'a mut u32,
    capacity: u32,
    nodes: Column<'a>,
    high_bits: Column<'a>,
    low_bits: Column<'a>,
}

impl<'a> Values<'a> {
    pub const WORDS_EACH: usize = 3;

    pub fn new(len: &'a mut u32, capacity: u32, memory: &mut Memory<'a>) -> Self {
        let [nodes, high_bits, low_bits] = [(); 3].map(|()| memory.words(capacity));
        Self { len, capacity, nodes, high_bits, low_bits }
    }

    pub fn is_full(&self) -> bool {
        self.capacity > 0 && *self.len >= self.capacity
    }

    pub fn insert(&mut self, node: Node, value: f64) {
        let mut index = *self.len;
        while index > 0 && self.get(index - 1).1 > value {
            self.set(index, self.get(index - 1));
            index -= 1;
        }
        self.set(index, (node, value));
        *self.len += 1;
    }

    /// The values on the nodes that `counts` accepts, ascending.
    pub fn on(
        &self,
        counts: impl Fn(Node) -> bool + Clone,
    ) -> impl Iterator<Item = (Node, f64)> + Clone {
        (0..*self.len).map(|index| self.get(index)).filter(move |&(node, _)| counts(node))
    }

    fn get(&self, index: u32) -> (Node, f64) {
        let bits = u64::from(self.high_bits.get(index)) << 32 | u64::from(self.low_bits.get(index));
        (self.nodes.get(index), f64::from_bits(bits))
    }

    fn set(&mut self, index: u32, (node, value): (Node, f64)) {
        self.nodes.set(index, node);
        self.high_bits.set(index, (value.to_bits() >> 32) as u32);
        self.low_bits.set(index, value.to_bits() as u32);
    }
}

/// The median of ascending values, and their interquartile range as a standard deviation.
pub fn level_and_spread(values: impl Iterator<Item = f64> + Clone) -> Option<(f64, f64)> {
    let last = values.clone().count().checked_sub(1)?;
    let quartile = |which: usize| {
        let (index, quarters) = (last * which / 4, last * which % 4);
        let mut rest = values.clone().skip(index);
        let low = rest.next()?;
        let high = rest.next().unwrap_or(low);
        // Quartered first, since the difference may overflow.
        let step = high / 4.0 - low / 4.0;
        Some((0..quarters).fold(low, |value, _| value + step))
    };
    let spread = (quartile(3)? / 2.0 - quartile(1)? / 2.0) * (2.0 / 1.349);
    Some((quartile(2)?, spread.min(f64::MAX)))
}
