//! What a phase may read, and how it asks for what it lacks.

use alloc::rc::Rc;
use alloc::sync::Arc;
use alloc::vec::Vec;

use hashbrown::HashMap;

use super::dag::{Dag, Set};
use super::log::Log;
use super::sub_search::{Open, SubSearches};
use super::{Facts, Settings, Symptom};
use crate::{Commit, Error};

/// Bounds the memory that remembered walks take.
const MOST_WALKS: usize = 256;

/// A phase cannot go on until what it put on the agenda is done. It may say which suspects are left.
#[derive(Default)]
pub struct Waiting(pub Option<Arc<[Commit]>>);

pub type Flow<T> = Result<T, Waiting>;

/// What the host has looked up for the engine.
#[derive(Default)]
pub struct Known {
    pub facts: HashMap<Commit, Facts<Commit>>,
    pub releases: Option<Vec<Commit>>,
    /// The factors of the suspects that flaky searches start from.
    pub priors: HashMap<PriorKey, Vec<f32>>,
}

/// A flaky search's newest suspect and its ends, and the failure that weighs its suspects.
pub type PriorKey = (Commit, Vec<Commit>, Vec<Symptom>);

/// A question that the host answers without a test.
pub enum Lookup {
    Facts(Commit),
    Releases,
    Prior { tip: Commit, key: PriorKey, suspects: Vec<(Commit, f32)> },
}

/// All that the phases wait for. The fields are in the order in which they are served.
#[derive(Default)]
pub struct Agenda {
    pub error: Option<Error>,
    pub lookup: Option<Lookup>,
    /// The tips that have yet to be tested.
    pub tips: Vec<Commit>,
    /// Other single commits to test, each with whether it needs a fresh build.
    pub runs: Vec<(Commit, bool)>,
    /// The first sub-search that needs a test.
    pub open: Option<Open>,
}

pub struct Context<'a> {
    pub settings: &'a Settings<Commit>,
    pub dag: &'a Dag,
    pub log: &'a Log,
    pub known: &'a Known,
    pub searches: &'a mut SubSearches,
    pub agenda: Agenda,
    /// A person will read the result, so it is worth listing the suspects of pending tips.
    pub is_for_report: bool,
    /// By commit, and whether the walk went to its ancestors.
    pub walks: HashMap<(Commit, bool), Rc<Set>>,
}

impl<'a> Context<'a> {
    /// `commit` and its ancestors.
    pub fn ancestors(&mut self, commit: Commit) -> Rc<Set> {
        self.walk(commit, true)
    }

    /// `commit` and its descendants.
    pub fn descendants(&mut self, commit: Commit) -> Rc<Set> {
        self.walk(commit, false)
    }

    fn walk(&mut self, commit: Commit, goes_back: bool) -> Rc<Set> {
        if self.walks.len() > MOST_WALKS {
            self.walks.clear();
        }
        let dag = self.dag;
        let walk = || if goes_back { dag.ancestors([commit]) } else { dag.descendants([commit]) };
        self.walks.entry((commit, goes_back)).or_insert_with(|| Rc::new(walk())).clone()
    }

    /// Asks for one more run of `commit`.
    pub fn run(&mut self, commit: Commit, is_fresh: bool) -> Waiting {
        if self.agenda.runs.iter().all(|&(other, _)| other != commit) {
            self.agenda.runs.push((commit, is_fresh));
        }
        Waiting::default()
    }

    /// Waits until the test has been run on each of `commits`.
    pub fn require_runs(&mut self, commits: impl IntoIterator<Item = Commit>) -> Flow<()> {
        let log = self.log;
        let untested = commits.into_iter().filter(|&commit| !log.has_run(commit));
        untested.map(|commit| self.run(commit, false)).last().map_or(Ok(()), Err)
    }

    pub fn look_up(&mut self, lookup: Lookup) -> Waiting {
        self.agenda.lookup.get_or_insert(lookup);
        Waiting::default()
    }

    /// None if the host has no facts to give.
    pub fn facts(&mut self, commit: Commit) -> Flow<Option<&'a Facts<Commit>>> {
        match self.known.facts.get(&commit) {
            None if self.settings.asks_for_facts => Err(self.look_up(Lookup::Facts(commit))),
            facts => Ok(facts),
        }
    }

    pub fn releases(&mut self) -> Flow<&'a [Commit]> {
        match &self.known.releases {
            None if self.settings.asks_for_facts => Err(self.look_up(Lookup::Releases)),
            releases => Ok(releases.as_deref().unwrap_or_default()),
        }
    }

    /// Stops the phase, and has the engine return the error.
    pub fn or_fail<T>(&mut self, result: Result<T, Error>) -> Flow<T> {
        result.map_err(|error| {
            self.agenda.error.get_or_insert(error);
            Waiting::default()
        })
    }
}
