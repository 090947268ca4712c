//! The account laid out for a terminal.

use anstyle::{AnsiColor, Style};

use super::account::{self, Item};
use crate::model::outcome::Outcome;
use crate::model::text::plain;

const WIDTH: usize = 88;

const FOUND: Style = AnsiColor::Red.on_default().bold();
const OPEN: Style = AnsiColor::Yellow.on_default().bold();

pub fn render(outcome: &Outcome) -> String {
    let item = |item: Item| match item {
        Item::Heading(title, rest, is_found) => {
            let style = if is_found { FOUND } else { OPEN };
            format!("{style}{title}:{style:#} {}\n", plain(&rest))
        }
        Item::Line(name, value) => line(name, &value),
        Item::Field(name, value) => wrapped(name, &value),
        Item::Diff(lines) => diff(&lines),
        Item::End => "\n".into(),
    };
    let summary = account::summary(outcome).into_iter().map(|line| plain(&line) + "\n");
    account::items(outcome).into_iter().map(item).chain(summary).collect()
}

fn diff(lines: &[String]) -> String {
    let line = |line: &String| {
        let style = match line.as_bytes() {
            [b'+', b'+', b'+', b' ', ..] | [b'-', b'-', b'-', b' ', ..] => Style::new().bold(),
            [b'+', ..] => AnsiColor::Green.on_default(),
            [b'-', ..] => AnsiColor::Red.on_default(),
            [b'@', ..] => AnsiColor::Cyan.on_default(),
            _ => Style::new(),
        };
        format!("    {style}{}{style:#}\n", plain(line))
    };
    lines.iter().map(line).collect()
}

fn line(name: &str, value: &str) -> String {
    format!("  {name:9}{}\n", plain(value))
}

fn wrapped(mut name: &str, value: &str) -> String {
    let (mut text, mut last) = (String::new(), String::new());
    for word in value.split(' ') {
        if !last.is_empty() && last.len() + word.len() + 11 >= WIDTH {
            text += &line(std::mem::take(&mut name), std::mem::take(&mut last).trim_end());
        }
        last.extend([word, " "]);
    }
    text + &line(name, last.trim_end())
}
