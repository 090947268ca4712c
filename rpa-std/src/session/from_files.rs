//! The search whose graph and answers are files.

use std::path::Path;

use rpa_core::{Commit, Graph, OwnedSearch, Verdict};

use super::replay::Replay;
use super::{belief, flaky_files};
use crate::files::answers::{self, Answers};
use crate::files::graph::{self, GraphFile};
use crate::files::lines::Source;
use crate::files::{Format, weights};
use crate::model::error::{Error, Result, from_core};
use crate::model::event::Events;
use crate::model::history::{History, is_hash};
use crate::model::outcome::Outcome;
use crate::model::request::{Request, require_weighted};
use crate::model::text::{quoted, some_of};

pub fn search(
    graph: &Path,
    format: Option<Format>,
    answers: &Path,
    request: &Request,
    events: Events<'_>,
) -> Result<Outcome> {
    let (graph, answers) = (Source(graph), Source(answers));
    let weights = request.weights.as_deref().map(Source);
    if [graph, answers].into_iter().chain(weights).filter(|source| source.is_stdin()).count() > 1 {
        return Err(Error::input("only one file can come from standard input"));
    }
    if weights.is_some() {
        require_weighted(request.strategy.unwrap_or_default(), "--weights")?;
    }

    let confidence = request.confidence(request.flaky)?;
    let rules = answers::Rules { repeats: request.flaky, strangers: false };

    let mut file = GraphFile::default();
    file.read(graph, format.unwrap_or(Format::Edges), events)?;
    if format == Some(Format::Parents) {
        file.order_rows()?;
    }
    let explain =
        |error: Error| if file.looks_like_answers { graph::swapped(graph) } else { error };
    let (search, read) = std::thread::scope(|scope| {
        let search = scope.spawn(|| OwnedSearch::new(&file.history.graph, request.options()));
        let read = answers::read(answers, &file.history, rules, events);
        (search.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), read)
    });
    let mut search = search.map_err(|error| match error {
        rpa_core::Error::Cycle { commit, .. } => explain(file.cycle_error(graph, commit)),
        error => from_core(error),
    })?;
    let read = read.map_err(explain)?;
    if file.looks_like_answers && read.verdicts.iter().all(Option::is_none) {
        return Err(graph::swapped(graph));
    }
    let history = std::mem::take(&mut file).history;

    let given = given_verdicts(request, &history, answers, &read)?;
    let leaves = history.leaves();
    let verdict_of = |commit: Commit| {
        given
            .iter()
            .find(|&&(given, _)| given == commit)
            .map(|&(_, verdict)| verdict)
            .or(read.verdicts[commit as usize])
    };
    let tips: Vec<Commit> = match request.bad.is_empty() {
        true => leaves
            .iter()
            .copied()
            .filter(|&leaf| {
                read.verdicts[leaf as usize] == Some(Verdict::Bad)
                    || read.all.contains(&(leaf, Verdict::Bad))
            })
            .collect(),
        false => given
            .iter()
            .filter(|&&(_, verdict)| verdict == Verdict::Bad)
            .map(|&(tip, _)| tip)
            .collect(),
    };
    if format.is_none() && looks_backwards(&history, &leaves, verdict_of) {
        return Err(Error::input(format!(
            "{} looks as if it lists each commit before its parent",
            graph.name()
        ))
        .hint(graph::PARENTS_HINT)
        .hint("If it does hold PARENT CHILD edges, add --format edges."));
    }
    if tips.is_empty() && leaves.iter().all(|&leaf| verdict_of(leaf).is_none()) {
        let names = some_of(leaves.iter().map(|&leaf| history.short(leaf)), 5);
        return Err(Error::input(format!(
            "{} has no verdict on any leaf of the graph: {names}",
            answers.name()
        ))
        .hint("Add one, or name a failing commit with --bad."));
    }

    let weights = weights
        .map(|source| weights::read(source, &history, events))
        .transpose()?
        .unwrap_or_default();
    let advice = format!("Add its verdict to {} and run this again.", answers.name());
    if let Some(confidence) = confidence {
        let options = belief::options(
            request.strategy.unwrap_or_default(),
            request.max_skips,
            confidence,
            false,
        );
        let question = flaky_files::Question {
            options,
            confidence,
            tips: &tips,
            given: &given,
            weights: &weights,
        };
        let outcome = flaky_files::search(history, &question, &read.all)?;
        return Ok(Outcome { given, verdicts: read.verdicts, advice, ..outcome });
    }
    weights
        .into_iter()
        .try_for_each(|(commit, weight)| search.set_weight(commit, weight))
        .map_err(from_core)?;
    tips.iter().try_for_each(|&tip| search.add_tip(tip)).map_err(from_core)?;
    given
        .iter()
        .try_for_each(|&(commit, verdict)| search.mark(commit, verdict))
        .map_err(from_core)?;
    let mut replay = Replay::new(search, read.verdicts);
    let next = replay.advance()?;

    let mut outcome = Outcome::new(history, replay.endings_for(&tips));
    outcome.given = given;
    outcome.queries = replay.queries;
    outcome.verdicts = replay.verdicts;
    outcome.next.extend(next);
    outcome.advice = advice;
    Ok(outcome)
}

/// The commits of `--bad` and `--good`, checked against each other and the file.
fn given_verdicts(
    request: &Request,
    history: &History,
    source: Source<'_>,
    answers: &Answers,
) -> Result<Vec<(Commit, Verdict)>> {
    let mut given = vec![];
    for (names, verdict, opposite) in
        [(&request.bad, Verdict::Bad, Verdict::Good), (&request.good, Verdict::Good, Verdict::Bad)]
    {
        for name in names {
            let commit =
                history.find(name).map_err(|why| Error::input(format!("--{verdict}: {why}")))?;
            if !request.flaky && answers.verdicts[commit as usize] == Some(opposite) {
                let message =
                    format!("{} is {opposite} here, but was given as --{verdict}", quoted(name));
                return Err(source.error(answers.lines[commit as usize], message));
            } else if verdict == Verdict::Good && given.contains(&(commit, opposite)) {
                return Err(Error::input(format!(
                    "{} was given as both --bad and --good",
                    quoted(name)
                )));
            }
            given.push((commit, verdict));
        }
    }
    Ok(given)
}

/// A range of `git rev-list --parents` with no merge is also a valid edge list, pointing the wrong
/// way. It shows in the verdicts: the first hash is a bad root, and no leaf is bad.
fn looks_backwards(
    history: &History,
    leaves: &[Commit],
    verdict_of: impl Fn(Commit) -> Option<Verdict>,
) -> bool {
    let is_linear = || history.commits().all(|commit| history.graph.parents(commit).count() <= 1);
    let is_bad_root = |commit| history.is_root(commit) && verdict_of(commit) == Some(Verdict::Bad);
    let is_full_hash = history.name(0).len() >= 40;
    is_hash(history.name(0))
        && leaves.iter().all(|&leaf| verdict_of(leaf) != Some(Verdict::Bad))
        && (is_full_hash
            || is_linear() && leaves.iter().all(|&leaf| verdict_of(leaf) == Some(Verdict::Good)))
        && history.commits().any(is_bad_root)
}
