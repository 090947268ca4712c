//! Every rule of a whole search: which commits to test, and what to conclude.
//!
//! A [`Search`](crate::Search) finds a boundary between good and bad. An [`Engine`] drives several
//! of them. It tests the tips first, tells the tip's failure from others, looks behind commits that
//! cannot run, checks its answer, and withdraws a finding that the runs do not support. It does no
//! IO and reads no text, and it speaks of commits only by the host's own ids.
//!
//! Here the test has failed since `b`, but the tip's own failure begins at `d`:
//!
//! ```
//! use rpa_core::NamedGraph;
//! use rpa_core::engine::{Engine, Failure, Observation, Recheck, Record, Settings, Source, Step};
//!
//! let test = |commit| match commit {
//!     "a" => Observation::Pass,
//!     "b" | "c" => Observation::Fail(Failure::of_class(1)),
//!     _ => Observation::Fail(Failure::of_class(2)),
//! };
//! let mut graph = NamedGraph::new();
//! for (parent, child) in [("a", "b"), ("b", "c"), ("c", "d"), ("d", "e")] {
//!     let (parent, child) = (graph.insert(parent)?, graph.insert(child)?);
//!     graph.add_edge(parent, child)?;
//! }
//! let mut settings = Settings::for_command();
//! (settings.tips, settings.recheck) = (vec!["e"], Recheck::Always);
//! let mut engine = Engine::new(settings);
//! engine.set_history(graph)?;
//!
//! let conclusion = loop {
//!     match engine.poll(&[], 1)? {
//!         Step::Test(trials) => for trial in trials {
//!             engine.record(Record::new(trial.commit, test(trial.commit), Source::Command));
//!         },
//!         Step::Done(conclusion) => break conclusion,
//!         _ => unreachable!("it has the whole history, and the settings ask for nothing else"),
//!     }
//! };
//! let explanation = &conclusion.explanations[0];
//! assert_eq!(explanation.ending.blamed(), Some(&"d"));
//! assert!(explanation.is_rechecked);
//! # Ok::<(), rpa_core::Error>(())
//! ```
//!
//! The engine's only state is what it was told. To resume a search, make a new engine and record
//! the same observations: it then asks for what the first one would have.

mod conclusion;
mod context;
mod course;
mod dag;
mod failure;
mod history;
mod log;
mod naming;
mod narrowing;
mod next;
mod observation;
mod phases;
mod settings;
mod step;
mod sub_search;

use alloc::vec::Vec;
use core::fmt;

pub use conclusion::{Belief, Cause, Conclusion, Doubt, Ending, Explanation, Finding, Note};
use context::{Context, Known, Lookup};
pub use course::{Change, Course};
use dag::Dag;
pub use failure::{Failure, Symptom};
pub use history::History;
use log::{Entry, Log, Seen};
use naming::Names;
pub use narrowing::{AtTip, Culprit, Narrowed, Narrowing, NarrowingStep, Submodule, Undoing};
use next::Next;
pub use observation::{Build, Edit, Observation, Record, Source, Trial};
pub use settings::{Direction, Goal, Mode, Recheck, Settings};
pub use step::{Facts, Progress, Range, Step};
use sub_search::SubSearches;

use crate::{Commit, Error};

/// How many of the likeliest suspects are named.
const MOST_LIKELY: usize = 5;

/// A whole search, on a history of the type `H`.
///
/// 1. Make it with [`new`](Self::new), and [`record`](Self::record) what is known already.
/// 2. Call [`poll`](Self::poll), and do what the [`Step`] says, until it is `Done`.
/// 3. To run tests side by side, pass `poll` those that are running, and cancel those that it no
///    longer [`needs`](Self::needs).
/// 4. Read [`progress`](Self::progress) and [`conclusion`](Self::conclusion) at any time.
pub struct Engine<H: History> {
    settings: Settings<H::Id>,
    /// The commit of each entry in the log.
    ids: Vec<H::Id>,
    log: Log,
    loaded: Option<Loaded<H>>,
    /// The history was read without a boundary, so there is no more to ask for.
    has_whole_history: bool,
    next: Option<Next>,
}

/// All that goes by the numbers of one history, and is dropped with it.
struct Loaded<H> {
    history: H,
    dag: Dag,
    settings: Settings<Commit>,
    known: Known,
    searches: SubSearches,
}

impl<H: History> Engine<H> {
    /// An engine that has no history yet.
    pub fn new(settings: Settings<H::Id>) -> Self {
        let (ids, log) = Default::default();
        Self { settings, ids, log, loaded: None, has_whole_history: false, next: None }
    }

