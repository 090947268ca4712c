use alloc::vec::Vec;
use core::borrow::Borrow;
use core::hash::{BuildHasher, Hash};
use core::iter;

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::{Commit, Error, Graph, MAX_COMMITS};

const NO_EDGE: u32 = u32::MAX;

/// A graph whose commits have names, such as hashes. Ids follow the order of first mention.
///
/// ```
/// use rpa_core::{Graph, NamedGraph};
///
/// let mut graph = NamedGraph::new();
/// let parent = graph.insert("a1f0")?;
/// let child = graph.insert("77be")?;
/// graph.add_edge(parent, child)?;
///
/// assert_eq!(graph.id("77be"), Some(child));
/// assert!(graph.parents(child).eq([parent]));
/// # Ok::<(), rpa_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct NamedGraph<N> {
    commits: Vec<Entry<N>>,
    /// A parent, and the same child's next edge. Linked, so that edges may come in any order.
    edges: Vec<(Commit, u32)>,
    /// Each id beside its name's hash, so that growing the table does not visit the names.
    ids: HashTable<(Commit, u32)>,
    hasher: DefaultHashBuilder,
}

#[derive(Clone, Debug)]
struct Entry<N> {
    name: N,
    first_edge: u32,
    last_edge: u32,
}

impl<N> NamedGraph<N> {
    /// An empty graph.
    pub fn new() -> Self {
        Self {
            commits: Vec::new(),
            edges: Vec::new(),
            ids: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
        }
    }

    /// The name of `commit`.
    pub fn name(&self, commit: Commit) -> Option<&N> {
        self.commits.get(commit as usize).map(|entry| &entry.name)
    }

    /// Makes `parent` the next parent of `child`.
    pub fn add_edge(&mut self, parent: Commit, child: Commit) -> Result<(), Error> {
        self.name(parent).ok_or(Error::UnknownCommit { commit: parent })?;
        let edge = u32::try_from(self.edges.len()).unwrap_or(NO_EDGE);
        let entry = self.commits.get_mut(child as usize);
        let entry = entry.ok_or(Error::UnknownCommit { commit: child })?;
        if edge == NO_EDGE || self.edges.try_reserve(1).is_err() {
            return Err(Error::GraphTooLarge);
        }
        match self.edges.get_mut(entry.last_edge as usize) {
            Some((_, next)) => *next = edge,
            None => entry.first_edge = edge,
        }
        entry.last_edge = edge;
        self.edges.push((parent, NO_EDGE));
        Ok(())
    }
}

impl<N: Hash + Eq> NamedGraph<N> {
    /// The id of the commit called `name`.
    pub fn id<Q: Hash + Eq + ?Sized>(&self, name: &Q) -> Option<Commit>
    where
        N: Borrow<Q>,
    {
        let hash = self.hasher.hash_one(name) as u32;
        let is_match = |&(commit, stored): &(Commit, u32)| {
            stored == hash && self.name(commit).is_some_and(|known| known.borrow() == name)
        };
        self.ids.find(widen(hash), is_match).map(|&(commit, _)| commit)
    }

    /// The id of the commit called `name`, which is added if it is new.
    pub fn insert(&mut self, name: N) -> Result<Commit, Error> {
        if let Some(commit) = self.id(&name) {
            return Ok(commit);
        }
        let commit = self.commit_count();
        let rehash = |&(_, hash): &(Commit, u32)| widen(hash);
        if commit >= MAX_COMMITS
            || self.commits.try_reserve(1).is_err()
            || self.ids.try_reserve(1, rehash).is_err()
        {
            return Err(Error::GraphTooLarge);
        }
        let hash = self.hasher.hash_one(&name) as u32;
        self.ids.insert_unique(widen(hash), (commit, hash), rehash);
        self.commits.push(Entry { name, first_edge: NO_EDGE, last_edge: NO_EDGE });
        Ok(commit)
    }
}

/// hashbrown reads both the top and the bottom bits of a hash.
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl<N> Default for NamedGraph<N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<N> Graph for NamedGraph<N> {
    fn commit_count(&self) -> u32 {
        self.commits.len() as u32
    }

    fn parents(&self, commit: Commit) -> impl Iterator<Item = Commit> {
        let edge = |index: u32| self.edges.get(index as usize);
        let first = self.commits.get(commit as usize).and_then(|entry| edge(entry.first_edge));
        iter::successors(first, move |&&(_, next)| edge(next)).map(|&(parent, _)| parent)
    }
}
