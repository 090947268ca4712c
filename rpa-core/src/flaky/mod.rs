//! The search for a bug that does not show every time, or for a change in a noisy number.
//!
//! It keeps a probability for each suspect and for there being no culprit, runs the test where the
//! answer says most, and stops when one of them is probable enough.

mod answers;
mod belief;
mod choice;
mod driver;
mod ending;
mod finding;
mod levels;
pub(crate) mod math;
mod model;
mod options;
mod range;
mod rates;
mod reach;
mod skips;
mod values;

use core::fmt;

use crate::history::{self, History};
use crate::memory::{self, List, Memory, Shape};
use crate::{Commit, Error, Graph, Verdict};
use driver::{COLUMNS, Decision, Driver, SETS, Saved, WORDS_FOR_A_VALUE};
pub use finding::{FlakyFinding, FlakyStatus, FlakyStep, Sample};
pub use options::FlakyOptions;
#[cfg(all(feature = "alloc", target_has_atomic = "ptr"))]
pub(crate) use {ending::chance_to_show, rates::RAREST};

/// How many `u32` words of storage a [`FlakySearch`] needs: at most 22 a commit, 2 an edge, and 22
/// for each of the `values` that [`FlakyOptions::measure`] makes room for.
pub const fn flaky_words_needed(commits: usize, edges: usize, values: usize) -> usize {
    memory::words_for(commits, edges, COLUMNS, SETS)
        .saturating_add(values.saturating_mul(WORDS_FOR_A_VALUE))
}

/// A search for what made one tip's test fail more often, or its number change, in the storage `S`.
///
/// 1. Build it: [`new_in`](Self::new_in) or, with `alloc`, `new`.
/// 2. Say what you know: [`add_good`](Self::add_good) and [`set_weight`](Self::set_weight).
/// 3. Call [`next_step`](Self::next_step), and [`record`](Self::record) or
///    [`record_value`](Self::record_value), until it yields a finding. To run tests side by side,
///    add [`queries`](Self::queries). To resume, record the earlier results in their order.
/// 4. Read [`finding`](Self::finding), [`likeliest`](Self::likeliest) and
///    [`suspects`](Self::suspects) at any time.
///
/// The steps depend only on what was said and recorded, and are the same on every platform.
///
/// ```
/// use rpa_core::{FlakyOptions, FlakySearch, FlakyStep, flaky_words_needed};
///
/// let parents: [&[u32]; 5] = [&[], &[0], &[1], &[1], &[2, 3]];
/// let words = [0; flaky_words_needed(5, 5, 0)];
/// let mut search = FlakySearch::new_in(&parents, 4, FlakyOptions::new(), words)?;
///
/// let mut runs = 0;
/// let finding = loop {
///     runs += 1;
///     match search.next_step() {
///         // The bug came with commit 3, and hides on every third run.
///         FlakyStep::Query(commit) => search.record(commit, commit < 3 || runs % 3 == 0)?,
///         FlakyStep::Found(finding) => break finding,
///     }
/// };
/// assert_eq!(finding.culprit(), Some(3));
/// # Ok::<(), rpa_core::Error>(())
/// ```
#[derive(Clone)]
pub struct FlakySearch<S> {
    storage: S,
    shape: Shape,
    options: FlakyOptions,
    saved: Saved,
    /// Worked out when it is asked for, so that recording is cheap.
    decision: Option<Decision>,
}

/// A flaky search that owns its memory on the heap.
#[cfg(feature = "alloc")]
pub type OwnedFlakySearch = FlakySearch<alloc::vec::Vec<u32>>;

#[cfg(feature = "alloc")]
impl OwnedFlakySearch {
    /// Starts a search in memory of its own. Fails as [`new_in`](Self::new_in) does.
    pub fn new<G: Graph + ?Sized>(
        graph: &G,
        tip: Commit,
        options: FlakyOptions,
    ) -> Result<Self, Error> {
        Self::build(graph, tip, options, memory::allocate)
    }
}

