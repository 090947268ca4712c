//! How the caller's words are laid out.
//!
//! Every access is checked and an access out of range does nothing, so no input can panic. The
//! views are cells, so that a walk may read one column while it writes another.

use core::cell::Cell;
use core::ops::Range;

use bitvec::order::Lsb0;
use bitvec::slice::BitSlice;

use crate::{Commit, Error};

/// A commit's place in the search's own order: parents first, and otherwise oldest first.
pub type Node = u32;

pub const NONE: u32 = u32::MAX;

const COLUMNS: usize = 15;
const SETS: usize = 14;

/// How many `u32` words of storage a search needs: at most 16 a commit and 2 an edge.
///
/// It does not depend on the number of tips, the options or the answers.
pub const fn words_needed(commits: usize, edges: usize) -> usize {
    commits
        .saturating_mul(COLUMNS)
        .saturating_add(commits.saturating_mul(SETS).div_ceil(32))
        .saturating_add(edges.saturating_mul(2))
}

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub commits: u32,
    pub edges: u32,
}

impl Shape {
    pub fn words(self) -> usize {
        words_needed(self.commits as usize, self.edges as usize)
    }
}

#[derive(Clone, Copy)]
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

    #[inline]
    pub fn values(
        self,
        range: Range<u32>,
    ) -> impl DoubleEndedIterator<Item = u32> + ExactSizeIterator + Clone + use<'a> {
        let cells = self.0.get(range.start as usize..range.end as usize);
        cells.unwrap_or_default().iter().map(Cell::get)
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
        let bits = Bits::try_from_slice(self.words).ok()?.get(self.start..)?;
        let offset =
            bits.get(range.start as usize..range.end.min(self.len) as usize)?.first_one()?;
        Some(range.start + offset as u32)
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

/// Each node's neighbours, end to end.
#[derive(Clone, Copy)]
pub struct Adjacency<'a> {
    pub ends: Column<'a>,
    pub targets: Column<'a>,
}

impl<'a> Adjacency<'a> {
    #[inline]
    pub fn span(self, node: Node) -> Range<u32> {
        node.checked_sub(1).map_or(0, |before| self.ends.get(before))..self.ends.get(node)
    }

    #[inline]
    pub fn of(
        self,
        node: Node,
    ) -> impl DoubleEndedIterator<Item = Node> + ExactSizeIterator + Clone + use<'a> {
        self.targets.values(self.span(node))
    }
}

pub struct Memory<'a> {
    pub shape: Shape,
    pub commit_of: Column<'a>,
    pub node_of: Column<'a>,
    pub parents: Adjacency<'a>,
    pub children: Adjacency<'a>,
    /// The caller's weights, as `f32` bits.
    pub weight: Column<'a>,
    /// For a bad node, the older bad node that a hunt went on to; itself where a hunt ended.
    pub blame: Column<'a>,
    /// The hunt's suspects in ascending order, or its path.
    pub line: Column<'a>,
    pub spread_queue: Column<'a>,
    pub spread_distance: Column<'a>,
    /// Lent to whichever of the two families of strategy is in use.
    pub family: [Column<'a>; 4],
    /// Hold nothing from one function to the next.
    pub scratch: [Column<'a>; 2],

    /// Has any verdict, a skip included.
    pub known: Set<'a>,
    pub good: Set<'a>,
    pub bad: Set<'a>,
    pub asked: Set<'a>,
    pub answered: Set<'a>,
    pub tips: Set<'a>,
    /// Tips whose hunt has not begun.
    pub waiting: Set<'a>,
    /// Become tips if they are bad.
    pub candidates: Set<'a>,
    /// Candidates with no verdict.
    pub unscreened: Set<'a>,
    /// Presumed good: trusted good nodes and all their ancestors.
    pub cleared: Set<'a>,
    pub suspect: Set<'a>,
    /// Passed over by blind propagation.
    pub removed: Set<'a>,
    /// Running or chosen, while a batch is filled.
    pub busy: Set<'a>,
    /// Empty from one function to the next.
    pub seen: Set<'a>,
}

impl<'a> Memory<'a> {
    pub fn new(words: &'a mut [u32], shape: Shape) -> Self {
        let commits = shape.commits as usize;
        let mut cells = Cell::from_mut(words).as_slice_of_cells();
        let mut take = |len: usize| {
            let (taken, rest) = cells.split_at_checked(len).unwrap_or_default();
            cells = rest;
            taken
        };
        let parent_targets = Column(take(shape.edges as usize));
        let child_targets = Column(take(shape.edges as usize));
        let set_words = take(commits.saturating_mul(SETS).div_ceil(32));
        let mut column = || Column(take(commits));
        let mut end = 0;
        let mut set = || {
            end += commits;
            Set { words: set_words, start: end - commits, len: shape.commits }
        };
        Self {
            shape,
            commit_of: column(),
            node_of: column(),
            parents: Adjacency { ends: column(), targets: parent_targets },
            children: Adjacency { ends: column(), targets: child_targets },
            weight: column(),
            blame: column(),
            line: column(),
            spread_queue: column(),
            spread_distance: column(),
            family: [column(), column(), column(), column()],
            scratch: [column(), column()],
            known: set(),
            good: set(),
            bad: set(),
            asked: set(),
            answered: set(),
            tips: set(),
            waiting: set(),
            candidates: set(),
            unscreened: set(),
            cleared: set(),
            suspect: set(),
            removed: set(),
            busy: set(),
            seen: set(),
        }
    }

    /// Whether bitvec can address the sets, which on a 32-bit target is the tighter limit.
    pub fn can_hold(commits: u32) -> bool {
        (commits as usize).saturating_mul(SETS) < Bits::MAX_BITS - 64
    }

    pub fn node(&self, commit: Commit) -> Result<Node, Error> {
        if commit < self.shape.commits {
            Ok(self.node_of.get(commit))
        } else {
            Err(Error::UnknownCommit { commit })
        }
    }

    pub fn is_skipped(&self, node: Node) -> bool {
        self.known.has(node) && !self.good.has(node) && !self.bad.has(node)
    }

    pub fn has_only_good_parents(&self, node: Node) -> bool {
        self.parents.of(node).all(|parent| self.good.has(parent))
    }
}
