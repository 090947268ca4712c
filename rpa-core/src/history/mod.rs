//! The graph, numbered so that parents come first. Read-only once loaded.

mod load;

pub use load::measure;

use crate::memory::{Column, List, Memory, Node, Nodes, Set};
use crate::{Commit, Error};

/// Each node's neighbours, end to end.
#[derive(Clone, Copy)]
struct Adjacency<'a> {
    ends: Column<'a>,
    targets: Column<'a>,
}

impl<'a> Adjacency<'a> {
    #[inline]
    fn start(self, node: Node) -> u32 {
        node.checked_sub(1).map_or(0, |before| self.ends.get(before))
    }

    #[inline]
    fn of(self, node: Node) -> impl Nodes + use<'a> {
        self.targets.slice(self.start(node)..self.ends.get(node)).iter()
    }
}

pub struct History<'a> {
    pub len: u32,
    commit_of: Column<'a>,
    node_of: Column<'a>,
    parents: Adjacency<'a>,
    children: Adjacency<'a>,
    /// Room for walks. It holds nothing from one function to the next.
    pub scratch: [Column<'a>; 2],
    /// Empty from one function to the next.
    pub seen: Set<'a>,
}

impl<'a> History<'a> {
    /// Takes six columns, one set, and two words for each edge.
    pub fn new(memory: &mut Memory<'a>) -> Self {
        let (len, edges) = (memory.shape.commits, memory.shape.edges);
        let [commit_of, node_of, scratch @ ..] = [(); 4].map(|()| memory.column());
        let [parents, children] =
            [(); 2].map(|()| Adjacency { ends: memory.column(), targets: memory.words(edges) });
        Self { len, commit_of, node_of, parents, children, scratch, seen: memory.set() }
    }

    pub fn node(&self, commit: Commit) -> Result<Node, Error> {
        (commit < self.len).then(|| self.node_of.get(commit)).ok_or(Error::UnknownCommit { commit })
    }

    pub fn commit(&self, node: Node) -> Commit {
        self.commit_of.get(node)
    }

    #[inline]
    pub fn parents(&self, node: Node) -> impl Nodes + use<'a> {
        self.parents.of(node)
    }

    #[inline]
    pub fn children(&self, node: Node) -> impl Nodes + use<'a> {
        self.children.of(node)
    }

    /// Offers `enter` the parents of `start`, and of each node that it accepts. It must accept a
    /// node once at most, and leave the second scratch column alone.
    #[inline]
    pub fn walk_ancestors(&self, start: Node, mut enter: impl FnMut(Node) -> bool) {
        let mut stack = List::new(self.scratch[1]);
        stack.push(start);
        while let Some(node) = stack.pop() {
            self.parents(node).filter(|&parent| enter(parent)).for_each(|node| stack.push(node));
        }
    }

    /// Adds to `seen` the node `start`, and those of the ascending `nodes` that descend from it.
    pub fn see_descendants(&self, start: Node, nodes: impl Iterator<Item = Node>) {
        self.seen.insert(start);
        for node in nodes.filter(|&node| self.parents(node).any(|parent| self.seen.has(parent))) {
            self.seen.insert(node);
        }
    }
}
