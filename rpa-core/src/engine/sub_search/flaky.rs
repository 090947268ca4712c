//! One [`FlakySearch`](crate::FlakySearch), fed with runs as a phase counts them.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::{MOST_KEPT, Open};
use crate::engine::context::{Context, Flow, Lookup, Waiting};
use crate::engine::dag::Set;
use crate::engine::{Belief, Goal, MOST_LIKELY, Mode, Symptom};
use crate::{
    Commit, Error, FlakyOptions, FlakyStatus, FlakyStep, OwnedFlakySearch, Strategy, Verdict,
};

/// One run, in the search's own terms.
#[derive(Clone, Copy, PartialEq)]
pub struct Run {
    pub commit: Commit,
    pub verdict: Verdict,
    pub value: Option<f64>,
}

/// All that a sub-search knows before its first run.
#[derive(Clone, PartialEq)]
pub struct Start {
    /// The newest suspect.
    pub from: Commit,
    /// The tip whose failure weighs the suspects, and that failure.
    pub weighed_for: (Commit, Vec<Symptom>),
    pub ends: Vec<Commit>,
    /// The only commits that may be suspects, if not all may.
    pub within: Option<Set>,
    /// Runs that may be of another test. They say where to look, and no finding rests on them.
    pub hints: Vec<Run>,
    /// How sure it must be to stop.
    pub confidence: f64,
    /// How many runs it takes in before it may stop.
    pub known: usize,
}

/// What is left of a sub-search that takes no more runs.
pub struct Stopped {
    start: Start,
    runs: Vec<Run>,
    belief: Belief<Commit>,
}

pub struct SubSearch {
    start: Start,
    runs: Vec<Run>,
    pub core: OwnedFlakySearch,
}

impl SubSearch {
    /// The one that starts from `start` and has had `runs`.
    pub fn replay(cx: &mut Context<'_>, start: &Start, runs: &[Run]) -> Flow<Self> {
        let mut search = Self::kept_or_new(cx, start, runs)?;
        search.catch_up(runs, cx.settings.goal);
        Ok(search)
    }

    /// Gives a search its `runs` one by one, until it is over or has had `most`. Returns how it
    /// stood then, and how many it had. If the runs end first, it waits for the next.
    pub fn go_until(
        cx: &mut Context<'_>,
        start: &Start,
        runs: &[Run],
        most: usize,
    ) -> Flow<(Belief<Commit>, usize)> {
        let fits = |kept: &Stopped| kept.start == *start && runs.starts_with(&kept.runs);
        let stopped = match cx.searches.stopped.take(fits) {
            Some(stopped) => stopped,
            None => {
                let mut search = Self::kept_or_new(cx, start, runs)?;
                search.catch_up(runs.get(..start.known).unwrap_or(runs), cx.settings.goal);
                while search.runs.len() < most
                    && matches!(search.core.next_step(), FlakyStep::Query(_))
                {
                    let Some(more) = runs.get(..=search.runs.len()) else {
                        return search.finish(cx).map(|belief| (belief, runs.len()));
                    };
                    search.catch_up(more, cx.settings.goal);
                }
                Stopped { belief: search.belief(cx), start: search.start, runs: search.runs }
            }
        };
        let result = (stopped.belief.clone(), stopped.runs.len());
        cx.searches.stopped.keep(stopped);
        Ok(result)
    }

    fn kept_or_new(cx: &mut Context<'_>, start: &Start, runs: &[Run]) -> Flow<Self> {
        let fits = |kept: &Self| kept.start == *start && runs.starts_with(&kept.runs);
        match cx.searches.flaky.take(fits) {
            Some(search) => Ok(search),
            None => Ok(Self { start: start.clone(), runs: Vec::new(), core: begin(cx, start)? }),
        }
    }

    fn catch_up(&mut self, runs: &[Run], goal: Goal) {
        let new = runs.get(self.runs.len()..).unwrap_or_default();
        record(&mut self.core, new, goal);
        self.runs.extend(new);
    }

    fn suspects(&mut self, cx: &Context<'_>) -> Arc<[Commit]> {
        plausible(&mut self.core, confidence(cx.settings.mode)).into()
    }

    fn belief(&mut self, cx: &Context<'_>) -> Belief<Commit> {
        let found = self.core.finding();
        Belief {
            status: found.status(),
            likeliest: found.likeliest(),
            confidence: found.confidence(),
            before: found.before(),
            after: found.after(),
            ranked: ranked(&mut self.core),
            suspects: match found.status() {
                FlakyStatus::Ambiguous | FlakyStatus::Undecided => self.suspects(cx),
                _ => Default::default(),
            },
            distance: cx.dag.distance(found.likeliest(), found.tip()),
            failing_parent: None,
            first_failure: None,
        }
    }

