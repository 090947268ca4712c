//! The account for a person. Tips that share an ending are told once.

use std::collections::HashMap;

use anstyle::{AnsiColor, Style};
use rpa_core::{Commit, Finding, Status, Verdict};

use super::{Ending, Outcome, Resolution};
use crate::model::text::{count, plain};

/// A longer list of suspects is given as bare ids.
pub const MAX_DESCRIBED: usize = 12;
const WIDTH: usize = 88;

const FOUND: Style = AnsiColor::Red.on_default().bold();
const OPEN: Style = AnsiColor::Yellow.on_default().bold();

#[derive(PartialEq, Eq, Hash)]
enum Shared<'a> {
    Finding(Commit, Status, Option<Commit>, usize),
    Pending,
    Shallow(Commit),
    Doubt(&'a str),
}

struct Page<'a> {
    outcome: &'a Outcome,
    text: String,
}

pub fn render(outcome: &Outcome) -> String {
    let mut groups: Vec<(&Ending, Vec<Commit>)> = vec![];
    let mut index_of = HashMap::new();
    for (tip, ending) in &outcome.endings {
        let shared = match ending {
            Ending::Concluded(found, suspects) => {
                Shared::Finding(found.bad(), found.status(), found.good(), suspects.len())
            }
            Ending::Pending(_) => Shared::Pending,
            Ending::Shallow(cut_off) => Shared::Shallow(*cut_off),
            Ending::Doubtful(reason) => Shared::Doubt(reason),
        };
        let index = *index_of.entry(shared).or_insert(groups.len());
        if index == groups.len() {
            groups.push((ending, vec![]));
        }
        groups[index].1.push(*tip);
    }

    let mut page = Page { outcome, text: String::new() };
    for (ending, tips) in &groups {
        match ending {
            Ending::Concluded(finding, suspects) if finding.status() == Status::Ambiguous => {
                page.ambiguous(suspects, tips)
            }
            Ending::Concluded(finding, _) => page.finding(finding, tips),
            Ending::Pending(suspects) => page.pending(suspects.as_deref(), tips),
            Ending::Shallow(cut_off) => page.shallow(*cut_off, tips),
            Ending::Doubtful(reason) => {
                page.heading(OPEN, "No finding", "the verdicts cannot be trusted");
                page.tips("for", tips);
                page.field("because", reason);
            }
        }
        page.text.push('\n');
    }
    page.summary();
    page.text
}