    /// Adds an observation, whether or not it was asked for.
    pub fn record(&mut self, record: Record<H::Id>) {
        let Record { commit: id, observation, source, build } = record;
        let commit = self.number_of(&id).unwrap_or(Commit::MAX);
        let seen = Seen::new(observation, self.settings.goal);
        let entry = Entry { commit, seen, source, build };
        let loaded = self.loaded.as_mut().filter(|_| self.log.last(commit).is_none());
        let still_holds = loaded.zip(self.next.as_mut()).is_some_and(|(loaded, next)| {
            next.take_plain_answer(&loaded.settings, &loaded.dag, &mut loaded.searches, &entry)
        });
        self.next.take_if(|_| !still_holds);
        self.log.push(entry);
        self.ids.push(id);
    }

    /// Forgets every observation. Record them again when a later run has changed how the host
    /// reads the earlier ones. What has not changed is not worked out twice.
    pub fn clear_records(&mut self) {
        (self.ids, self.log, self.next) = Default::default();
    }

    /// The commits that must be read before the search can go on, if there are any.
    pub fn missing_history(&self) -> Option<Range<H::Id>> {
        let is_enough = |loaded: &Loaded<H>| {
            self.has_whole_history
                || !self.settings.has_begun()
                || !phases::range::is_outgrown(&loaded.settings, &loaded.dag, &self.log)
        };
        match &self.loaded {
            Some(loaded) if is_enough(loaded) => None,
            loaded => {
                Some(phases::range::of(&self.settings, &self.ids, &self.log, loaded.is_some()))
            }
        }
    }

    /// Replaces the history. Commits that it lacks are left out of the search.
    ///
    /// # Errors
    ///
    /// [`Error::Cycle`], [`Error::GraphTooLarge`], or [`Error::UnknownCommit`] for a parent that is
    /// not in the graph. They name commits by their numbers in `history`.
    pub fn set_history(&mut self, history: H) -> Result<(), Error> {
        let dag = Dag::new(&history, self.settings.first_parent)?;
        let settings = self.settings.filter_map(|id| history.number_of(id));
        for (entry, id) in self.log.take().into_iter().zip(&self.ids) {
            self.log.push(Entry { commit: history.number_of(id).unwrap_or(Commit::MAX), ..entry });
        }
        let has_boundary = dag.newest_first().any(|commit| dag.is_unread(commit));
        self.has_whole_history = self.loaded.is_some() || !has_boundary;
        let (known, searches) = Default::default();
        (self.loaded, self.next) = (Some(Loaded { history, dag, settings, known, searches }), None);
        Ok(())
    }

    /// The history that was last set.
    pub fn history(&self) -> Option<&H> {
        self.loaded.as_ref().map(|loaded| &loaded.history)
    }

    /// Answers [`Step::NeedWeights`], with a factor for each suspect in turn. 1 is average.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidWeight`], here or from the next [`poll`](Self::poll).
    pub fn set_weights(&mut self, factors: &[f32]) -> Result<(), Error> {
        let (Some(loaded), Some(next)) = (&mut self.loaded, &mut self.next) else { return Ok(()) };
        let Some(Lookup::Prior { key, .. }) = &next.agenda.lookup else {
            return next.weigh(&mut loaded.searches, &loaded.settings.weights, factors);
        };
        loaded.known.priors.insert(key.clone(), factors.into());
        self.next = None;
        Ok(())
    }

    /// Answers [`Step::NeedFacts`].
    pub fn set_facts(&mut self, commit: &H::Id, facts: &Facts<H::Id>) {
        let Facts { is_cut_off, changes_only_docs, adds_missing_name, .. } = *facts;
        let reverted_by = self.numbers_of(&facts.reverted_by);
        if let Some((commit, loaded)) = self.number_of(commit).zip(self.loaded.as_mut()) {
            loaded.known.facts.insert(
                commit,
                Facts { is_cut_off, changes_only_docs, adds_missing_name, reverted_by },
            );
        }
        self.next = None;
    }

    /// Answers [`Step::NeedReleases`], with the commits that have a tag.
    pub fn set_releases(&mut self, releases: &[H::Id]) {
        let releases = self.numbers_of(releases);
        if let Some(loaded) = &mut self.loaded {
            loaded.known.releases = Some(releases);
        }
        self.next = None;
    }