    /// Its finding. If it has none yet, it waits for the next run.
    pub fn finish(mut self, cx: &mut Context<'_>) -> Flow<Belief<Commit>> {
        let result = match self.core.next_step() {
            FlakyStep::Query(_) => Err(Waiting(cx.is_for_report.then(|| self.suspects(cx)))),
            FlakyStep::Found(_) => Ok(self.belief(cx)),
        };
        // The last one that is kept gives the probabilities that are reported.
        if cx.agenda.open.is_none() {
            let kept = &mut cx.searches.flaky;
            kept.current.truncate(MOST_KEPT - 1);
            let place = kept.keep(self);
            cx.agenda.open = result.is_err().then_some(Open::Flaky(place));
        }
        result
    }
}

pub fn confidence(mode: Mode) -> f64 {
    match mode {
        Mode::Flaky { confidence } | Mode::Measure { confidence } => confidence,
        Mode::Steady => FlakyOptions::DEFAULT_CONFIDENCE,
    }
}

/// The prior must not depend on the runs, so it is settled before any is recorded.
fn begin(cx: &mut Context<'_>, start: &Start) -> Flow<OwnedFlakySearch> {
    let settings = cx.settings;
    let is_measuring = matches!(settings.mode, Mode::Measure { .. });
    let options = FlakyOptions::new()
        .confidence(start.confidence)
        .prefer_young(settings.options.strategy != Strategy::Even)
        .find_fix(settings.goal == Goal::Fix)
        .measure(if is_measuring { 2 * FlakyOptions::DEFAULT_MAX_RUNS } else { 0 })
        .max_skips(settings.options.max_skips);
    let core = weighed(cx, start, options, &settings.weights);
    let mut core = cx.or_fail(core)?;
    if settings.asks_for_weights {
        let suspects: Vec<_> = core.suspects().map(|(one, share)| (one, share as f32)).collect();
        let (tip, key) =
            (start.weighed_for.0, (start.from, start.ends.clone(), start.weighed_for.1.clone()));
        let Some(factors) = cx.known.priors.get(&key) else {
            return Err(cx.look_up(Lookup::Prior { tip, key, suspects }));
        };
        let mut weights = crate::engine::next::multiplied(&settings.weights, &suspects, factors);
        cx.or_fail(weights.try_for_each(|(commit, weight)| core.set_weight(commit, weight)))?;
    }
    if start.hints.is_empty() {
        return Ok(core);
    }
    record(&mut core, &start.hints, settings.goal);
    let steered: Vec<_> = core.suspects().map(|(commit, share)| (commit, share as f32)).collect();
    let core = weighed(cx, start, options.prefer_young(false), &steered);
    cx.or_fail(core)
}

fn weighed(
    cx: &Context<'_>,
    start: &Start,
    options: FlakyOptions,
    weights: &[(Commit, f32)],
) -> Result<OwnedFlakySearch, Error> {
    let graph = cx.dag.within(start.within.as_ref());
    let mut core = OwnedFlakySearch::new(&graph, start.from, options)?;
    // An end that descends from this tip says nothing of it.
    start.ends.iter().for_each(|&end| _ = core.add_good(end));
    weights.iter().try_for_each(|&(commit, weight)| core.set_weight(commit, weight))?;
    Ok(core)
}

/// What is of the wrong kind, as a pass among numbers, or comes after the limit, is left out.
fn record(core: &mut OwnedFlakySearch, runs: &[Run], goal: Goal) {
    for &Run { commit, verdict, value } in runs {
        // The core models a rate of failure, so it takes passes and failures as they were.
        let _ = match (value, verdict, goal) {
            (Some(value), ..) => core.record_value(commit, value),
            (None, Verdict::Good, Goal::Fix) => core.record(commit, Verdict::Bad),
            (None, Verdict::Bad, Goal::Fix) => core.record(commit, Verdict::Good),
            (None, ..) => core.record(commit, verdict),
        };
    }
}

/// The likeliest suspects, in order.
pub fn ranked(core: &mut OwnedFlakySearch) -> Vec<(Commit, f64)> {
    let commits = core.likeliest(&mut [0; MOST_LIKELY]).to_vec();
    commits.into_iter().map(|commit| (commit, core.probability(commit))).collect()
}

/// The fewest suspects that hold this share of the suspects' probability, newest first.
pub fn plausible(core: &mut OwnedFlakySearch, share: f64) -> Vec<Commit> {
    let mut suspects: Vec<(usize, (Commit, f64))> = core.suspects().enumerate().collect();
    let mut wanted = share * suspects.iter().map(|(_, (_, its))| its).sum::<f64>();
    suspects.sort_by(|(_, one), (_, other)| other.1.total_cmp(&one.1));
    suspects.retain(|(_, (_, probability))| {
        let is_needed = wanted > 0.0;
        wanted -= probability;
        is_needed
    });
    suspects.sort_unstable_by_key(|&(place, _)| place);
    suspects.into_iter().map(|(_, (commit, _))| commit).collect()
}
