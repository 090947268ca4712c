//! Reads only the history between the ends, until a verdict reaches past them.

use alloc::vec::Vec;
use core::hash::Hash;

use hashbrown::HashSet;

use crate::engine::dag::Dag;
use crate::engine::log::Log;
use crate::engine::{Range, Settings, Source};
use crate::{Commit, Verdict};

/// The commits that the search is about. `ids` names the commit of each entry in `log`.
pub fn of<Id: Clone + Eq + Hash>(
    settings: &Settings<Id>,
    ids: &[Id],
    log: &Log,
    is_whole: bool,
) -> Range<Id> {
    let entries = log.all().iter().zip(ids);
    let answered = entries
        .filter(|(entry, _)| entry.source != Source::Imported && entry.verdict() != Verdict::Skip);
    let given = settings.tips.iter().chain(&settings.ends).chain(&settings.branches);
    let mut seen = HashSet::new();
    let heads = given.chain(answered.map(|(_, id)| id)).filter(|&id| seen.insert(id));
    let excluded = if is_whole { Vec::new() } else { settings.ends.clone() };
    Range { heads: heads.cloned().collect(), excluded }
}

/// Whether a verdict leaves suspects among the commits that were not read.
pub fn is_outgrown(settings: &Settings<Commit>, dag: &Dag, log: &Log) -> bool {
    let mut answers = log.all().iter().filter(|entry| entry.source != Source::Imported);
    settings.tips.iter().any(|&tip| dag.is_unread(tip))
        || answers.any(|entry| {
            let (is_missing, is_unread) =
                (entry.commit == Commit::MAX, dag.is_unread(entry.commit));
            match entry.verdict() {
                Verdict::Good => is_missing,
                Verdict::Bad => is_missing || is_unread,
                Verdict::Skip => is_unread && !settings.ends.contains(&entry.commit),
            }
        })
}
