//! The flaky search whose runs are written in a file.

use std::collections::{BTreeMap, HashMap, VecDeque};

use rpa_core::{Commit, FlakyOptions, FlakyStep, OwnedFlakySearch, Verdict};

use super::belief;
use crate::model::error::{Result, from_core};
use crate::model::history::History;
use crate::model::outcome::{Likely, Outcome, Query};

pub struct Question<'a> {
    pub options: FlakyOptions,
    pub confidence: f64,
    pub tips: &'a [Commit],
    pub given: &'a [(Commit, Verdict)],
    pub weights: &'a BTreeMap<Commit, f32>,
}

/// Each look-up takes a commit's next run. The first time one is lacking, all the others are taken.
pub fn search(
    history: History,
    question: &Question<'_>,
    runs: &[(Commit, Verdict)],
) -> Result<Outcome> {
    let mut unused: HashMap<Commit, VecDeque<usize>> = HashMap::new();
    runs.iter()
        .enumerate()
        .for_each(|(index, &(commit, _))| unused.entry(commit).or_default().push_back(index));
    let (mut outcome, mut used) = (Outcome::new(history, vec![]), vec![]);
    for &tip in question.tips {
        let mut core = OwnedFlakySearch::new(&outcome.history.graph, tip, question.options)
            .map_err(from_core)?;
        // An end that descends from this tip says nothing of it.
        question
            .given
            .iter()
            .filter(|(_, verdict)| *verdict == Verdict::Good)
            .for_each(|&(end, _)| _ = core.add_good(end));
        question
            .weights
            .iter()
            .try_for_each(|(&commit, &weight)| core.set_weight(commit, weight))
            .map_err(from_core)?;
        let mut recorded = 0;
        let next = loop {
            for &(commit, verdict) in used[recorded..].iter().map(|&index: &usize| &runs[index]) {
                core.record(commit, verdict).map_err(from_core)?;
            }
            recorded = used.len();
            let FlakyStep::Query(commit) = core.next_step() else { break None };
            match unused.get_mut(&commit).and_then(VecDeque::pop_front) {
                Some(index) => used.push(index),
                None if recorded == runs.len() => break Some(commit),
                None => {
                    used.extend(unused.drain().flat_map(|(_, rest)| rest));
                    used[recorded..].sort_unstable();
                }
            }
        };
        if outcome.next.is_empty() {
            outcome.next.extend(next);
            outcome.belief = core.suspects().collect();
            let ranked = belief::ranked(&mut core).into_iter().filter(|_| next.is_some());
            outcome.likeliest =
                ranked.map(|(commit, share)| Likely { commit, share, reason: None }).collect();
        }
        outcome
            .endings
            .push((tip, belief::ending(&outcome.history, &mut core, question.confidence)));
    }
    outcome.queries =
        used.into_iter().map(|index| Query::new(runs[index].0, runs[index].1)).collect();
    Ok(outcome)
}