impl Page<'_> {
    fn heading(&mut self, style: Style, title: &str, rest: &str) {
        self.text += &format!("{style}{title}:{style:#} {rest}\n");
    }

    fn line(&mut self, name: &str, value: &str) {
        self.text += &format!("  {name:9}{}\n", plain(value));
    }

    /// Wraps `value` between words.
    fn field(&mut self, mut name: &str, value: &str) {
        let mut line = String::new();
        for word in value.split(' ') {
            if !line.is_empty() && line.len() + word.len() + 11 >= WIDTH {
                self.line(std::mem::take(&mut name), std::mem::take(&mut line).trim_end());
            }
            line.extend([word, " "]);
        }
        self.line(name, line.trim_end());
    }

    fn tips(&mut self, name: &str, tips: &[Commit]) {
        let labels: Vec<String> = tips.iter().map(|&tip| self.outcome.label(tip)).collect();
        self.field(name, &labels.join(", "));
    }

    fn ids(&self, commits: &[Commit]) -> String {
        commits
            .iter()
            .map(|&commit| self.outcome.history.short(commit))
            .collect::<Vec<_>>()
            .join(", ")
    }

    fn titled(&self, commit: Commit) -> String {
        let id = self.outcome.history.short(commit);
        match self.outcome.details.get(&commit) {
            Some(details) => format!("{id} {}", plain(&details.subject)),
            None => id,
        }
    }

    fn commits(&mut self, mut name: &str, commits: &[Commit]) {
        if commits.len() > MAX_DESCRIBED || self.outcome.details.is_empty() {
            return self.field(name, &self.ids(commits));
        }
        for &commit in commits {
            self.line(std::mem::take(&mut name), &self.titled(commit));
        }
    }

    /// The full id, for a commit of a repository.
    fn identify(&mut self, commit: Commit) {
        let Some(details) = self.outcome.details.get(&commit) else { return };
        self.line(
            if details.change.is_some() { "state" } else { "commit" },
            self.outcome.history.name(commit),
        );
        details.change.iter().for_each(|change| self.line("change", change));
    }

    fn finding(&mut self, finding: &Finding, tips: &[Commit]) {
        let (outcome, bad) = (self.outcome, finding.bad());
        let title = match (outcome.is_culprit(finding), outcome.finds_fix) {
            (true, false) => "Culprit",
            (true, true) => "Fix",
            (false, _) => "Merge",
        };
        self.heading(FOUND, title, &self.titled(bad));
        if let Some(details) = outcome.details.get(&bad) {
            self.identify(bad);
            self.line("author", &details.author);
            self.line("date", &details.date);
        }
        self.tips(if outcome.finds_fix { "fixed" } else { "broke" }, tips);

        let parents = outcome.history.parents(bad);
        let (before, after) = (outcome.word(Verdict::Good), outcome.word(Verdict::Bad));
        let cause = if outcome.finds_fix { "fix" } else { "culprit" };
        let Some(good) = finding.good() else {
            return self.field("note", &format!("It is a root: it was {after} from the start."));
        };
        if outcome.hides_parents(bad) {
            self.field("parent", &format!("{} is {before}", self.ids(&[good])));
            self.field(
                "note",
                &format!("The merged branch was not searched, and may hold the {cause}."),
            );
        } else if !finding.is_culprit() {
            let state = |&parent: &Commit| {
                let was_used = parent == good
                    || outcome
                        .queries
                        .iter()
                        .chain(&outcome.given)
                        .any(|&(used, _)| used == parent);
                let verdict =
                    outcome.verdict(parent).filter(|&verdict| was_used && verdict != Verdict::Skip);
                format!(
                    "{} is {}",
                    self.ids(&[parent]),
                    verdict.map_or("unchecked", |verdict| outcome.word(verdict))
                )
            };
            self.field("parents", &parents.iter().map(state).collect::<Vec<_>>().join(", "));
            self.field(
                "note",
                &format!(
                    "The {cause} may be inside the merged branch; --strategy weighted finds it."
                ),
            );
        } else if parents.len() > 1 {
            self.field("parents", &format!("{} are all {before}", self.ids(&parents)));
            self.field(
                "note",
                &format!("The merge itself is the {cause}: each side is {before} alone."),
            );
        } else {
            self.field("parent", &format!("{} is {before}", self.ids(&parents)));
        }
    }

    fn ambiguous(&mut self, suspects: &[Commit], tips: &[Commit]) {
        self.heading(
            OPEN,
            "Ambiguous",
            &format!("skipped commits leave {}", count(suspects.len(), "suspect")),
        );
        self.tips("for", tips);
        self.commits("suspects", suspects);
        let untried =
            suspects.iter().filter(|&&suspect| self.outcome.verdict(suspect).is_none()).count();
        if untried > 0 {
            self.field(
                "note",
                &format!("{untried} of them were not tried; a higher --max-skips tries more."),
            );
        }
    }

    fn pending(&mut self, suspects: Option<&[Commit]>, tips: &[Commit]) {
        let outcome = self.outcome;
        match outcome.next[..] {
            [] => self.heading(OPEN, "Waiting", "the search has not begun"),
            _ => outcome.next.iter().for_each(|&commit| {
                self.heading(OPEN, "Test next", &self.titled(commit));
                self.identify(commit);
            }),
        }
        self.tips("for", tips);
        match suspects {
            Some(suspects) if suspects.len() <= MAX_DESCRIBED => self.commits("suspects", suspects),
            Some(suspects @ [newest, .., oldest]) => {
                let (newest, oldest) = (self.ids(&[*newest]), self.ids(&[*oldest]));
                self.field("suspects", &format!("{}, from {oldest} to {newest}", suspects.len()));
            }
            _ => {}
        }
    }

    fn shallow(&mut self, cut_off: Commit, tips: &[Commit]) {
        self.heading(OPEN, "No finding", "the history of this shallow clone ends too soon");
        self.tips("for", tips);
        self.line("cut-off", &self.titled(cut_off));
        self.field(
            "note",
            "The answer may lie before it. Run `git fetch --unshallow`, then this again.",
        );
    }

    fn summary(&mut self) {
        let outcome = self.outcome;
        let skips =
            outcome.queries.iter().filter(|&&(_, verdict)| verdict == Verdict::Skip).count();
        let mut tests = count(outcome.queries.len(), "test");
        if skips > 0 {
            tests += &format!(" ({skips} skipped)");
        }
        let is_pending =
            outcome.endings.iter().any(|(_, ending)| ending.resolution() == Resolution::Pending);
        let mut lines = vec![match outcome.endings.len() {
            _ if outcome.is_waiting => outcome.advice.clone(),
            0 => format!("No tip is {}, so there is nothing to find.", outcome.word(Verdict::Bad)),
            _ if is_pending => match outcome.tests_left {
                Some(left) => format!("{tests} so far, about {left} to go. {}", outcome.advice),
                None => format!("{tests} so far. {}", outcome.advice),
            },
            tips => format!("{tests} for {}.", count(tips, "tip")),
        }];
        lines.extend(outcome.remarks.iter().cloned());
        self.text.extend(lines.iter().map(|line| plain(line) + "\n"));
    }
}
