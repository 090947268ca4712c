//! What each observation counts for in a flaky search.

use alloc::vec::Vec;

use hashbrown::HashSet;

use super::trust;
use crate::engine::context::Context;
use crate::engine::failure::Likeness;
use crate::engine::log::{Entry, Seen};
use crate::engine::sub_search::flaky::Run;
use crate::engine::{Source, Symptom};
use crate::{Commit, Verdict};

pub struct Runs<'a> {
    counted: Vec<&'a Entry>,
    /// Verdicts that may be of another test. They say where to look, and no finding rests on them.
    pub hints: Vec<Run>,
}

fn run(entry: &Entry, verdict: Verdict) -> Run {
    let value = if let Seen::Value(value) = entry.seen { Some(value) } else { None };
    Run { commit: entry.commit, verdict, value }
}

fn is_other(entry: &Entry, wanted: &[Symptom], least: Likeness) -> bool {
    entry.likeness(wanted).is_some_and(|its| its != Likeness::Passed && its < least)
}

impl<'a> Runs<'a> {
    pub fn new(cx: &Context<'a>) -> Self {
        let is_command_answering = cx.settings.answered_by == Source::Command
            || cx.log.iter().next_back().is_some_and(Entry::is_by_command);
        // Marks by hand do not prove that the command can both pass and fail.
        let is_unproven = is_command_answering && trust::never_given(cx, &[]).is_some();
        let is_hint = |entry: &&Entry| match entry.source {
            _ if entry.verdict() == Verdict::Skip => false,
            Source::Imported => cx.settings.has_command,
            source => source == Source::Person && is_unproven,
        };
        let (hints, counted): (Vec<_>, _) =
            cx.log.iter().filter(|entry| entry.source != Source::Log).partition(is_hint);
        Self { counted, hints: hints.iter().map(|entry| run(entry, entry.verdict())).collect() }
    }

    /// The runs, in the search for failures that are at `least` so like those `wanted`.
    ///
    /// Another failure is a run that did not show the bug, unless it may be hiding the bug: on a
    /// commit that shows nothing else, after one that has the bug.
    pub fn of(&self, cx: &Context<'_>, wanted: &[Symptom], least: Likeness) -> Vec<Run> {
        let plain = |entry: &Entry| match entry.likeness(wanted) {
            None => Verdict::Skip,
            Some(likeness) => Verdict::from(likeness < least),
        };
        if !self.counted.iter().any(|entry| is_other(entry, wanted, least)) {
            return self.counted.iter().map(|entry| run(entry, plain(entry))).collect();
        }
        let clear = self.tested().filter(|entry| !is_other(entry, wanted, least));
        let testable: HashSet<Commit> = clear.clone().map(|entry| entry.commit).collect();
        let failing = clear.filter(|entry| plain(entry) == Verdict::Bad);
        let after_bug = cx.dag.descendants(failing.map(|entry| entry.commit));
        let mut retried = HashSet::new();
        let runs = self.counted.iter().filter_map(|entry| {
            let may_hide = is_other(entry, wanted, least)
                && after_bug.has(entry.commit)
                && !testable.contains(&entry.commit);
            match may_hide {
                false => Some(run(entry, plain(entry))),
                // Once may be chance, and a skip would be final.
                true => (!retried.insert(entry.commit)).then(|| run(entry, Verdict::Skip)),
            }
        });
        runs.collect()
    }

    pub fn of_any_failure(&self) -> Vec<Run> {
        self.counted.iter().map(|entry| run(entry, entry.verdict())).collect()
    }

    pub fn has_passed(&self, commit: Commit) -> bool {
        self.on(commit).any(|entry| entry.verdict() == Verdict::Good)
    }

    /// Whether `commit` has failed much as is `wanted`, but never with the same message.
    pub fn is_only_similar(&self, commit: Commit, wanted: &[Symptom]) -> bool {
        self.on(commit).filter_map(|entry| entry.likeness(wanted)).max() == Some(Likeness::Similar)
    }

    /// The share of the runs on `commit` that fail in another way.
    pub fn share_of_others(&self, commit: Commit, wanted: &[Symptom], least: Likeness) -> f64 {
        let others = self.on(commit).filter(|entry| is_other(entry, wanted, least)).count();
        others as f64 / self.on(commit).count().max(1) as f64
    }

    fn on(&self, commit: Commit) -> impl Iterator<Item = &'a Entry> {
        self.tested().filter(move |entry| entry.commit == commit)
    }

    fn tested(&self) -> impl Iterator<Item = &'a Entry> + Clone {
        self.counted.iter().copied().filter(|entry| entry.verdict() != Verdict::Skip)
    }
}