impl<S: AsMut<[u32]>> FlakySearch<S> {
    /// Starts a search in `storage`: at least [`flaky_words_needed`] words, whose contents do not
    /// matter. The graph is not used after this call.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidConfidence`], [`Error::UnknownCommit`] for the tip, and those of
    /// [`Search::new_in`](crate::Search::new_in).
    pub fn new_in<G: Graph + ?Sized>(
        graph: &G,
        tip: Commit,
        options: FlakyOptions,
        storage: S,
    ) -> Result<Self, Error> {
        Self::build(graph, tip, options, |_| Ok(storage))
    }

    fn build<G: Graph + ?Sized>(
        graph: &G,
        tip: Commit,
        options: FlakyOptions,
        provide: impl FnOnce(usize) -> Result<S, Error>,
    ) -> Result<Self, Error> {
        if !(0.5..1.0).contains(&options.confidence) {
            return Err(Error::InvalidConfidence);
        }
        let shape = history::measure(graph, SETS)?;
        let needed = flaky_words_needed(
            shape.commits as usize,
            shape.edges as usize,
            options.values as usize,
        );
        let mut storage = provide(needed)?;
        let words = storage.as_mut().get_mut(..needed).ok_or(Error::StorageTooSmall { needed })?;
        History::load(graph, Memory::new(words, shape, SETS))?;
        let tip = History::new(&mut Memory::new(words, shape, SETS)).node(tip)?;
        let mut search = Self { storage, shape, options, saved: Saved::new(tip), decision: None };
        search.drive(|driver| driver.answers.clear());
        Ok(search)
    }

    fn drive<R>(&mut self, call: impl FnOnce(&mut Driver<'_>) -> R) -> R {
        let memory = Memory::new(self.storage.as_mut(), self.shape, SETS);
        driver::drive(memory, &mut self.saved, self.options, call)
    }

    fn change(
        &mut self,
        commit: Commit,
        call: impl FnOnce(&mut Driver<'_>, memory::Node) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.drive(|driver| call(driver, driver.history.node(commit)?))?;
        self.decision = None;
        Ok(())
    }

    fn decide(&mut self) -> Decision {
        let decision = self.decision.unwrap_or_else(|| self.drive(|driver| driver.decide()));
        *self.decision.insert(decision)
    }

    /// Takes `commit` and its ancestors off the suspects. It may still be asked about, to learn
    /// how the test behaves without the bug.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownCommit`], or [`Error::Contradiction`] for the tip or a descendant of it.
    pub fn add_good(&mut self, commit: Commit) -> Result<(), Error> {
        self.change(commit, |driver, node| match driver.range.add_good(node) {
            true => Ok(()),
            false => Err(Error::Contradiction { commit, known: Verdict::Bad }),
        })
    }

    /// Makes `commit` `weight` times as suspect. The default is 1. A quarter of the prior stays
    /// even whatever the weights, so a culprit of weight 0 is still found.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownCommit`] or [`Error::InvalidWeight`].
    pub fn set_weight(&mut self, commit: Commit, weight: f32) -> Result<(), Error> {
        self.change(commit, |driver, node| {
            if !weight.is_finite() || weight < 0.0 {
                return Err(Error::InvalidWeight { commit });
            }
            driver.range.set_weight(node, weight);
            Ok(())
        })
    }

    /// Adds one run of any commit, asked for or not: `true` if the test passed, `false` if it
    /// failed, or a [`Verdict`]. It takes constant time.
    ///
    /// Runs count only on the tip, the good commits, and their ancestors. A commit is not asked
    /// about while it has more skips than runs.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownCommit`], or [`Error::WrongKindOfAnswer`] if the search takes numbers and
    /// this is not a skip.
    pub fn record(&mut self, commit: Commit, verdict: impl Into<Verdict>) -> Result<(), Error> {
        let (verdict, is_measuring) = (verdict.into(), self.options.values > 0);
        self.change(commit, |driver, node| {
            if is_measuring && verdict != Verdict::Skip {
                return Err(Error::WrongKindOfAnswer { commit });
            }
            driver.record(node, verdict);
            Ok(())
        })
    }

    /// Adds one measurement of any commit, in a search made with [`FlakyOptions::measure`].
    ///
    /// # Errors
    ///
    /// [`Error::UnknownCommit`], [`Error::WrongKindOfAnswer`], [`Error::InvalidValue`] or
    /// [`Error::TooManyValues`].
    pub fn record_value(&mut self, commit: Commit, value: f64) -> Result<(), Error> {
        let is_measuring = self.options.values > 0;
        self.change(commit, |driver, node| {
            if !is_measuring {
                return Err(Error::WrongKindOfAnswer { commit });
            } else if !value.is_finite() {
                return Err(Error::InvalidValue { commit });
            } else if driver.values.is_full() {
                return Err(Error::TooManyValues);
            }
            driver.values.insert(node, value);
            driver.record(node, Verdict::Good);
            Ok(())
        })
    }

    /// The best commit to test, or the finding. It is the same until something is recorded.
    ///
    /// The tip comes first, and again until it fails.
    pub fn next_step(&mut self) -> FlakyStep {
        let Decision { finding, query, .. } = self.decide();
        query.map_or(FlakyStep::Found(finding), FlakyStep::Query)
    }

    /// Fills `batch` with the commits best tested together, beside those that are `running`
    /// already, and returns it. A commit may come several times. Once the search is over, it
    /// returns an empty slice.
    pub fn queries<'b>(&mut self, running: &[Commit], batch: &'b mut [Commit]) -> &'b [Commit] {
        let Decision { query: Some(query), is_forced, .. } = self.decide() else { return &[] };
        batch.fill(query);
        if !is_forced && running.len() + batch.len() > 1 {
            self.drive(|driver| driver.fill(running, batch));
        }
        batch
    }

