//! The stored search as the two files that replay it.

use rpa_core::Verdict;

use super::{Session, plan, search};
use crate::files::graph;
use crate::model::entry::Said;
use crate::model::error::Result;
use crate::model::text::shell;

pub fn graph(session: &Session<'_>, revisions: &[String]) -> Result<String> {
    let mut heads = vec![];
    for revision in revisions {
        heads.extend(plan::resolve(session, revision, Said::Bad)?);
    }
    if heads.is_empty() {
        if let Some(journal) = session.stored()?.filter(|journal| journal.has_begun()) {
            return Ok(graph::write(&search::history(session, &journal)?));
        }
        heads.extend(session.vcs.branches()?.into_iter().map(|(_, tip)| tip));
        let current = session.current_commit();
        heads.extend(if heads.is_empty() { Some(current?) } else { current.ok() });
    }
    let heads: Vec<&str> = heads.iter().map(String::as_str).collect();
    Ok(graph::write(&session.history_behind(&heads, false)?))
}

pub fn log(session: &Session<'_>) -> Result<String> {
    let journal = session.journal()?;
    let (plan, history) = (&journal.plan, search::history(session, &journal)?);
    let word = |said: Said| match (plan.verdict(said), plan.find_fix) {
        (Verdict::Good, true) => "old".into(),
        (Verdict::Bad, true) => "new".into(),
        (verdict, _) => verdict.to_string(),
    };
    let mut facts = journal.facts();
    facts.retain(|fact| history.id(fact.commit).is_some());
    // An end that a test refuted would make the file contradict itsession.
    let tested: std::collections::HashMap<&str, Said> = facts
        .iter()
        .filter(|fact| !fact.is_end && fact.said != Said::Skip)
        .map(|fact| (fact.commit, fact.said))
        .collect();
    facts.retain(|fact| {
        !fact.is_end || tested.get(fact.commit).is_none_or(|&said| said == fact.said)
    });

    let mut replay: Vec<String> = ["rpa-cli", "graph.txt", "answers.txt"].map(String::from).into();
    replay.extend(plan.strategy.iter().map(|strategy| format!("--strategy={strategy}")));
    replay.extend(plan.max_skips.map(|most| format!("--max-skips={most}")));
    match plan.propagation.as_deref() {
        Some("off") => replay.push("--no-propagate".into()),
        Some("blind") => replay.push("--propagate".into()),
        _ => {}
    }
    let is_tip = |commit: &str, said| {
        plan.verdict(said) == Verdict::Bad && plan.candidates.iter().any(|tip| tip == commit)
    };
    for fact in facts.iter().filter(|fact| fact.is_end || is_tip(fact.commit, fact.said)) {
        replay.push(format!("--{}={}", plan.verdict(fact.said), fact.commit));
    }
    let mut text = format!("# replay: {}\n", replay.join(" "));
    if let Some(command) = &journal.command {
        text += &format!("# tested with: {}\n", shell(command.words.iter().map(String::as_str)));
    }
    text.extend(facts.iter().map(|fact| {
        format!(
            "{} {}{}\n",
            fact.commit,
            word(fact.said),
            if fact.is_end { " # given" } else { "" }
        )
    }));
    Ok(text)
}
