//! The account laid out as Markdown. All that may come from a user is set as code, where nothing
//! is markup, a link or a mention.

use rpa_core::engine::Goal;

use super::account::{self, Item};
use crate::model::outcome::{Outcome, sole_culprit};
use crate::model::text::plain;

/// A fence longer than any run of backticks in `text`.
fn fence(text: &str, least: usize) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    "`".repeat(least.max(longest + 1))
}

fn code(text: &str) -> String {
    let (text, fence) = (plain(text), fence(text, 1));
    format!("{fence} {text} {fence}")
}

fn block(language: &str, lines: &[String]) -> String {
    let text: String = lines.iter().map(|line| plain(line) + "\n").collect();
    let fence = fence(&text, 3);
    if lines.is_empty() { text } else { format!("{fence}{language}\n{text}{fence}\n\n") }
}

/// A `Fixes:` line for each culprit, as Linux and many other projects write it.
fn trailers(outcome: &Outcome) -> Vec<String> {
    let mut lines = vec![];
    for ending in outcome.explanations().map(|one| &one.ending) {
        let culprit = sole_culprit(ending).filter(|_| outcome.terms.goal == Goal::Breakage);
        if let Some((commit, details)) = culprit.and_then(|it| outcome.details.get_key_value(it)) {
            let line = format!("Fixes: {} (\"{}\")", commit.short(), details.subject);
            lines.extend((!lines.contains(&line)).then_some(line));
        }
    }
    lines
}

pub fn render(outcome: &Outcome) -> String {
    let (mut page, mut lines) = (String::new(), vec![]);
    for item in account::items(outcome) {
        match item {
            Item::Heading(title, rest, _) => {
                page += &block("text", &std::mem::take(&mut lines));
                page += &format!("### {title}: {}\n\n", code(&rest));
            }
            Item::Command(name, value) | Item::Field(name, value) => {
                lines.push(format!("{name:9}{value}"))
            }
            Item::Diff(diff) => {
                page += &block("text", &std::mem::take(&mut lines));
                page += &block("diff", &diff);
            }
            Item::End => {}
        }
    }
    page += &block("text", &lines);
    page += &block("text", &account::summary(outcome));
    if let trailers @ [_, ..] = &trailers(outcome)[..] {
        page += &format!("For the message of the fix:\n\n{}", block("text", trailers));
    }
    if let Some(command) = super::commands::reproduction(outcome) {
        page += &format!("To reproduce it:\n\n{}", block("sh", &[command]));
    }
    page.trim_end().to_owned() + "\n"
}
