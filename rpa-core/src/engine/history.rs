use core::hash::Hash;

use crate::{Commit, Graph, NamedGraph};

/// A [`Graph`] whose commits have ids that last, such as hashes.
///
/// The engine speaks only in these ids, so a history that is read again may be numbered anew.
pub trait History: Graph {
    /// What names a commit.
    type Id: Clone + Eq + Hash;

    /// The id of the commit with this number.
    fn id_of(&self, commit: Commit) -> Option<&Self::Id>;

    /// The number of the commit with this id.
    fn number_of(&self, id: &Self::Id) -> Option<Commit>;

    /// Whether the parents of `commit` were left unread, since a [`Range`](super::Range) excludes
    /// it. Give each excluded end the other unread commits as its parents.
    fn is_unread(&self, _commit: Commit) -> bool {
        false
    }
}

impl<N: Clone + Eq + Hash> History for NamedGraph<N> {
    type Id = N;

    fn id_of(&self, commit: Commit) -> Option<&N> {
        self.name(commit)
    }

    fn number_of(&self, id: &N) -> Option<Commit> {
        self.id(id)
    }
}
