use rpa_core::{Commit, Graph, MAX_COMMITS};

use crate::error::{RPA_ERROR_GRAPH_TOO_LARGE, RPA_ERROR_OFFSETS, Result};
use crate::pointer::checked_array;
use crate::sized::Growable;

/// A commit's id: a number below the graph's `commits`.
pub type rpa_commit = u32;

/// Stands where there is no commit.
pub const RPA_NO_COMMIT: rpa_commit = 0xFFFF_FFFF;

/// A history, as parent lists laid end to end.
///
/// Any numbering works. Numbering commits in the order they were made saves tests.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct rpa_graph {
    /// `sizeof(rpa_graph)`.
    pub size: u32,
    /// How many commits there are.
    pub commits: u32,
    /// The length of `parents`.
    pub edges: usize,
    /// `commits + 1` indexes: the parents of `c` run from `offsets[c]` up to `offsets[c + 1]`.
    pub offsets: *const u32,
    /// The parent lists, each with its first parent first.
    pub parents: *const rpa_commit,
}

// SAFETY: two `u32`s, then three pointer-sized fields.
unsafe impl Growable for rpa_graph {
    const FIRST_SIZE: usize = 8 + 3 * size_of::<usize>();
}

pub(crate) struct ParentLists<'a> {
    offsets: &'a [u32],
    parents: &'a [Commit],
}

impl ParentLists<'_> {
    /// Sets `fault` to the commit whose list is out of place, if one is.
    ///
    /// # Safety
    ///
    /// The graph's arrays are as long as it says, and outlive the result.
    pub unsafe fn new(graph: &rpa_graph, fault: &mut Commit) -> Result<Self> {
        if graph.commits > MAX_COMMITS || u32::try_from(graph.edges).is_err() {
            return Err(RPA_ERROR_GRAPH_TOO_LARGE);
        }
        let offsets = unsafe { checked_array(graph.offsets, graph.commits as usize + 1)?.as_ref() };
        let parents = unsafe { checked_array(graph.parents, graph.edges)?.as_ref() };
        let lists = Self { offsets, parents };
        if let Some(commit) = (0..graph.commits).find(|&commit| lists.of(commit).is_none()) {
            *fault = commit;
            return Err(RPA_ERROR_OFFSETS);
        }
        Ok(lists)
    }

    fn of(&self, commit: Commit) -> Option<&[Commit]> {
        let &[start, end] = self.offsets.get(commit as usize..)?.first_chunk()?;
        self.parents.get(start as usize..end as usize)
    }

    pub fn first_child_of(&self, parent: Commit) -> Option<Commit> {
        (0..self.commit_count()).find(|&child| self.parents(child).any(|other| other == parent))
    }
}

impl Graph for ParentLists<'_> {
    fn commit_count(&self) -> u32 {
        self.offsets.len() as u32 - 1
    }

    fn parents(&self, commit: Commit) -> impl Iterator<Item = Commit> {
        self.of(commit).unwrap_or_default().iter().copied()
    }
}
