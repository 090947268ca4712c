use crate::{Commit, Error, Graph, Options, Search};

/// A graph with room for `COMMITS` commits and `EDGES` edges, and no allocator.
///
/// ```
/// use rpa_core::{FixedGraph, FixedSearch, Options, Step, words_needed};
///
/// let mut graph = FixedGraph::<8, 8>::new();
/// let root = graph.push(&[])?;
/// let tip = graph.push(&[root])?;
///
/// let mut search = FixedSearch::<{ words_needed(8, 8) }>::new_fixed(&graph, Options::new())?;
/// search.add_tip(tip)?;
/// assert_eq!(search.next_step(), Some(Step::Query(root)));
/// # Ok::<(), rpa_core::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct FixedGraph<const COMMITS: usize, const EDGES: usize> {
    ends: heapless::Vec<usize, COMMITS>,
    parents: heapless::Vec<Commit, EDGES>,
}

impl<const COMMITS: usize, const EDGES: usize> FixedGraph<COMMITS, EDGES> {
    /// An empty graph.
    pub const fn new() -> Self {
        Self { ends: heapless::Vec::new(), parents: heapless::Vec::new() }
    }

    /// Adds a commit and returns its id, or [`Error::GraphTooLarge`] if there is no room.
    pub fn push(&mut self, parents: &[Commit]) -> Result<Commit, Error> {
        let commit = self.commit_count();
        if self.ends.is_full() || self.parents.extend_from_slice(parents).is_err() {
            return Err(Error::GraphTooLarge);
        }
        self.ends.push(self.parents.len()).map_err(|_| Error::GraphTooLarge)?;
        Ok(commit)
    }
}

impl<const COMMITS: usize, const EDGES: usize> Graph for FixedGraph<COMMITS, EDGES> {
    fn commit_count(&self) -> u32 {
        u32::try_from(self.ends.len()).unwrap_or(u32::MAX)
    }

    fn parents(&self, commit: Commit) -> impl Iterator<Item = Commit> {
        let end_of = |commit: Commit| self.ends.get(commit as usize).copied().unwrap_or(0);
        let start = commit.checked_sub(1).map_or(0, end_of);
        self.parents.get(start..end_of(commit)).unwrap_or_default().iter().copied()
    }
}

/// A search that holds up to `WORDS` words inline. See [`words_needed`](crate::words_needed).
pub type FixedSearch<const WORDS: usize> = Search<Inline<WORDS>>;

/// The storage of a [`FixedSearch`]. Opaque, so that heapless is not part of the public API.
#[derive(Clone, Debug)]
pub struct Inline<const WORDS: usize>(heapless::Vec<u32, WORDS>);

impl<const WORDS: usize> AsMut<[u32]> for Inline<WORDS> {
    fn as_mut(&mut self) -> &mut [u32] {
        &mut self.0
    }
}

impl<const WORDS: usize> FixedSearch<WORDS> {
    /// Starts a search in inline storage. Fails as [`Search::new_in`] does.
    pub fn new_fixed<G: Graph + ?Sized>(graph: &G, options: Options) -> Result<Self, Error> {
        Self::build(graph, options, |needed| {
            let mut words = heapless::Vec::new();
            words.resize(needed, 0).map_err(|_| Error::StorageTooSmall { needed })?;
            Ok(Inline(words))
        })
    }
}
