/// A commit's id: a number below [`Graph::commit_count`].
pub type Commit = u32;

/// The most commits that a search takes.
pub const MAX_COMMITS: u32 = 1 << 30;

/// A history, as the host already holds it.
///
/// Any numbering works. Numbering commits in the order they were made saves tests, because the
/// weighted strategies suspect young commits most, and take age from that order.
///
/// Slices, arrays and vectors of parent lists are graphs.
pub trait Graph {
    /// How many commits there are. Their ids are `0..commit_count()`.
    fn commit_count(&self) -> u32;

    /// The parents of `commit`, first parent first. A repeated parent counts once.
    fn parents(&self, commit: Commit) -> impl Iterator<Item = Commit>;
}

impl<P: AsRef<[Commit]>> Graph for [P] {
    fn commit_count(&self) -> u32 {
        u32::try_from(self.len()).unwrap_or(u32::MAX)
    }

    fn parents(&self, commit: Commit) -> impl Iterator<Item = Commit> {
        let list = self.get(commit as usize).map(AsRef::as_ref);
        list.unwrap_or_default().iter().copied()
    }
}

impl<P: AsRef<[Commit]>, const N: usize> Graph for [P; N] {
    fn commit_count(&self) -> u32 {
        self.as_slice().commit_count()
    }

    fn parents(&self, commit: Commit) -> impl Iterator<Item = Commit> {
        self.as_slice().parents(commit)
    }
}

#[cfg(feature = "alloc")]
impl<P: AsRef<[Commit]>> Graph for alloc::vec::Vec<P> {
    fn commit_count(&self) -> u32 {
        self.as_slice().commit_count()
    }

    fn parents(&self, commit: Commit) -> impl Iterator<Item = Commit> {
        self.as_slice().parents(commit)
    }
}
