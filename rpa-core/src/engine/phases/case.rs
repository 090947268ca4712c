//! One failure of one tip, as it passes through the phases.

use alloc::vec::Vec;

use crate::engine::context::{Context, Flow};
use crate::engine::failure::Likeness;
use crate::engine::log::Entry;
use crate::engine::sub_search::steady;
use crate::engine::{Course, Ending, Explanation, Finding, Note, Symptom};
use crate::{Commit, Verdict};

#[derive(Clone, Default)]
pub struct Case {
    pub tip: Commit,
    /// The failure to explain. With no symptom, any failure is the one.
    pub wanted: Vec<Symptom>,
    /// The failing tests that have gone together in every run so far.
    pub tests: Vec<u64>,
    pub is_rechecked: bool,
    pub notes: Vec<Note<Commit>>,
    pub course: Option<Course<Commit>>,
}

impl Case {
    pub fn note(&mut self, note: Note<Commit>) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// None if `commit` has no verdict, or was skipped.
    pub fn likeness(&self, cx: &Context<'_>, commit: Commit) -> Option<Likeness> {
        cx.log.likeness(commit, &self.wanted)
    }

    /// Finds where, behind `from`, the runs begin that `is_bad` accepts.
    pub fn locate(
        &self,
        cx: &mut Context<'_>,
        from: Commit,
        is_bad: impl Fn(Likeness) -> bool,
    ) -> Flow<Option<Finding<Commit>>> {
        let behind = cx.ancestors(from);
        let read = |entry: &Entry| read(entry, &self.wanted, &is_bad, |one| behind.has(one));
        steady::locate(cx, self.tip, from, &read)
    }

    pub fn close(self, ending: Ending<Commit>) -> Explanation<Commit> {
        let Self { tip, tests, is_rechecked, notes, course, .. } = self;
        Explanation { tests, is_rechecked, notes, course, ..Explanation::new(tip, ending) }
    }
}

/// What `entry` says in the search for `wanted`. Another failure counts as good only on the
/// searched commits, because elsewhere it would clear commits that it says nothing about.
pub fn read(
    entry: &Entry,
    wanted: &[Symptom],
    is_bad: impl Fn(Likeness) -> bool,
    is_searched: impl Fn(Commit) -> bool,
) -> Verdict {
    match entry.likeness(wanted) {
        None => Verdict::Skip,
        Some(Likeness::Passed) => Verdict::Good,
        Some(likeness) if is_bad(likeness) => Verdict::Bad,
        Some(_) if is_searched(entry.commit) => Verdict::Good,
        Some(_) => Verdict::Skip,
    }
}
