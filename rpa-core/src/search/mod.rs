//! The public search, and the loop behind it.

mod batch;
mod driver;
mod input;
mod progress;

use core::fmt;

use crate::history::{self, History};
use crate::memory::{self, Memory, Shape};
use crate::{Commit, Error, Graph, Options, Progress, Step, Verdict, weighted};
use driver::{COLUMNS, Driver, SETS, Saved};

/// How many `u32` words of storage a search needs: at most 16 a commit and 2 an edge.
///
/// It does not depend on the number of tips, the options or the answers.
pub const fn words_needed(commits: usize, edges: usize) -> usize {
    memory::words_for(commits, edges, COLUMNS, SETS)
}

/// A search for what broke each of some tips, working in the storage `S`.
///
/// 1. Build it: [`new_in`](Self::new_in), [`new_fixed`](Self::new_fixed) or, with `alloc`, `new`.
/// 2. Say what you know: [`add_tip`](Self::add_tip), [`add_candidate`](Self::add_candidate),
///    [`mark`](Self::mark) and [`set_weight`](Self::set_weight). These may also be called later.
/// 3. Call [`next_step`](Self::next_step) and [`answer`](Self::answer) until there is no step left.
///    To run tests side by side, add [`queries`](Self::queries) and [`needs`](Self::needs). To
///    resume, [`record`](Self::record) the earlier results.
/// 4. Read [`progress`](Self::progress), [`suspects`](Self::suspects) and
///    [`shares`](Self::shares) along the way.
///
/// The same calls on the same graph always give the same steps.
#[derive(Clone)]
pub struct Search<S> {
    storage: S,
    shape: Shape,
    options: Options,
    saved: Saved,
}

/// A search that owns its memory on the heap.
#[cfg(feature = "alloc")]
pub type OwnedSearch = Search<alloc::vec::Vec<u32>>;

#[cfg(feature = "alloc")]
impl OwnedSearch {
    /// Starts a search in memory of its own. Fails as [`new_in`](Self::new_in) does.
    pub fn new<G: Graph + ?Sized>(graph: &G, options: Options) -> Result<Self, Error> {
        Self::build(graph, options, memory::allocate)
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
        Self::build(graph, options, |_| Ok(storage))
    }

    pub(crate) fn build<G: Graph + ?Sized>(
        graph: &G,
        options: Options,
        provide: impl FnOnce(usize) -> Result<S, Error>,
    ) -> Result<Self, Error> {
        let shape = history::measure(graph, SETS)?;
        let needed = words_needed(shape.commits as usize, shape.edges as usize);
        let mut storage = provide(needed)?;
        let words = storage.as_mut().get_mut(..needed).ok_or(Error::StorageTooSmall { needed })?;
        History::load(graph, Memory::new(words, shape, SETS))?;
        Ok(Self { storage, shape, options, saved: Saved::default() })
    }

    fn drive<R>(&mut self, call: impl FnOnce(&mut Driver<'_>) -> R) -> R {
        let memory = Memory::new(self.storage.as_mut(), self.shape, SETS);
        driver::drive(memory, &mut self.saved, self.options, call)
    }

    /// Asks for one finding for `commit`, which is known to be bad. It need not be a leaf.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownCommit`], or [`Error::Contradiction`] if it is known to be good.
    pub fn add_tip(&mut self, commit: Commit) -> Result<(), Error> {
        self.drive(|driver| driver.add_tip(commit))
    }

    /// Asks about `commit` before anything else, and makes it a tip if it is bad.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownCommit`].
    pub fn add_candidate(&mut self, commit: Commit) -> Result<(), Error> {
        self.drive(|driver| driver.add_candidate(commit))
    }

    /// Gives a verdict that was not asked for. Good or bad replaces a skip, never the reverse.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownCommit`] or [`Error::Contradiction`].
    pub fn mark(&mut self, commit: Commit, verdict: impl Into<Verdict>) -> Result<(), Error> {
        self.drive(|driver| driver.mark(commit, verdict.into()))
    }

    /// Makes `commit` `weight` times as suspect as the strategy would. The default is 1.
    ///
    /// Weights change the number of tests, never the truth of a finding: a culprit of weight 0 is
    /// still found. Except with [`Latest`](crate::Strategy::Latest), a part of the weight stays
    /// even, so wrong weights cost only a few tests. They may be changed at any step.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownCommit`] or [`Error::InvalidWeight`].
    pub fn set_weight(&mut self, commit: Commit, weight: f32) -> Result<(), Error> {
        self.drive(|driver| driver.set_weight(commit, weight))
    }

    /// The next finding or the best commit to test; `None` once every tip has its finding.
    ///
    /// Until the search learns something, it yields the same query again.
    pub fn next_step(&mut self) -> Option<Step> {
        self.drive(|driver| driver.next_step())
    }

    /// Answers a query: `true` if the test passes, `false` if it fails, or a [`Verdict`].
    ///
    /// Open queries may be answered in any order, even those no longer needed.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownCommit`], [`Error::Contradiction`] or [`Error::UnexpectedAnswer`].
    pub fn answer(&mut self, commit: Commit, verdict: impl Into<Verdict>) -> Result<(), Error> {
        self.drive(|driver| driver.answer(commit, verdict.into()))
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
        self.drive(|driver| driver.record(commit, verdict.into()))
    }

    /// Fills the start of `batch` with the commits best tested together, beside those that are
    /// `running` already, and returns that part.
    ///
    /// Call it when [`next_step`](Self::next_step) yields a query, and test the batch in place of
    /// that query. With nothing running and room for one, it is then never empty.
    pub fn queries<'b>(&mut self, running: &[Commit], batch: &'b mut [Commit]) -> &'b [Commit] {
        let count = self.drive(|driver| driver.queries(running, batch));
        batch.get(..count).unwrap_or_default()
    }

    /// Whether a verdict on `commit` would still help the tip being searched. If not, a running
    /// test of it can be cancelled.
    pub fn needs(&mut self, commit: Commit) -> bool {
        self.drive(|driver| driver.needs(commit))
    }

    /// The suspects and tests left.
    pub fn progress(&mut self) -> Progress {
        self.drive(|driver| driver.progress())
    }

    /// Every commit that may have broken the tip of the step just yielded, newest first.
    ///
    /// Read it straight after an ambiguous finding or a query: the search keeps no list for each
    /// tip. Untested ancestors of a good commit are left out.
    pub fn suspects(&mut self) -> impl Iterator<Item = Commit> {
        let count = self.drive(|driver| driver.list_suspects());
        let history = History::new(&mut Memory::new(self.storage.as_mut(), self.shape, SETS));
        history.scratch[0].slice(0..count).iter().rev()
    }

    /// The suspects from which the next query is chosen, newest first, each with its share of
    /// their weight. The shares add up to 1.
    ///
    /// It is empty with the paper's strategies, and where the next step halves nothing: a finding,
    /// or the test of a candidate, of a mark or of a finding that a tip may take over.
    pub fn shares(&mut self) -> impl Iterator<Item = (Commit, f32)> {
        let is_weighing = self.drive(|driver| driver.is_weighing());
        let memory = &mut Memory::new(self.storage.as_mut(), self.shape, SETS);
        let history = History::new(memory);
        let shares = is_weighing.then(|| weighted::shares(&self.saved.weighted, memory));
        shares.into_iter().flatten().rev().map(move |(node, share)| (history.commit(node), share))
    }
}

impl<S> fmt::Debug for Search<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Search").field("shape", &self.shape).finish_non_exhaustive()
    }
}
