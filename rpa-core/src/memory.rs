//! The caller's words as columns and sets.
//!
//! Every access is checked and an access out of range does nothing, so no input can panic. The
//! views are cells, so that a walk may read one column while it writes another.

use core::cell::Cell;
use core::ops::Range;

use bitvec::order::Lsb0;
use bitvec::slice::BitSlice;

/// A commit's place in the search's own order: parents first, and otherwise oldest first.
pub type Node = u32;

pub const NONE: u32 = u32::MAX;

/// How many words a graph takes with two columns of edges, and `columns` and `sets` of commits.
pub const fn words_for(commits: usize, edges: usize, columns: usize, sets: usize) -> usize {
    commits
        .saturating_mul(columns)
        .saturating_add(commits.saturating_mul(sets).div_ceil(32))
        .saturating_add(edges.saturating_mul(2))
}

#[cfg(feature = "alloc")]
pub fn allocate(needed: usize) -> Result<alloc::vec::Vec<u32>, crate::Error> {
    let mut words = alloc::vec::Vec::new();
    words.try_reserve_exact(needed).map_err(|_| crate::Error::StorageTooSmall { needed })?;
    words.resize(needed, 0);
    Ok(words)
}

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub commits: u32,
    pub edges: u32,
}

/// Hands out each word once. Parts that ask in the same order get the same words every time.
pub struct Memory<'a> {
    pub shape: Shape,
    columns: &'a [Cell<u32>],
    bits: &'a [Cell<u32>],
    bits_taken: usize,
}

impl<'a> Memory<'a> {
    pub fn new(words: &'a mut [u32], shape: Shape, sets: usize) -> Self {
        let cells = Cell::from_mut(words).as_slice_of_cells();
        let set_words = words_for(shape.commits as usize, 0, 0, sets);
        let (bits, columns) = cells.split_at_checked(set_words).unwrap_or_default();
        Self { shape, columns, bits, bits_taken: 0 }
    }

    /// Whether bitvec can address the sets, which on a 32-bit target is the tighter limit.
    pub fn can_hold(commits: u32, sets: usize) -> bool {
        (commits as usize).saturating_mul(sets) < Bits::MAX_BITS - 64
    }

    /// Empties every set, and fills every column with `NONE`.
    pub fn reset(&mut self) {
        Column(self.bits).fill(0);
        Column(self.columns).fill(NONE);
    }

    pub fn words(&mut self, len: u32) -> Column<'a> {
        let (taken, rest) = self.columns.split_at_checked(len as usize).unwrap_or_default();
        self.columns = rest;
        Column(taken)
    }

    pub fn column(&mut self) -> Column<'a> {
        self.words(self.shape.commits)
    }

    pub fn set(&mut self) -> Set<'a> {
        let start = self.bits_taken;
        self.bits_taken += self.shape.commits as usize;
        Set { words: self.bits, start, len: self.shape.commits }
    }
}

pub trait Nodes: DoubleEndedIterator<Item = Node> + ExactSizeIterator + Clone {}
impl<I: DoubleEndedIterator<Item = Node> + ExactSizeIterator + Clone> Nodes for I {}

#[derive(Clone, Copy, Default)]
pub struct Column<'a>(&'a [Cell<u32>]);

impl<'a> Column<'a> {
    #[inline]
    pub fn get(self, index: u32) -> u32 {
        self.0.get(index as usize).map_or(NONE, Cell::get)
    }

    #[inline]
    pub fn set(self, index: u32, value: u32) {
        if let Some(cell) = self.0.get(index as usize) {
            cell.set(value);
        }
    }

    pub fn fill(self, value: u32) {
        self.0.iter().for_each(|cell| cell.set(value));
    }

    /// For a column of `f32` bits.
    #[inline]
    pub fn float(self, index: u32) -> f64 {
        f64::from(f32::from_bits(self.get(index)))
    }

    #[inline]
    pub fn set_float(self, index: u32, value: f64) {
        self.set(index, (value as f32).to_bits());
    }

    #[inline]
    pub fn slice(self, range: Range<u32>) -> Self {
        Self(self.0.get(range.start as usize..range.end as usize).unwrap_or_default())
    }

    #[inline]
    pub fn iter(self) -> impl Nodes + use<'a> {
        self.0.iter().map(Cell::get)
    }
}

/// A list of nodes that grows in a column: a stack, or a queue when read by index.
pub struct List<'a> {
    column: Column<'a>,
    pub len: u32,
}

impl<'a> List<'a> {
    pub fn new(column: Column<'a>) -> Self {
        Self { column, len: 0 }
    }

    #[inline]
    pub fn push(&mut self, node: Node) {
        self.column.set(self.len, node);
        self.len = self.len.saturating_add(1);
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Node> {
        self.len = self.len.checked_sub(1)?;
        Some(self.column.get(self.len))
    }

    pub fn at(&self, index: u32) -> Option<Node> {
        (index < self.len).then(|| self.column.get(index))
    }
}

type Bits = BitSlice<Cell<u32>, Lsb0>;

/// A set of nodes: `len` bits of `words`, from bit `start` on. Sets are packed end to end.
///
/// bitvec does the scanning. Bits are written through the cells: the optimiser takes a shared
/// `BitSlice` for read-only, and was seen to drop writes made with `set_aliased`.
#[derive(Clone, Copy)]
pub struct Set<'a> {
    words: &'a [Cell<u32>],
    start: usize,
    len: u32,
}

impl<'a> Set<'a> {
    #[inline]
    fn bit(self, node: Node) -> Option<(&'a Cell<u32>, u32)> {
        let index = (node < self.len).then(|| self.start + node as usize)?;
        Some((self.words.get(index / 32)?, 1 << (index % 32)))
    }

    #[inline]
    pub fn has(self, node: Node) -> bool {
        self.bit(node).is_some_and(|(word, mask)| word.get() & mask != 0)
    }

    /// Adds `node`, and says whether it is new.
    #[inline]
    pub fn insert(self, node: Node) -> bool {
        self.bit(node).is_some_and(|(word, mask)| word.replace(word.get() | mask) & mask == 0)
    }

    #[inline]
    pub fn remove(self, node: Node) {
        if let Some((word, mask)) = self.bit(node) {
            word.set(word.get() & !mask);
        }
    }

    fn first_in(self, range: Range<Node>) -> Option<Node> {
        if range.start < range.end && self.has(range.start) {
            return Some(range.start);
        }
        Some(range.start + self.bits(range)?.first_one()? as u32)
    }

    pub fn count_in(self, range: Range<Node>) -> u32 {
        self.bits(range).map_or(0, Bits::count_ones) as u32
    }

    fn bits(self, range: Range<Node>) -> Option<&'a Bits> {
        let bits = Bits::try_from_slice(self.words).ok()?.get(self.start..)?;
        bits.get(range.start as usize..range.end.min(self.len) as usize)
    }

    /// The members in `range`, ascending. The set may change meanwhile.
    pub fn within(self, range: Range<Node>) -> impl Iterator<Item = Node> + use<'a> {
        let mut rest = range;
        core::iter::from_fn(move || {
            let node = self.first_in(rest.clone())?;
            rest.start = node + 1;
            Some(node)
        })
    }

    pub fn members(self) -> impl Iterator<Item = Node> + use<'a> {
        self.within(0..self.len)
    }

    pub fn clear(self) {
        self.members().for_each(|node| self.remove(node));
    }
}
