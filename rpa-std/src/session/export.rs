//! The stored search as the two files that replay it.

use std::collections::HashMap;

use rpa_core::Verdict;

use super::{Session, plan, range};
use crate::files::graph;
use crate::model::entry::TestResult;
use crate::model::error::Result;
use crate::model::text::shell;
use crate::store::{Fact, Source};

pub const REPLAY: &str = "# replay: rpa-cli graph.txt answers.txt";
pub const SEARCHED_WITH: &str = "# searched with:";
pub const GIVEN: &str = "given";
pub const OTHER_FAILURE: &str = "fails in another way";

pub fn graph(session: &Session<'_>, revisions: &[String]) -> Result<String> {
    let mut heads = vec![];
    for revision in revisions {
        heads.extend(plan::resolve(session, revision, TestResult::Bad)?);
    }
    if heads.is_empty() {
        if let Some(journal) = session.stored()?.filter(|journal| journal.has_begun()) {
            let history = range::whole(session, &journal)?;
            let failing = journal
                .facts()
                .into_iter()
                .filter(|fact| journal.plan.find_fix && fact.said == TestResult::Bad);
            let had_bug = history.descent(failing.filter_map(|fact| history.id(fact.commit)));
            // A fix is looked for only among the commits that had the bug.
            return Ok(graph::write(&history, |parent, child| {
                had_bug[parent as usize] || !had_bug[child as usize]
            }));
        }
        heads.extend(session.vcs.branches()?.into_iter().map(|(_, tip)| tip));
        let current = session.current_commit();
        heads.extend(if heads.is_empty() { Some(current?) } else { current.ok() });
    }
    let heads: Vec<&str> = heads.iter().map(|id| id.as_str()).collect();
    Ok(graph::write(&session.history_behind(&heads)?, |_, _| true))
}

pub fn log(session: &Session<'_>) -> Result<String> {
    let journal = session.journal()?;
    let (plan, history, mut facts) =
        (&journal.plan, range::whole(session, &journal)?, journal.facts());
    let is_other =
        |fact: &Fact<'_>| fact.log.is_some_and(|log| journal.other_failure(log).is_some());
    let verdict = |fact: &Fact<'_>| match (is_other(fact), plan.find_fix) {
        (true, true) => Verdict::Skip,
        (true, false) => Verdict::Good,
        _ => plan.verdict(fact.said),
    };
    facts.retain(|fact| history.id(fact.commit).is_some() && fact.source != Source::Vouched);
    let last: HashMap<&str, Verdict> = (facts.iter().filter(|fact| verdict(fact) != Verdict::Skip))
        .map(|fact| (fact.commit, verdict(fact)))
        .collect();
    // A verdict that a later one refuted would make the file contradict itself.
    facts.retain(|fact| {
        plan.confidence.is_some()
            || [Verdict::Skip, last.get(fact.commit).copied().unwrap_or(Verdict::Skip)]
                .contains(&verdict(fact))
    });

    let mut replay = vec![REPLAY.to_owned()];
    replay.extend(plan.strategy.iter().map(|strategy| format!("--strategy={strategy}")));
    replay.extend(plan.max_skips.map(|most| format!("--max-skips={most}")));
    match plan.propagation.as_deref() {
        Some("off") => replay.push("--no-propagate".into()),
        Some("blind") => replay.push("--propagate".into()),
        _ => {}
    }
    replay.extend(plan.confidence.map(|confidence| format!("--flaky --confidence={confidence}")));
    for fact in &facts {
        let is_tip = verdict(fact) == Verdict::Bad
            && plan.candidates.iter().any(|tip| tip.as_str() == fact.commit);
        let flag = format!("--{}={}", verdict(fact), fact.commit);
        if (fact.source == Source::End || is_tip) && !replay.contains(&flag) {
            replay.push(flag);
        }
    }
    let mut lines = vec![replay.join(" ")];
    let flags = plan::flags(plan).filter(|flag| flag != "--flaky");
    let flags = flags.chain(plan.measure.map(|_| "--measure".into())).collect::<Vec<_>>().join(" ");
    lines.extend((!flags.is_empty()).then(|| format!("{SEARCHED_WITH} {flags}")));
    lines.extend(journal.command.iter().map(|command| {
        format!("# tested with: {}", shell(command.words.iter().map(String::as_str)))
    }));
    for fact in &facts {
        let word = match (verdict(fact), plan.find_fix || is_other(fact)) {
            (Verdict::Good, true) => "old".into(),
            (Verdict::Bad, true) => "new".into(),
            (verdict, _) => verdict.to_string(),
        };
        lines.push(match (fact.source, fact.value) {
            // An end is no run.
            (Source::End, _) if plan.confidence.is_some() => continue,
            (Source::End, _) => format!("{} {word} # {GIVEN}", fact.commit),
            _ if is_other(fact) => format!("{} {word} # {OTHER_FAILURE}", fact.commit),
            (_, Some(value)) => format!("{} {word} # {value}", fact.commit),
            _ => format!("{} {word}", fact.commit),
        });
    }
    Ok(lines.join("\n") + "\n")
}
