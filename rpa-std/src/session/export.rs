//! The stored search as the two files that replay it.

use std::collections::HashMap;

use rpa_core::Verdict;
use rpa_core::engine::Goal;

use super::search::Search;
use super::{Session, history, plan, settings};
use crate::files::graph;
use crate::files::own_log::{GIVEN, OTHER_FAILURE, REPLAY, SEARCHED_WITH};
use crate::model::entry::{Plan, TestResult};
use crate::model::error::Result;
use crate::model::id::CommitId;
use crate::model::terms::Terms;
use crate::model::text::shell;
use crate::store::{Journal, Origin};
use crate::vcs::Range;

/// One line of the answers file, in the search's own terms.
struct Answer {
    commit: CommitId,
    verdict: Verdict,
    comment: Option<String>,
}

pub fn graph(session: &Session<'_>, revisions: &[String]) -> Result<String> {
    let mut heads = vec![];
    for revision in revisions {
        heads.extend(plan::resolve(session, revision, TestResult::Bad)?);
    }
    if heads.is_empty() {
        if let Some(journal) = session.stored()?.filter(settings::has_begun) {
            return graph_of_search(session, &journal);
        }
        heads.extend(session.vcs.branches()?.into_iter().map(|(_, tip)| tip));
        let current = session.current_commit();
        heads.extend(if heads.is_empty() { Some(current?) } else { current.ok() });
    }
    Ok(graph::write(&session.history(Range::behind(&heads))?, |_| true, |_, _| true))
}

fn graph_of_search(session: &Session<'_>, journal: &Journal) -> Result<String> {
    let history = history::whole(session, journal)?;
    let with = |result: TestResult| {
        let answers = journal.verdicts().filter(move |one| one.result == result);
        answers.map(|one| one.commit.clone()).chain(journal.ends(result))
    };
    let heads =
        Vec::from_iter(with(TestResult::Bad).chain(with(TestResult::Good)).chain(journal.tips()));
    let listed = history.ancestry(&heads);
    // A fix is looked for only among the commits that had the bug.
    let failing =
        Vec::from_iter(with(TestResult::Bad).filter(|_| journal.plan.goal() == Goal::Fix));
    let had_bug = history.descent(&failing);
    let is_edge = |parent: &CommitId, child: &CommitId| had_bug.has(parent) || !had_bug.has(child);
    Ok(graph::write(&history, |commit| listed.has(commit), is_edge))
}

pub fn log(session: &Session<'_>) -> Result<String> {
    let journal = session.journal()?;
    let history = history::whole(session, &journal)?.into();
    let search = Search::new(session, journal, history)?;
    let (Journal { plan, command, .. }, answers) = (&search.journal, answers(&search));

    let mut lines = vec![replay_line(plan, &answers)];
    let flags = plan::flags(plan).filter(|flag| flag != "--flaky");
    let flags = flags.chain(plan.measure.map(|_| "--measure".into())).collect::<Vec<_>>().join(" ");
    lines.extend((!flags.is_empty()).then(|| format!("{SEARCHED_WITH} {flags}")));
    lines.extend(command.iter().map(|command| {
        format!("# tested with: {}", shell(command.words.iter().map(String::as_str)))
    }));
    for Answer { commit, verdict, comment } in answers {
        let is_neutral = plan.goal() == Goal::Fix || comment.as_deref() == Some(OTHER_FAILURE);
        let word = match (verdict, is_neutral) {
            (Verdict::Good, true) => "old".into(),
            (Verdict::Bad, true) => "new".into(),
            _ => verdict.to_string(),
        };
        match comment.as_deref() {
            // A flaky search would count `--good` and `--bad` as test runs.
            Some(GIVEN) if plan.confidence.is_some() => {}
            Some(comment) => lines.push(format!("{commit} {word} # {comment}")),
            None => lines.push(format!("{commit} {word}")),
        }
    }
    Ok(lines.join("\n") + "\n")
}

fn answers(search: &Search<'_>) -> Vec<Answer> {
    let (journal, terms) = (&search.journal, Terms::of(search.settings.goal));
    let mut answers = vec![];
    for result in [TestResult::Bad, TestResult::Good] {
        let given =
            |commit| Answer { commit, verdict: terms.verdict(result), comment: Some(GIVEN.into()) };
        answers.extend(journal.ends(result).into_iter().map(given));
    }
    for one in
        journal.verdicts().filter(|one| !matches!(one.origin, Origin::Log(_) | Origin::Retried(_)))
    {
        let (verdict, comment) = match one.log().and_then(|log| search.failures.other_failure(log))
        {
            Some(_) if terms.goal == Goal::Fix => (Verdict::Skip, Some(OTHER_FAILURE.into())),
            Some(_) => (Verdict::Good, Some(OTHER_FAILURE.into())),
            None => (
                terms.verdict(one.result),
                one.tested().and_then(|one| one.value).map(|value| value.to_string()),
            ),
        };
        answers.push(Answer { commit: one.commit.clone(), verdict, comment });
    }
    answers.retain(|answer| search.history.number(&answer.commit).is_some());
    if journal.plan.confidence.is_none() {
        // A verdict that a later one refuted would make the file contradict itself.
        let decided = answers.iter().filter(|answer| answer.verdict != Verdict::Skip);
        let last: HashMap<_, _> = decided.map(|one| (one.commit.clone(), one.verdict)).collect();
        answers.retain(|one| one.verdict == Verdict::Skip || last[&one.commit] == one.verdict);
    }
    answers
}

fn replay_line(plan: &Plan, answers: &[Answer]) -> String {
    let mut words = vec![REPLAY.to_owned()];
    words.extend(plan.strategy.iter().map(|strategy| format!("--strategy={strategy}")));
    words.extend(plan.max_skips.map(|most| format!("--max-skips={most}")));
    match plan.propagation.as_deref() {
        Some("off") => words.push("--no-propagate".into()),
        Some("blind") => words.push("--propagate".into()),
        _ => {}
    }
    words.extend(plan.confidence.map(|confidence| format!("--flaky --confidence={confidence}")));
    for Answer { commit, verdict, comment } in answers {
        let is_tip = *verdict == Verdict::Bad && plan.candidates.contains(commit);
        let flag = format!("--{verdict}={commit}");
        if (comment.as_deref() == Some(GIVEN) || is_tip) && !words.contains(&flag) {
            words.push(flag);
        }
    }
    words.join(" ")
}
