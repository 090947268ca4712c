//! The stored search as the two files that replay it.

use std::io::Write;

use rpa_core::Verdict;

use super::Repository;
use crate::error::Result;
use crate::files::graph;
use crate::store::Said;
use crate::words::shell;

impl Repository {
    /// The edge list behind `revisions`. With none, that of the stored search, or of all branches.
    pub fn graph(&self, revisions: &[String], notes: &mut dyn Write) -> Result<String> {
        let mut heads = vec![];
        for revision in revisions {
            heads.extend(self.resolve(revision, Said::Bad)?);
        }
        if heads.is_empty() {
            if let Some(journal) = self.stored(notes)?.filter(|journal| journal.has_begun()) {
                return Ok(graph::write(&self.history(&journal)?));
            }
            heads.extend(self.vcs.branches()?.into_iter().map(|(_, tip)| tip));
            let current = self.current_commit();
            heads.extend(if heads.is_empty() { Some(current?) } else { current.ok() });
        }
        let heads: Vec<&str> = heads.iter().map(String::as_str).collect();
        Ok(graph::write(&self.history_behind(&heads, false)?))
    }

    /// The stored verdicts as an answers file. A comment gives the command that replays them.
    pub fn log(&self, notes: &mut dyn Write) -> Result<String> {
        let journal = self.journal(notes)?;
        let (plan, history) = (&journal.plan, self.history(&journal)?);
        let word = |said: Said| match (plan.verdict(said), plan.find_fix) {
            (Verdict::Good, true) => "old".into(),
            (Verdict::Bad, true) => "new".into(),
            (verdict, _) => verdict.to_string(),
        };
        let mut facts = journal.facts();
        facts.retain(|fact| history.id(fact.commit).is_some());
        // An end that a test refuted would make the file contradict itself.
        let tested: std::collections::HashMap<&str, Said> = facts
            .iter()
            .filter(|fact| !fact.is_end && fact.said != Said::Skip)
            .map(|fact| (fact.commit, fact.said))
            .collect();
        facts.retain(|fact| {
            !fact.is_end || tested.get(fact.commit).is_none_or(|&said| said == fact.said)
        });

        let mut replay: Vec<String> =
            ["rpa-cli", "graph.txt", "answers.txt"].map(String::from).into();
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
            text +=
                &format!("# tested with: {}\n", shell(command.words.iter().map(String::as_str)));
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
}
