//! Reads an answers file.

use std::collections::BTreeSet;

use rpa_core::{Commit, Verdict};

use super::fields::{self, Fields, is_heading};
use super::lines::Source;
use crate::model::error::Result;
use crate::model::event::Events;
use crate::model::history::{History, is_hash};
use crate::model::text::{count, quoted};

const WORDS: [(Verdict, &[&str]); 3] = [
    (Verdict::Good, &["good", "pass", "passed", "valid", "true", "yes", "1", "old"]),
    (Verdict::Bad, &["bad", "fail", "failed", "invalid", "false", "no", "0", "new"]),
    (Verdict::Skip, &["skip", "skipped"]),
];

pub fn verdict(word: &str) -> Option<Verdict> {
    let means = |words: &[&str]| words.iter().any(|known| known.eq_ignore_ascii_case(word));
    WORDS.iter().find(|(_, words)| means(words)).map(|&(verdict, _)| verdict)
}

#[derive(Default)]
pub struct Answers {
    /// The first that is no skip, and its line. Both by commit.
    pub verdicts: Vec<Option<Verdict>>,
    pub lines: Vec<u32>,
    /// In their order, if the rules allow more than the usual.
    pub all: Vec<(Commit, Verdict)>,
    pub strangers: BTreeSet<String>,
}

/// What a file may hold beside one verdict on each commit of the graph.
#[derive(Clone, Copy)]
pub struct Rules {
    /// Several runs of one commit.
    pub repeats: bool,
    /// Hashes that are not in the graph.
    pub strangers: bool,
}

pub fn read(
    source: Source<'_>,
    history: &History,
    rules: Rules,
    events: Events<'_>,
) -> Result<Answers> {
    let commits = history.commits().len();
    let mut answers =
        Answers { verdicts: vec![None; commits], lines: vec![0; commits], ..Answers::default() };
    let is_data = |row: &Fields<'_>| {
        history.find(&row[0]).is_ok()
            || !is_heading(&row[0], &[])
                && row.iter().take(2).any(|word| verdict(word).is_some())
                && row.len() <= 2
    };
    let mut last: Commit = 0;
    fields::read_rows(
        source,
        events,
        &["verdict", "result", "status", "answer"],
        is_data,
        |line, _, row| {
            let [first, second] = &row[..] else {
                return Err(source.error(
                    line,
                    format!("expected COMMIT VERDICT, but found {}", count(row.len(), "word")),
                ));
            };
            // `good COMMIT` is how one would say it to git.
            let is_reversed = verdict(second).is_none()
                && verdict(first).is_some()
                && history.number(first).is_none();
            let (name, word) = if is_reversed { (second, first) } else { (first, second) };
            let Some(verdict) = verdict(word) else {
                return Err(source.error(line, format!("{} is not a verdict", quoted(word))).hint(
                "Use good/bad, pass/fail, valid/invalid, true/false, yes/no, 1/0, old/new, or skip.",
            ));
            };
            // Answers often come in the graph's order, which spares a look-up.
            let commit =
                match if history.graph.name(last + 1).is_some_and(|next| next.as_str() == name) {
                    Ok(last + 1)
                } else {
                    history.find(name)
                } {
                    Ok(commit) => commit,
                    Err(why) if rules.strangers && is_hash(name) && !why.contains("several") => {
                        answers.strangers.insert(name.to_string());
                        return Ok(());
                    }
                    Err(why) => return Err(source.error(line, why)),
                };
            last = commit;
            answers.all.extend((rules.repeats || rules.strangers).then_some((commit, verdict)));
            let index = commit as usize;
            match answers.verdicts[index] {
                None | Some(Verdict::Skip) => {
                    (answers.verdicts[index], answers.lines[index]) = (Some(verdict), line)
                }
                Some(earlier)
                    if !rules.repeats && verdict != earlier && verdict != Verdict::Skip =>
                {
                    let (name, other) = (quoted(history.id(commit)), answers.lines[index]);
                    return Err(source
                        .error(
                            line,
                            format!("{name} is {verdict} here, but {earlier} on line {other}"),
                        )
                        .hint("If the bug shows only sometimes, add --flaky."));
                }
                Some(_) => {}
            }
            Ok(())
        },
    )?;
    Ok(answers)
}
