//! Decides whether a run shows the tip's very failure. It needs no knowledge of the test runner:
//! what the tip states, and passing runs do not, the other run must state too.

use std::collections::{HashMap, HashSet};

use super::Digest;
use super::statement::{Role, Statement};

/// How many plain lines on each side of an error, or at the end, may belong to the failure.
const NEARBY: usize = 12;
const ENDING: usize = 6;
/// If this many commits fail alike and no two in the same words, the words are noise.
pub const ALL_DIFFERENT: usize = 4;

/// How alike two failures are that do not clearly differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    Similar,
    SameMessage,
    Same,
}

/// The statements of one run that make up its failure.
pub struct Signature<'a> {
    /// All that the run stated, noise included.
    all: &'a [Statement],
    /// The tests' names, and what went wrong.
    core: Vec<&'a Statement>,
    values: Vec<&'a Statement>,
    /// What else was printed near the failure.
    nearby: Vec<&'a Statement>,
    has_alarm: bool,
    /// The line above the failure, if passing runs print it too.
    heading: Option<u64>,
}

/// The messages that many of `commits` state, each with other values.
pub fn noisy_messages<'a>(commits: impl Iterator<Item = &'a Digest>) -> HashSet<u64> {
    let mut stated: HashMap<u64, (usize, Vec<u64>)> = HashMap::new();
    for digest in commits {
        let (mut messages, mut details) = (HashSet::new(), HashSet::new());
        for one in digest.statements.iter().filter(|one| details.insert(one.details)) {
            let (count, values) = stated.entry(one.message).or_default();
            *count += usize::from(messages.insert(one.message));
            values.push(one.details);
        }
    }
    stated.retain(|_, (count, values)| {
        *count >= ALL_DIFFERENT && values.iter().collect::<HashSet<_>>().len() == values.len()
    });
    stated.into_keys().collect()
}

impl<'a> Signature<'a> {
    /// `usual` has the messages of passing runs. `repeats` are other runs of the same commit that
    /// fail alike, so whatever they lack varies from run to run.
    pub fn new(run: &'a Digest, usual: &HashSet<u64>, repeats: &[&Digest]) -> Self {
        let is_steady = |one: &&Statement| {
            repeats.iter().all(|run| run.statements.iter().any(|its| its.message == one.message))
        };
        let own =
            run.statements.iter().filter(|one| !usual.contains(&one.message)).filter(is_steady);
        let own: Vec<&Statement> = own.collect();
        let with = |role: Role| own.iter().copied().filter(move |one| one.role == role);
        let mut core: Vec<&Statement> = with(Role::Test).chain(with(Role::Error)).collect();
        let (has_alarm, names_tests) = (!core.is_empty(), with(Role::Test).next().is_some());
        let mut nearby: Vec<&Statement> = with(Role::Plain).collect();
        let has_message = with(Role::Error).next().is_some();
        if names_tests && !has_message { &mut core } else { &mut nearby }
            .extend(with(Role::Detail));
        if has_alarm {
            nearby.retain(|one| core.iter().any(|alarm| alarm.place.abs_diff(one.place) <= NEARBY));
        } else {
            nearby.sort_by_key(|one| std::cmp::Reverse(one.place));
            let outer = nearby.iter().skip(ENDING).filter(|one| !one.is_indented).take(2);
            let ends_in_trace = nearby.iter().take(ENDING).any(|one| one.is_indented);
            nearby = nearby
                .iter()
                .take(ENDING)
                .chain(outer.filter(|_| ends_in_trace))
                .copied()
                .collect();
        }
        // An unknown runner gives the test's name, or even the message, in lines like any other.
        if !names_tests {
            core.append(&mut nearby);
        }
        core.extend(with(Role::Place));
        let values = with(Role::Value).collect();
        let is_steady = |_: &u64| repeats.iter().all(|other| other.heading == run.heading);
        let heading = run.heading.filter(|line| usual.contains(line)).filter(is_steady);
        Self { all: &run.statements, core, values, nearby, has_alarm, heading }
    }

    pub fn is_silent(&self) -> bool {
        self.core.is_empty()
    }

    /// How `run` compares with this, the tip's. `repeats` are as for [`new`](Self::new), and the
    /// values in the `noisy` messages do not count.
    pub fn likeness(&self, run: &Self, repeats: &[&Digest], noisy: &HashSet<u64>) -> Likeness {
        if self.is_silent() {
            return if run.has_alarm { Likeness::Similar } else { Likeness::Same };
        }
        let varies = |one: &Statement| {
            let lacks = |run: &&Digest| run.statements.iter().all(|its| its.details != one.details);
            noisy.contains(&one.message) || repeats.iter().any(lacks)
        };
        let lacking = |lines: &[&Statement], other: &Self| {
            let details: HashSet<u64> = other.all.iter().map(|one| one.details).collect();
            lines.iter().any(|one| !details.contains(&one.details) && !varies(one))
        };
        // Where only one side says more, that is most often progress or another test's output.
        let says_less = !run.states(&self.core) || !run.states(&self.values);
        let says_more = !self.states(&run.core);
        let is_elsewhere = self.heading.zip(run.heading).is_some_and(|(ours, its)| ours != its);
        if says_less && says_more || run.is_silent() && !run.states(&self.core) {
            Likeness::Similar
        } else if is_elsewhere
            || lacking(&self.essence(), run)
            || lacking(&self.nearby, run) && !self.states(&run.nearby)
            || lacking(&self.core, run) && run.core.iter().any(|one| !self.has_details(one))
        {
            Likeness::SameMessage
        } else {
            Likeness::Same
        }
    }

    /// How `run` compares with this, a saved log, which may hold much that no local run prints.
    pub fn likeness_to_saved(&self, run: &Self) -> Likeness {
        let mut message = run.essence();
        message.retain(|one| one.role != Role::Value);
        if run.is_silent() || !self.states(&message) {
            Likeness::Similar
        } else if run.essence().iter().all(|one| self.has_details(one)) {
            Likeness::Same
        } else {
            Likeness::SameMessage
        }
    }

    /// The lines that are surely the failure's own.
    fn essence(&self) -> Vec<&'a Statement> {
        let is_alarm = |one: &Statement| matches!(one.role, Role::Test | Role::Error);
        let sure = self.core.iter().filter(|one| is_alarm(one) || !self.has_alarm);
        sure.chain(&self.values).copied().collect()
    }

    fn states(&self, lines: &[&Statement]) -> bool {
        let messages: HashSet<u64> = self.all.iter().map(|one| one.message).collect();
        lines.iter().all(|one| messages.contains(&one.message))
    }

    fn has_details(&self, line: &Statement) -> bool {
        self.all.iter().any(|one| one.details == line.details)
    }
}