    /// What the answers say so far: [`FlakyStatus::Undecided`] while there is a query.
    pub fn finding(&mut self) -> FlakyFinding {
        self.decide().finding
    }

    /// Fills the start of `slots` with the likeliest suspects, in order, and returns that part.
    pub fn likeliest<'b>(&mut self, slots: &'b mut [Commit]) -> &'b [Commit] {
        self.decide();
        self.drive(move |driver| {
            let ranked = driver.belief.likeliest(driver.range.suspects(), slots);
            ranked.iter_mut().for_each(|slot| *slot = driver.history.commit(*slot));
            &*ranked
        })
    }

    /// The probability that `commit` is the culprit. Zero if it is no suspect.
    pub fn probability(&mut self, commit: Commit) -> f64 {
        self.decide();
        self.drive(|driver| {
            let suspect =
                driver.history.node(commit).ok().filter(|&node| driver.range.is_suspect(node));
            suspect.map_or(0.0, |node| driver.belief.probability(node))
        })
    }

    /// Every suspect with its probability, newest first.
    pub fn suspects(&mut self) -> impl Iterator<Item = (Commit, f64)> {
        self.decide();
        let count = self.drive(|driver| {
            let [mut commits, mut probabilities] = driver.history.scratch.map(List::new);
            for node in driver.range.suspects().rev() {
                commits.push(driver.history.commit(node));
                probabilities.push(driver.belief.probabilities.get(node));
            }
            commits.len
        });
        let history = History::new(&mut Memory::new(self.storage.as_mut(), self.shape, SETS));
        let [commits, probabilities] = history.scratch;
        (0..count).map(move |index| (commits.get(index), probabilities.float(index)))
    }
}

impl<S> fmt::Debug for FlakySearch<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FlakySearch").field("shape", &self.shape).finish_non_exhaustive()
    }
}
