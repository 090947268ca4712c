//! What there is to tell of each ending, before it is laid out. Tips that share one are told once.

mod flaky;

use std::collections::HashMap;

use rpa_core::{Commit, Status, Verdict};

use super::explain;
use crate::model::outcome::{Doubt, Ending, Finding, Outcome, Resolution};
use crate::model::text::count;

/// A longer list of suspects is given as bare ids.
pub const MAX_DESCRIBED: usize = 12;

pub enum Item {
    /// A title, what follows it, and whether it names a finding.
    Heading(&'static str, String, bool),
    /// A name, and a value that holds text from users and is kept on one line.
    Line(&'static str, String),
    /// A name, and a value that may be wrapped.
    Field(&'static str, String),
    End,
}

#[derive(PartialEq, Eq, Hash)]
enum Shared {
    Finding(Commit, Status, Option<Commit>, usize),
    Pending,
    Shallow(Commit),
    Doubt(Doubt),
    Alone(Commit),
}

struct Account<'a> {
    outcome: &'a Outcome,
    items: Vec<Item>,
}

pub fn items(outcome: &Outcome) -> Vec<Item> {
    let mut groups: Vec<(&Ending, Vec<Commit>)> = vec![];
    let mut index_of = HashMap::new();
    for (tip, ending) in &outcome.endings {
        let shared = match ending {
            Ending::Concluded(found) | Ending::Changed(found, _) => {
                Shared::Finding(found.bad, found.status, found.good, found.suspects.len())
            }
            Ending::Pending(_) => Shared::Pending,
            Ending::Shallow(cut_off) => Shared::Shallow(*cut_off),
            Ending::Doubtful(doubt) => Shared::Doubt(*doubt),
            Ending::Flaky(_) | Ending::Unaffected(_) => Shared::Alone(*tip),
        };
        let index = *index_of.entry(shared).or_insert(groups.len());
        if index == groups.len() {
            groups.push((ending, vec![]));
        }
        groups[index].1.push(*tip);
    }

    let mut account = Account { outcome, items: vec![] };
    for (ending, tips) in &groups {
        match ending {
            Ending::Concluded(finding) if finding.status == Status::Ambiguous => {
                account.ambiguous(&finding.suspects, tips)
            }
            Ending::Concluded(finding) => account.finding(finding, tips),
            Ending::Changed(finding, earlier) => account.changed(finding, earlier, tips),
            Ending::Flaky(belief) => account.belief(belief, tips),
            Ending::Pending(suspects) => account.pending(suspects.as_deref(), tips),
            Ending::Shallow(cut_off) => account.shallow(*cut_off, tips),
            Ending::Unaffected(base) => account.none(
                "No fix",
                "the bug was never here",
                tips,
                explain::unaffected(outcome, *base),
            ),
            Ending::Doubtful(doubt) => {
                let why = match doubt {
                    Doubt::Tip(tip) if outcome.other_failure(*tip).is_some() => {
                        "the tip fails in another way"
                    }
                    Doubt::Tip(_) if outcome.finds_fix => "the test fails on the tip",
                    Doubt::Tip(_) => "the test passes on the tip",
                    _ => "the verdicts cannot be trusted",
                };
                account.none("No finding", why, tips, explain::doubt(outcome, *doubt));
            }
        }
        account.items.push(Item::End);
    }
    account.items
}

impl Account<'_> {
    fn open(&mut self, title: &'static str, rest: impl Into<String>) {
        self.items.push(Item::Heading(title, rest.into(), false));
    }

    fn field(&mut self, name: &'static str, value: impl Into<String>) {
        self.items.push(Item::Field(name, value.into()));
    }

    /// Only the first carries the name.
    fn lines(&mut self, mut name: &'static str, values: impl IntoIterator<Item = String>) {
        self.items
            .extend(values.into_iter().map(|value| Item::Line(std::mem::take(&mut name), value)));
    }

    fn tips(&mut self, name: &'static str, tips: &[Commit]) {
        self.field(
            name,
            tips.iter().map(|&tip| self.outcome.label(tip)).collect::<Vec<_>>().join(", "),
        );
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
        self.outcome
            .details
            .get(&commit)
            .map_or(id.clone(), |details| format!("{id} {}", details.subject))
    }

    fn commits(&mut self, name: &'static str, commits: &[Commit]) {
        if commits.len() > MAX_DESCRIBED || self.outcome.details.is_empty() {
            return self.field(name, self.ids(commits));
        }
        self.lines(name, commits.iter().map(|&commit| self.titled(commit)).collect::<Vec<_>>());
    }

    /// The full id, for a commit of a repository.
    fn identify(&mut self, commit: Commit) {
        let Some(details) = self.outcome.details.get(&commit) else { return };
        let id = self.outcome.history.name(commit);
        // Only Pijul's ids are not hexadecimal.
        self.lines(
            if id.bytes().all(|byte| byte.is_ascii_hexdigit()) { "commit" } else { "state" },
            [id.into()],
        );
        self.lines("change", details.change.clone());
    }

    fn blame(&mut self, title: &'static str, commit: Commit, tips: &[Commit]) {
        let outcome = self.outcome;
        self.items.push(Item::Heading(title, self.titled(commit), true));
        if let Some(details) = outcome.details.get(&commit) {
            self.identify(commit);
            self.lines("author", [details.author.clone()]);
            self.lines("date", [details.date.clone()]);
        }
        if !tips.is_empty() {
            self.tips(
                if outcome.finds_fix {
                    "fixed"
                } else if outcome.measure.is_some() {
                    "changed"
                } else {
                    "broke"
                },
                tips,
            );
        }
    }

    fn failure(&mut self, tips: &[Commit]) {
        self.lines(
            "failure",
            tips.iter().find_map(|tip| self.outcome.failures.get(tip)).cloned().unwrap_or_default(),
        );
    }

    fn none(&mut self, title: &'static str, why: &str, tips: &[Commit], because: String) {
        self.open(title, why);
        self.tips("for", tips);
        self.field("because", because);
    }

    fn finding(&mut self, finding: &Finding, tips: &[Commit]) {
        let outcome = self.outcome;
        let title = match (outcome.is_culprit(finding), outcome.finds_fix) {
            (true, false) => "Culprit",
            (_, true) if !outcome.hides_parents(finding.bad) => "Fix",
            _ => "Merge",
        };
        self.blame(title, finding.bad, tips);
        self.parents(finding);
        self.failure(tips);
    }

    fn parents(&mut self, finding: &Finding) {
        let (outcome, parents) = (self.outcome, self.outcome.history.parents(finding.bad));
        let (before, after) = (outcome.word(Verdict::Good), outcome.word(Verdict::Bad));
        let cause = if outcome.finds_fix { "fix" } else { "culprit" };
        let Some(good) = finding.good else {
            return self.field("note", format!("It is a root: it was {after} from the start."));
        };
        if outcome.hides_parents(finding.bad) {
            self.field("parent", format!("{} is {before}", self.ids(&[good])));
            self.field(
                "note",
                format!("The merged branch was not searched, and may hold the {cause}."),
            );
        } else if !finding.is_culprit {
            self.field("parents", self.states(&parents, good));
            self.field(
                "note",
                match outcome.finds_fix {
                    true => "The fix is this merge, or inside the merged branch.",
                    false => {
                        "The culprit may be inside the merged branch; --strategy weighted finds it."
                    }
                },
            );
        } else if parents.len() > 1 {
            self.field("parents", format!("{} are all {before}", self.ids(&parents)));
            self.field(
                "note",
                format!("The merge itself is the {cause}: each side is {before} alone."),
            );
        } else {
            self.field("parent", format!("{} is {before}", self.ids(&parents)));
        }
    }

    fn states(&self, parents: &[Commit], used: Commit) -> String {
        let outcome = self.outcome;
        let state = |&parent: &Commit| {
            let tested = outcome.queries.iter().map(|query| query.commit);
            let was_used = parent == used
                || tested
                    .chain(outcome.given.iter().map(|&(given, _)| given))
                    .any(|one| one == parent);
            match outcome.verdict(parent).filter(|&verdict| was_used && verdict != Verdict::Skip) {
                Some(_)
                    if parent == used && outcome.verdict(used) == Some(Verdict::Bad)
                        || outcome.other_failure(parent).is_some() =>
                {
                    format!("{} fails in another way", self.ids(&[parent]))
                }
                verdict => format!(
                    "{} is {}",
                    self.ids(&[parent]),
                    verdict.map_or("unchecked", |verdict| outcome.word(verdict))
                ),
            }
        };
        parents.iter().map(state).collect::<Vec<_>>().join(", ")
    }

    fn changed(&mut self, finding: &Finding, earlier: &Finding, tips: &[Commit]) {
        let (outcome, parent) = (self.outcome, finding.good.unwrap_or(finding.bad));
        self.blame("Culprit", finding.bad, tips);
        self.failure(tips);
        self.field("parent", self.states(&outcome.history.parents(finding.bad), parent));
        self.other_failure(parent);
        self.items.push(Item::End);
        if earlier.status == Status::Ambiguous {
            return self.passing_ended_among(&earlier.suspects);
        }
        self.blame("Passing ended", earlier.bad, &[]);
        self.parents(earlier);
        self.lines("failure", outcome.other_failure(earlier.bad).unwrap_or_default().to_vec());
    }

    fn other_failure(&mut self, parent: Commit) {
        self.lines("", self.outcome.other_failure(parent).unwrap_or_default().to_vec());
        self.field("note", "The tip's failure begins here. If the two are one bug in other words, or the older one hid it, the bug may be as old as what follows.");
    }

    fn passing_ended_among(&mut self, suspects: &[Commit]) {
        let among = count(suspects.len(), "commit");
        self.open("Passing ended", format!("at one of {among}, which skips hide"));
        self.commits("suspects", suspects);
    }

    fn ambiguous(&mut self, suspects: &[Commit], tips: &[Commit]) {
        let outcome = self.outcome;
        self.open(
            "Ambiguous",
            format!("skipped commits leave {}", count(suspects.len(), "suspect")),
        );
        self.tips("for", tips);
        self.commits("suspects", suspects);
        let reasons = outcome.queries.iter().filter(|query| suspects.contains(&query.commit));
        let reasons = reasons.filter_map(|query| {
            Some(format!("{}: {}", self.ids(&[query.commit]), query.reason.as_ref()?))
        });
        self.lines("skipped", reasons.take(3).collect::<Vec<_>>());
        let untried =
            suspects.iter().filter(|&&suspect| outcome.verdict(suspect).is_none()).count();
        if untried > 0 {
            self.field(
                "note",
                format!("{untried} of them were not tried; a higher --max-skips tries more."),
            );
        }
    }

    fn pending(&mut self, suspects: Option<&[Commit]>, tips: &[Commit]) {
        let outcome = self.outcome;
        if outcome.next.is_empty() {
            self.open("Waiting", "the search has not begun");
        }
        for &commit in &outcome.next {
            self.open("Test next", self.titled(commit));
            self.identify(commit);
        }
        self.tips("for", tips);
        match suspects {
            Some(suspects) if suspects.len() <= MAX_DESCRIBED && outcome.likeliest.is_empty() => {
                self.commits("suspects", suspects)
            }
            Some(suspects @ [newest, .., oldest]) => {
                self.field(
                    "suspects",
                    format!(
                        "{}, from {} to {}",
                        suspects.len(),
                        self.ids(&[*oldest]),
                        self.ids(&[*newest])
                    ),
                );
            }
            _ => {}
        }
        let likely = outcome
            .likeliest
            .iter()
            .map(|one| explain::likely(one.share, &self.titled(one.commit), one.reason.as_deref()));
        self.lines("likely", likely.collect::<Vec<_>>());
    }

    fn shallow(&mut self, cut_off: Commit, tips: &[Commit]) {
        self.open("No finding", "the history of this shallow clone ends too soon");
        self.tips("for", tips);
        self.lines("cut-off", [self.titled(cut_off)]);
        self.field(
            "note",
            "The answer may lie before it. Run `git fetch --unshallow`, then this again.",
        );
    }
}

/// The lines that follow the endings.
pub fn summary(outcome: &Outcome) -> Vec<String> {
    let skips = outcome.queries.iter().filter(|query| query.verdict == Verdict::Skip).count();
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
    let others: Vec<_> = outcome
        .queries
        .iter()
        .filter_map(|query| Some((query.commit, query.other_failure.as_ref()?)))
        .collect();
    if let Some((commit, key_lines)) = others.first() {
        let (id, line) =
            (outcome.history.short(*commit), key_lines.first().map_or("no output", String::as_str));
        lines.push(format!("{} of them failed in another way, as on {id}: {line}", others.len()));
    }
    lines.extend(outcome.remarks.iter().cloned());
    lines
}
