//! A tip that fails several tests gets a search for each set of them that broke together.

use alloc::vec::Vec;

use hashbrown::HashMap;

use super::case::Case;
use crate::engine::context::Context;
use crate::engine::failure::Likeness;
use crate::engine::log::Entry;
use crate::engine::{Ending, Explanation, Source, Symptom};
use crate::{Commit, Status};

/// One for each set of the tip's failing tests that no run has told apart. It is empty while the
/// tip's failure is not known.
pub fn cases(cx: &Context<'_>, tip: Commit) -> Vec<Case> {
    let symptoms = symptoms(cx, tip);
    let mut cases: Vec<(Vec<Option<Likeness>>, Case)> = Vec::new();
    for &symptom in symptoms {
        let runs = cx.log.iter().filter(|_| symptoms.len() > 1);
        let pattern: Vec<_> =
            runs.map(|run| run.likeness(&[symptom]).min(Some(Likeness::SameMessage))).collect();
        match cases.iter_mut().find(|(known, _)| *known == pattern) {
            Some((_, case)) => case.tests.push(symptom.test),
            None => {
                let (wanted, tests) = (Vec::from([symptom]), Vec::from([symptom.test]));
                cases.push((pattern, Case { tip, wanted, tests, ..Case::default() }));
            }
        }
    }
    cases.into_iter().map(|(_, case)| case).collect()
}

/// The command's own run is a better guide than a saved log, unless it contradicts that log.
fn symptoms<'a>(cx: &Context<'a>, tip: Commit) -> &'a [Symptom] {
    let first_from = |source: Source| {
        let failures = cx.log.on(tip).filter(|entry| entry.source == source);
        failures.filter_map(Entry::failure).find(|failure| !failure.is_unwanted)
    };
    match (first_from(Source::Log), first_from(Source::Command)) {
        (Some(saved), Some(own)) if own.likeness(&saved.symptoms) < Likeness::Similar => {
            &saved.symptoms
        }
        (saved, own) => own.or(saved).map_or(&[], |failure| &failure.symptoms),
    }
}

/// Gives each tip one explanation: that of its newest culprit, with the others beside it.
pub fn combine(cx: &Context<'_>, all: Vec<Explanation<Commit>>) -> Vec<Explanation<Commit>> {
    let (mut combined, mut places) = (Vec::with_capacity(all.len()), HashMap::new());
    for one in all {
        let place = *places.entry(one.tip).or_insert(combined.len());
        match combined.get_mut(place) {
            Some(first) => add(cx, first, one),
            None => combined.push(one),
        }
    }
    combined
}

fn add(cx: &Context<'_>, first: &mut Explanation<Commit>, new: Explanation<Commit>) {
    let mut all = core::mem::take(&mut first.others);
    all.insert(0, first.clone());
    let is_same = |known: &&mut Explanation<Commit>| match (&known.ending, &new.ending) {
        (Ending::Pending(_), Ending::Pending(_)) => true,
        (Ending::Found(one), Ending::Found(other)) => {
            (one.status, one.bad) == (other.status, other.bad)
        }
        (one, other) => one == other,
    };
    match all.iter_mut().find(is_same) {
        Some(same) => same.tests.extend(new.tests),
        None => all.push(new),
    }
    all.sort_by_key(|one| core::cmp::Reverse(rank(cx, &one.ending)));
    let mut all = all.into_iter();
    if let Some(best) = all.next() {
        *first = Explanation { others: all.collect(), ..best };
    }
}

/// A tip is pending while any of its tests is. Then a culprit counts most, and a newer one more.
fn rank(cx: &Context<'_>, ending: &Ending<Commit>) -> (u8, u32) {
    let kind = match ending {
        Ending::Pending(_) => 4,
        Ending::Found(finding) if finding.status == Status::Ambiguous => 2,
        Ending::Found(_) | Ending::Changed(..) => 3,
        Ending::Shallow(_) => 1,
        _ => 0,
    };
    (kind, ending.blamed().map_or(0, |&commit| cx.dag.place(commit)))
}
