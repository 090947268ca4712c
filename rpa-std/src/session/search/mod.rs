//! Where the stored search stands: its journal, replayed on the repository's history.
//!
//! It is replayed from the start after every verdict, so a resumed search is where a live one
//! would be. A search is made of legs, each a search of the core's; the first open one is asked.

mod fix;
mod flaky;
mod runs;
mod stages;
mod steady;

use rpa_core::{Commit, Options, OwnedFlakySearch, OwnedSearch};

use super::weights::Weigher;
use super::{Session, range};
use crate::model::entry::TestResult;
use crate::model::error::{Result, from_core};
use crate::model::event::Left;
use crate::model::history::History;
use crate::model::outcome::{Ending, Likely, Outcome};
use crate::store::Journal;

pub struct Search {
    pub history: History,
    state: State,
    weigher: Weigher,
    /// Whether a test command is there to answer.
    is_live: bool,
}

/// What a replay comes to.
#[derive(Default)]
struct State {
    endings: Vec<(Commit, Ending)>,
    /// Commits to test before anything else is chosen: tips, and merge bases.
    first: Vec<Commit>,
    open: Option<Leg>,
    likeliest: Vec<Likely>,
    /// Each suspect's probability, in a flaky search.
    belief: Vec<(Commit, f64)>,
    remarks: Vec<String>,
}

enum Leg {
    Steady(OwnedSearch),
    Flaky(OwnedFlakySearch),
}

/// What a replay reads.
#[derive(Clone, Copy)]
struct Input<'a> {
    session: &'a Session<'a>,
    history: &'a History,
    journal: &'a Journal,
    is_live: bool,
}

impl Input<'_> {
    fn ids<'n>(self, names: impl IntoIterator<Item = &'n str>) -> Vec<Commit> {
        names.into_iter().filter_map(|name| self.history.id(name)).collect()
    }

    /// The tips that the user named, and the branches that may be tips.
    fn tips_and_candidates(self) -> (Vec<Commit>, Vec<Commit>) {
        let plan = &self.journal.plan;
        (
            self.ids(self.journal.ends(plan.new_and_old().0)),
            self.ids(plan.candidates.iter().map(|id| id.as_str())),
        )
    }
}

impl Search {
    pub fn new(
        session: &Session<'_>,
        history: History,
        journal: &Journal,
        is_live: bool,
    ) -> Result<Self> {
        Self { history, state: State::default(), weigher: Weigher::default(), is_live }
            .update(session, journal)
    }

    /// Takes in what was added to `journal`.
    pub fn update(self, session: &Session<'_>, journal: &Journal) -> Result<Self> {
        let Self { history, mut weigher, is_live, .. } = self;
        let history = range::widen(session, journal, history)?;
        let input = Input { session, history: &history, journal, is_live };
        let state = match journal.plan.confidence {
            _ if !journal.has_begun() => {
                let pending = input
                    .tips_and_candidates()
                    .0
                    .into_iter()
                    .map(|tip| (tip, Ending::Pending(None)));
                State { endings: pending.collect(), ..State::default() }
            }
            Some(confidence) => flaky::replay(input, confidence, &mut weigher)?,
            None => stages::replay(input, &mut weigher)?,
        };
        Ok(Self { history, state, weigher, is_live })
    }

    /// Up to `room` commits that are best tested beside those `running`.
    pub fn queries(&mut self, running: &[Commit], room: usize) -> Result<Vec<Commit>> {
        let mut batch = vec![0; room.min(self.history.commits().len().max(MOST_REPEATS))];
        Ok(match &mut self.state.open {
            _ if !self.state.first.is_empty() => {
                let mut core =
                    OwnedSearch::new(&self.history.graph, Options::new()).map_err(from_core)?;
                self.state
                    .first
                    .iter()
                    .try_for_each(|&commit| core.add_candidate(commit))
                    .map_err(from_core)?;
                core.queries(running, &mut batch).to_vec()
            }
            Some(Leg::Steady(core)) => core.queries(running, &mut batch).to_vec(),
            Some(Leg::Flaky(core)) => core.queries(running, &mut batch).to_vec(),
            None => vec![],
        })
    }

    /// Whether a verdict on `commit` would still help.
    pub fn needs(&mut self, commit: Commit) -> bool {
        self.state.first.contains(&commit)
            || match &mut self.state.open {
                Some(Leg::Steady(core)) => core.needs(commit),
                Some(Leg::Flaky(_)) => true,
                None => false,
            }
    }

    pub fn left(&mut self) -> Left {
        let tips = self
            .state
            .endings
            .iter()
            .filter(|(_, ending)| matches!(ending, Ending::Pending(_)))
            .count();
        let mut left = Left {
            suspects: None,
            tips,
            tests: self.state.first.len(),
            time: None,
            likeliest: None,
        };
        match &mut self.state.open {
            Some(Leg::Steady(core)) => {
                let progress = core.progress();
                left.suspects = progress.tip().map(|_| progress.suspects() as usize);
                left.tests += progress.tests_left() as usize;
            }
            Some(Leg::Flaky(core)) => {
                let likeliest = self.state.likeliest.first();
                left.likeliest =
                    likeliest.map(|one| (self.history.name(one.commit).into(), one.share));
                left.suspects = Some(flaky::plausible(&self.state.belief, 0.95).len());
                left.tests += core.finding().runs_left() as usize;
            }
            None => {}
        }
        left
    }

    /// Empty until the tips have been tested, as their failure changes it.
    pub fn likeliest(&self) -> &[Likely] {
        if self.state.first.is_empty() { &self.state.likeliest } else { &[] }
    }

    /// Where the test should pass: on an end that the user named, or perhaps on the next query.
    pub fn control(&mut self, journal: &Journal) -> Option<Commit> {
        let end = journal.ends(TestResult::Good).into_iter().find_map(|name| self.history.id(name));
        match &mut self.state.open {
            Some(Leg::Steady(core)) if end.is_none() && !self.state.first.is_empty() => {
                core.queries(&[], &mut [0]).first().copied()
            }
            _ => end,
        }
    }

    /// With up to `most` commits to test next.
    pub fn into_outcome(mut self, most: usize) -> Result<Outcome> {
        let (next, left) = (self.queries(&[], most)?, self.left());
        let State { endings, likeliest, belief, remarks, .. } = self.state;
        let tests_left = (!next.is_empty()).then_some(left.tests);
        Ok(Outcome {
            next,
            tests_left,
            likeliest,
            belief,
            remarks,
            ..Outcome::new(self.history, endings)
        })
    }
}

/// A flaky search may run one commit many times at once.
const MOST_REPEATS: usize = 256;