    /// What to do next, with `room` for that many trials beside those that are `running`.
    ///
    /// # Errors
    ///
    /// Those of the searches that it drives, such as [`Error::InvalidConfidence`], or
    /// [`Error::Contradiction`] for a commit that is both a tip and an end.
    pub fn poll(&mut self, running: &[Trial<H::Id>], room: usize) -> Result<Step<H::Id>, Error> {
        if let Some(range) = self.missing_history() {
            return Ok(Step::NeedHistory(range));
        }
        let running = self.numbers_of(running.iter().map(|trial| &trial.commit));
        let Some((loaded, next)) = self.decided() else { return Ok(Step::Test(Vec::new())) };
        let (names, searches) = (Names::new(&loaded.history), &mut loaded.searches);
        let weighing = match (next.agenda.error, &next.agenda.lookup) {
            (Some(error), _) => return Err(error),
            (_, Some(Lookup::Facts(commit))) => return names.id(*commit).map(Step::NeedFacts),
            (_, Some(Lookup::Releases)) => return Ok(Step::NeedReleases),
            (_, Some(Lookup::Prior { tip, suspects, .. })) => Some((*tip, suspects.clone())),
            _ if loaded.settings.asks_for_weights => next.unweighed(searches),
            _ => None,
        };
        if let Some((tip, suspects)) = weighing {
            return Ok(Step::NeedWeights {
                tip: names.id(tip)?,
                suspects: names.pairs(&suspects)?,
            });
        } else if next.pending_tips == 0 {
            return self.conclusion().map(Step::Done);
        }
        let trial = |(commit, is_fresh)| {
            Ok(Trial { commit: names.id(commit)?, edits: loaded.settings.edits.clone(), is_fresh })
        };
        let commits = next.commits(&loaded.dag, searches, &running, room);
        commits.into_iter().map(trial).collect::<Result<_, _>>().map(Step::Test)
    }

    /// Whether the result of a running trial would still help. If not, it can be cancelled.
    pub fn needs(&mut self, trial: &Trial<H::Id>) -> bool {
        let Some(commit) = self.number_of(&trial.commit) else { return false };
        self.decided().is_some_and(|(loaded, next)| next.needs(&mut loaded.searches, commit))
    }

    /// A trial that should pass, to see whether a command that looks broken can run at all.
    pub fn control(&mut self) -> Option<Trial<H::Id>> {
        let (loaded, next) = self.decided()?;
        let settings = &loaded.settings;
        let passing = if settings.goal == Goal::Fix { &settings.tips } else { &settings.ends };
        let commit = passing.first().copied().or_else(|| next.after_tips(&mut loaded.searches))?;
        let commit = loaded.history.id_of(commit)?.clone();
        Some(Trial { commit, edits: settings.edits.clone(), is_fresh: false })
    }

    /// How much is left. Call it after [`poll`](Self::poll) has given trials.
    pub fn progress(&mut self) -> Progress<H::Id> {
        let Some((loaded, next)) = self.decided() else {
            return Progress { suspects: None, tips: 0, tests: 0, likeliest: Vec::new() };
        };
        let Progress { suspects, tips, tests, likeliest } = next.progress(&mut loaded.searches);
        let likeliest = Names::new(&loaded.history).pairs(&likeliest).unwrap_or_default();
        Progress { suspects, tips, tests, likeliest }
    }

    /// Where the search stands, even if it is not over. It is empty until there is a history.
    ///
    /// # Errors
    ///
    /// As for [`poll`](Self::poll).
    pub fn conclusion(&mut self) -> Result<Conclusion<H::Id>, Error> {
        let Some(loaded) = &mut self.loaded else {
            let (explanations, skipped_branches, has_contradiction, probabilities) =
                Default::default();
            return Ok(Conclusion {
                explanations,
                skipped_branches,
                has_contradiction,
                probabilities,
            });
        };
        let (next, conclusion) = loaded.decide(&self.log, true);
        let error = self.next.insert(next).agenda.error;
        error.map_or_else(|| Names::new(&loaded.history).conclusion(&conclusion), Err)
    }

    fn decided(&mut self) -> Option<(&mut Loaded<H>, &mut Next)> {
        let loaded = self.loaded.as_mut()?;
        let next = self.next.get_or_insert_with(|| loaded.decide(&self.log, false).0);
        Some((loaded, next))
    }

    fn number_of(&self, id: &H::Id) -> Option<Commit> {
        self.history()?.number_of(id)
    }

    fn numbers_of<'a>(&'a self, ids: impl IntoIterator<Item = &'a H::Id>) -> Vec<Commit> {
        ids.into_iter().filter_map(|id| self.number_of(id)).collect()
    }
}

impl<H> Loaded<H> {
    fn decide(&mut self, log: &Log, is_for_report: bool) -> (Next, Conclusion<Commit>) {
        let Self { dag, settings, known, searches, .. } = self;
        searches.begin();
        let (agenda, walks) = Default::default();
        let mut cx = Context { settings, dag, log, known, searches, agenda, is_for_report, walks };
        let conclusion = phases::decide(&mut cx);
        let is_pending = |one: &&Explanation<Commit>| matches!(one.ending, Ending::Pending(_));
        let pending_tips = conclusion.explanations.iter().filter(is_pending).count();
        (Next { agenda: cx.agenda, pending_tips, weighed: None }, conclusion)
    }
}

impl<H: History> fmt::Debug for Engine<H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine").field("records", &self.ids.len()).finish_non_exhaustive()
    }
}
