//! Reads a list of names, oldest first, as a chain.

use super::fields::{self, MAX_TITLE_ROWS, is_heading};
use super::lines::Source;
use crate::model::error::{Error, Result};
use crate::model::event::Events;
use crate::model::history::History;
use crate::model::text::{count, quoted};

const HEADINGS: [&str; 8] =
    ["version", "versions", "release", "releases", "tag", "tags", "build", "nightly"];

pub fn read(source: Source<'_>, events: Events<'_>) -> Result<History> {
    let (mut rows, mut is_table) = (Vec::<(u32, String)>::new(), false);
    source.read(events, |number, line| {
        if let Ok(names) = serde_json::from_str::<Vec<String>>(line) {
            rows.extend(names.into_iter().map(|name| (number, name)));
            return Ok(());
        }
        let cells = fields::cells(without_bullet(line.trim_start()));
        match &cells[..] {
            // A JSON array of several lines has each bracket on a line of its own.
            [] => {}
            [bracket] if ["[", "]"].contains(&&**bracket) => {}
            [first, ..] if rows.len() <= MAX_TITLE_ROWS && is_title(&rows, first) => {
                is_table = true;
                rows.drain(..).for_each(|(number, _)| fields::note_title(source, number, events));
            }
            [_, _, ..] if !is_table => {
                let found = count(cells.len(), "cell");
                return Err(source
                    .error(number, format!("expected one name, but found {found}"))
                    .hint(
                        "Put a name with a comma in quotes, or head the first column `version`.",
                    ));
            }
            [name, ..] => rows.push((number, name.to_string())),
        }
        Ok(())
    })?;
    // Names may have spaces, but if only the first few do, those are titles.
    let titles = rows.iter().take_while(|(_, name)| has_space(name)).count();
    if titles <= MAX_TITLE_ROWS
        && titles < rows.len()
        && !rows[titles..].iter().any(|(_, name)| has_space(name))
    {
        rows.drain(..titles).for_each(|(number, _)| fields::note_title(source, number, events));
    }
    chain(source, &rows)
}

/// A bullet is `-`, `*`, or a number such as `3.` or `3)`.
fn without_bullet(line: &str) -> &str {
    let is_number = |digits: &str| digits.parse::<u32>().is_ok();
    let is_bullet = |word: &str| {
        matches!(word, "-" | "*") || word.strip_suffix(['.', ')']).is_some_and(is_number)
    };
    line.split_once(' ').filter(|(first, _)| is_bullet(first)).map_or(line, |(_, rest)| rest)
}

fn has_space(name: &str) -> bool {
    name.contains(char::is_whitespace)
}

/// Whether `cell` heads the column. Only titles may stand above it.
fn is_title(above: &[(u32, String)], cell: &str) -> bool {
    above.iter().all(|(_, name)| has_space(name))
        && (is_heading(cell, &HEADINGS) || is_heading(cell, &[]))
}

fn chain(source: Source<'_>, rows: &[(u32, String)]) -> Result<History> {
    let mut history = History::default();
    for (number, name) in rows {
        if let Some(earlier) = history.number(name) {
            let (name, line) = (quoted(name), rows[earlier as usize].0);
            return Err(source.error(*number, format!("{name} is on line {line} too")));
        }
        let commit = history.insert(name)?;
        commit.checked_sub(1).map(|parent| history.add_edge(parent, commit)).transpose()?;
    }
    match rows.len() {
        0 | 1 => {
            Err(Error::input(format!("{} holds {}", source.name(), count(rows.len(), "name")))
                .hint("A list has at least two, one a line, oldest first."))
        }
        _ => Ok(history),
    }
}
