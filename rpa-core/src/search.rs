use core::fmt;

use crate::engine::memory::{Memory, Shape};
use crate::engine::{Engine, State, load};
use crate::{Commit, Error, Graph, Options, Progress, Step, Verdict};

/// A search for what broke each of some tips, working in the storage `S`.
///
/// 1. Build it: [`new_in`](Self::new_in), [`new_fixed`](Self::new_fixed) or, with `alloc`, `new`.
/// 2. Say what you know: [`add_tip`](Self::add_tip), [`add_candidate`](Self::add_candidate),
///    [`mark`](Self::mark) and [`set_weight`](Self::set_weight). These may also be called later.
/// 3. Call [`next_step`](Self::next_step) and [`answer`](Self::answer) until there is no step left.
///    To run tests side by side, add [`queries`](Self::queries) and [`needs`](Self::needs). To
///    resume, [`record`](Self::record) the earlier results.
/// 4. Read [`progress`](Self::progress) and [`suspects`](Self::suspects) along the way.
///
/// The same calls on the same graph always give the same steps.
#[derive(Clone)]
pub struct Search<S> {
    storage: S,
    shape: Shape,
    state: State,
}

/// A search that owns its memory on the heap.
#[cfg(feature = "alloc")]
pub type OwnedSearch = Search<alloc::vec::Vec<u32>>;

#[cfg(feature = "alloc")]
impl OwnedSearch {
    /// Starts a search in memory of its own. Fails as [`new_in`](Self::new_in) does.
    pub fn new<G: Graph + ?Sized>(graph: &G, options: Options) -> Result<Self, Error> {
        let shape = load::measure(graph)?;
        let needed = shape.words();
        let mut words = alloc::vec::Vec::new();
        words.try_reserve_exact(needed).map_err(|_| Error::StorageTooSmall { needed })?;
        words.resize(needed, 0);
        Self::with_shape(graph, shape, options, words)
    }
}

impl<S: AsMut<[u32]>> Search<S> {
    /// Starts a search in `storage`: at least [`words_needed`](crate::words_needed) words, whose
    /// contents do not matter. The graph is not used after this call.
    ///
    /// # Errors
    ///
    /// [`Error::StorageTooSmall`], [`Error::GraphTooLarge`], [`Error::Cycle`], or
    /// [`Error::UnknownCommit`] for a parent that is not in the graph.
    pub fn new_in<G: Graph + ?Sized>(
        graph: &G,
        options: Options,
        storage: S,
    ) -> Result<Self, Error> {
        Self::with_shape(graph, load::measure(graph)?, options, storage)
    }

    pub(crate) fn with_shape<G: Graph + ?Sized>(
        graph: &G,
        shape: Shape,
        options: Options,
        mut storage: S,
    ) -> Result<Self, Error> {
        let needed = shape.words();
        let words = storage.as_mut().get_mut(..needed).ok_or(Error::StorageTooSmall { needed })?;
        words.fill(0);
        load::load(graph, &Memory::new(words, shape))?;
        Ok(Self { storage, shape, state: State::new(options) })
    }

    fn engine(&mut self) -> Engine<'_> {
        Engine::new(Memory::new(self.storage.as_mut(), self.shape), &mut self.state)
    }

    /// Asks for one finding for `commit`, which is known to be bad. It need not be a leaf.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownCommit`], or [`Error::Contradiction`] if it is known to be good.
    pub fn add_tip(&mut self, commit: Commit) -> Result<(), Error> {
        self.engine().add_tip(commit)
    }

    /// Asks about `commit` before anything else, and makes it a tip if it is bad.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownCommit`].
    pub fn add_candidate(&mut self, commit: Commit) -> Result<(), Error> {
        self.engine().add_candidate(commit)
    }

    /// Gives a verdict that was not asked for. Good or bad replaces a skip, never the reverse.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownCommit`] or [`Error::Contradiction`].
    pub fn mark(&mut self, commit: Commit, verdict: impl Into<Verdict>) -> Result<(), Error> {
        self.engine().mark(commit, verdict.into())
    }

    /// Makes `commit` `weight` times as suspect as the strategy would. The default is 1.
    ///
    /// Weights change the number of tests, never the truth of a finding: a culprit of weight 0 is
    /// still found.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownCommit`] or [`Error::InvalidWeight`].
    pub fn set_weight(&mut self, commit: Commit, weight: f32) -> Result<(), Error> {
        self.engine().set_weight(commit, weight)
    }

    /// The next finding or the best commit to test; `None` once every tip has its finding.
    ///
    /// Until the search learns something, it yields the same query again.
    pub fn next_step(&mut self) -> Option<Step> {
        self.engine().next_step()
    }

    /// Answers a query: `true` if the test passes, `false` if it fails, or a [`Verdict`].
    ///
    /// Open queries may be answered in any order, even those no longer needed.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownCommit`], [`Error::Contradiction`] or [`Error::UnexpectedAnswer`].
    pub fn answer(&mut self, commit: Commit, verdict: impl Into<Verdict>) -> Result<(), Error> {
        self.engine().answer(commit, verdict.into())
    }

    /// Gives the result of a test, whether or not it was asked for: a way to resume a stored search.
    ///
    /// Unlike a [`mark`](Self::mark), it needs no confirming, and a skip that the search
    /// [`needs`](Self::needs) counts toward its limit. Take the findings that are ready between calls.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownCommit`] or [`Error::Contradiction`].
    pub fn record(&mut self, commit: Commit, verdict: impl Into<Verdict>) -> Result<(), Error> {
        self.engine().record(commit, verdict.into())
    }

    /// Fills the start of `batch` with the commits best tested together, beside those that are
    /// `running` already, and returns that part.
    ///
    /// Call it when [`next_step`](Self::next_step) yields a query, and test the batch in place of
    /// that query. With nothing running and room for one, it is then never empty.
    pub fn queries<'b>(&mut self, running: &[Commit], batch: &'b mut [Commit]) -> &'b [Commit] {
        let count = self.engine().queries(running, batch);
        batch.get(..count).unwrap_or_default()
    }

    /// Whether a verdict on `commit` would still help the tip being searched. If not, a running
    /// test of it can be cancelled.
    pub fn needs(&mut self, commit: Commit) -> bool {
        self.engine().needs(commit)
    }

    /// The suspects and tests left.
    pub fn progress(&mut self) -> Progress {
        self.engine().progress()
    }

    /// Every commit that may have broken the tip of the step just yielded, newest first.
    ///
    /// Read it straight after an ambiguous finding or a query: the search keeps no list for each
    /// tip. Untested ancestors of a good commit are left out.
    pub fn suspects(&mut self) -> impl Iterator<Item = Commit> {
        self.engine().suspects()
    }
}

impl<S> fmt::Debug for Search<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Search").field("shape", &self.shape).finish_non_exhaustive()
    }
}
