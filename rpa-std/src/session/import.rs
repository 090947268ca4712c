//! Takes over a search from the output of `git bisect log`.

use std::path::Path;

use super::{Session, manual, plan};
use crate::files::lines::Source;
use crate::model::entry::{Entry, Plan, Said};
use crate::model::error::{Error, Result};
use crate::model::event::Note;
use crate::model::outcome::Outcome;
use crate::model::request::{Request, Scope};
use crate::model::text::quoted;
use crate::store::Journal;
use crate::vcs::System;

/// A line's number, and what it says.
struct Mark {
    line: u32,
    term: String,
    revision: String,
}

#[derive(Default)]
struct Log {
    marks: Vec<Mark>,
    new_term: Option<String>,
    old_term: Option<String>,
    flags: Vec<String>,
    has_started: bool,
}

pub fn import(
    session: &Session<'_>,
    log: &Path,
    request: &Request,
    scope: &Scope,
    checks_out: bool,
) -> Result<Outcome> {
    if !matches!(session.vcs.layout().system, System::Git | System::Jujutsu) {
        return Err(Error::input("a git bisect log can only be imported into a git repository"));
    }
    let (source, mut log) = (Source(log), Log::default());
    source.read(session.events, |number, line| {
        log.read(number, line.trim()).map_err(|why| source.error(number, why))
    })?;
    if !log.has_started {
        return Err(Error::input(format!(
            "{} is not the output of `git bisect log`: it has no start line",
            source.name()
        )));
    }
    let (new, old) = Plan { find_fix: scope.find_fix, ..Plan::default() }.new_and_old();
    if let (Some(new_term), Some(old_term)) = (&log.new_term, &log.old_term) {
        session
            .events
            .note(Note::Terms { terms: [new_term.clone(), old_term.clone()], words: [new, old] });
    }
    let mut marks = vec![];
    for Mark { line, term, revision } in &log.marks {
        let is = |custom: &Option<String>, usual: [&str; 2]| {
            custom.as_ref().map_or(usual.contains(&term.as_str()), |custom| custom == term)
        };
        let said = match term.as_str() {
            "skip" => Said::Skip,
            _ if is(&log.new_term, ["bad", "new"]) => new,
            _ if is(&log.old_term, ["good", "old"]) => old,
            _ => return Err(source.error(*line, format!("{} is not a verdict", quoted(term)))),
        };
        marks.push((
            *line,
            said,
            plan::resolve(session, revision, said).map_err(|error| source.error(*line, error))?,
        ));
    }

    let entries = |plan: &mut Plan| {
        plan.first_parent |= log.flags.iter().any(|flag| flag == "--first-parent");
        plan.no_checkout |= log.flags.iter().any(|flag| flag == "--no-checkout");
        plan.checks_out &= !plan.no_checkout;
        let mut draft =
            Journal::draft([Entry::Plan(Plan { waits_for_ends: true, ..plan.clone() })]);
        let heads: Vec<&str> =
            marks.iter().flat_map(|(_, _, commits)| commits).map(String::as_str).collect();
        let history = session.history_behind(&heads, false)?;
        for (line, said, commits) in &marks {
            let entries = manual::marks(&draft, &history, *said, commits.clone());
            let first_line = |error: Error| {
                source.error(*line, error.to_string().lines().next().unwrap_or_default())
            };
            entries.map_err(first_line)?.into_iter().for_each(|entry| draft.apply(entry));
        }
        Ok(draft.answers)
    };
    manual::begin(session, request, scope, checks_out, entries)
}

impl Log {
    fn read(&mut self, number: u32, line: &str) -> std::result::Result<(), String> {
        if let Some(comment) = line.strip_prefix('#') {
            // The start line keeps its revisions unresolved, so their ids are in the comments before it.
            let mark = comment
                .trim_start()
                .split_once(": [")
                .and_then(|(term, rest)| Some((term, rest.split_once(']')?.0)));
            if let Some((term, id)) =
                mark.filter(|(term, _)| !self.has_started && !term.contains(' '))
            {
                self.marks.push(Mark { line: number, term: term.into(), revision: id.into() });
            }
            return Ok(());
        }
        let words = shlex::split(line).ok_or("a quote is not closed")?;
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        match words[..] {
            [] => {}
            ["git", "bisect", "start", ref rest @ ..] | ["git-bisect", "start", ref rest @ ..] => {
                self.start(number, rest)?
            }
            ["git", "bisect", term, ref revisions @ ..]
            | ["git-bisect", term, ref revisions @ ..]
                if !revisions.is_empty() =>
            {
                self.marks.extend(revisions.iter().map(|&revision| Mark {
                    line: number,
                    term: term.into(),
                    revision: revision.into(),
                }));
            }
            _ => return Err("expected `git bisect VERDICT COMMIT`".into()),
        }
        Ok(())
    }

    fn start(&mut self, line: u32, words: &[&str]) -> std::result::Result<(), String> {
        if std::mem::replace(&mut self.has_started, true) {
            return Err("a second search starts here".into());
        }
        let mut words = words.iter().copied().take_while(|&word| word != "--");
        let mut revisions = vec![];
        while let Some(word) = words.next() {
            let (flag, value) =
                word.split_once('=').map_or((word, None), |(flag, value)| (flag, Some(value)));
            match flag {
                "--term-new" | "--term-bad" => {
                    self.new_term = value.or_else(|| words.next()).map(String::from)
                }
                "--term-old" | "--term-good" => {
                    self.old_term = value.or_else(|| words.next()).map(String::from)
                }
                _ if flag.starts_with("--") => self.flags.push(flag.into()),
                _ => revisions.push(word),
            }
        }
        if self.marks.is_empty() {
            if let Some(moving) = revisions
                .iter()
                .find(|revision| revision.starts_with("HEAD") || revision.starts_with('@'))
            {
                return Err(format!(
                    "{} has moved since, and the comment that held its id is gone",
                    quoted(moving)
                ));
            }
            let term = |index| {
                if index == 0 {
                    self.new_term.as_deref().unwrap_or("bad")
                } else {
                    self.old_term.as_deref().unwrap_or("good")
                }
            };
            self.marks = revisions
                .iter()
                .enumerate()
                .map(|(index, &revision)| Mark {
                    line,
                    term: term(index).into(),
                    revision: revision.into(),
                })
                .collect();
        }
        Ok(())
    }
}
