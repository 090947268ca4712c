//! The first pass of a steady search. It is lenient: whatever may be the tip's failure is bad.

use alloc::vec::Vec;
use core::cell::LazyCell;

use hashbrown::HashMap;

use super::case::{self, Case};
use super::{ends, fix, recheck, several_tests};
use crate::Commit;
use crate::engine::context::{Context, Flow};
use crate::engine::failure::Likeness;
use crate::engine::log::Entry;
use crate::engine::sub_search::steady::{self, Question, Reply};
use crate::engine::{Doubt, Ending, Symptom};

/// Tips that fail alike. They share one sub-search, so that one may take over another's finding.
#[derive(Default)]
pub struct Group {
    pub wanted: Vec<Symptom>,
    pub tips: Vec<Commit>,
    pub branches: Vec<Commit>,
    /// Those of the tips whose failure is known.
    cases: HashMap<Commit, Case>,
}

type Search = fn(&mut Context<'_>, &Group) -> Flow<Reply>;

pub fn breakages(cx: &mut Context<'_>) -> Vec<(Case, Ending<Commit>)> {
    search_each_group(cx, search_for_breakage)
}

pub fn fixes(cx: &mut Context<'_>) -> Vec<(Case, Ending<Commit>)> {
    search_each_group(cx, fix::search)
}

fn search_for_breakage(cx: &mut Context<'_>, group: &Group) -> Flow<Reply> {
    let (Group { wanted, tips, branches, .. }, dag) = (group, cx.dag);
    let behind = LazyCell::new(|| dag.ancestors(tips.iter().chain(branches).copied()));
    let is_bad = |likeness| likeness >= Likeness::Similar;
    let read = &|entry: &Entry| case::read(entry, wanted, is_bad, |commit| behind.has(commit));
    let question =
        Question { tips, branches, within: None, read, is_in_order: true, weighed_for: None };
    steady::ask(cx, &question)
}

fn search_each_group(cx: &mut Context<'_>, search: Search) -> Vec<(Case, Ending<Commit>)> {
    ends::test_tips(cx);
    let mut cases = Vec::new();
    for mut group in groups(cx) {
        let doubted = recheck::take_doubted_tips(cx, &mut group);
        let mut endings = search_group(cx, &group, search).unwrap_or_else(|_| {
            group.tips.iter().map(|&tip| (tip, Ending::Pending(None))).collect()
        });
        endings.extend(doubted);
        for (tip, ending) in endings {
            let case = group.cases.remove(&tip).unwrap_or(Case { tip, ..Case::default() });
            let is_early = cx.agenda.tips.contains(&tip) && !matches!(ending, Ending::Pending(_));
            cases.push((case, if is_early { Ending::Pending(None) } else { ending }));
        }
    }
    cases
}

fn search_group(
    cx: &mut Context<'_>,
    group: &Group,
    search: Search,
) -> Flow<Vec<(Commit, Ending<Commit>)>> {
    let Reply { mut endings, refuted_tips, refuted_ends, open } = search(cx, group)?;
    if let Some(&end) = refuted_ends.first() {
        // With a wrong end, further tests would be spent on a search that nobody asked for.
        for (_, ending) in &mut endings {
            if !matches!(ending, Ending::Found(finding) if !cx.dag.is_root(finding.bad)) {
                *ending = Ending::Doubtful(Doubt::End(end));
            }
        }
    } else if let Some(&(tip, _)) = endings.last().filter(|_| open.is_some()) {
        cx.agenda.open = cx.agenda.open.or(open);
        ends::test_old_end_early(cx, tip, &group.wanted);
    }
    endings.extend(refuted_tips.into_iter().map(|tip| (tip, Ending::Doubtful(Doubt::Tip(tip)))));
    Ok(endings)
}

/// The first group has the tips whose failure is not known. For them, any failure is the one.
fn groups(cx: &Context<'_>) -> Vec<Group> {
    let settings = cx.settings;
    let is_given = |one: &&Commit| settings.tips.contains(one) || settings.ends.contains(one);
    let branches = settings.branches.iter().filter(|branch| !is_given(branch));
    let all = settings.tips.iter().map(|&tip| (tip, true)).chain(branches.map(|&one| (one, false)));

    let (mut groups, mut places) = (Vec::from([Group::default()]), HashMap::new());
    for (tip, is_tip) in all {
        let cases = several_tests::cases(cx, tip);
        if let Some(unknown) = groups.first_mut().filter(|_| cases.is_empty()) {
            unknown.add(tip, is_tip);
        }
        for case in cases {
            let key = case.wanted.first().map(|symptom| (symptom.test, symptom.family));
            let place = *places.entry(key).or_insert_with(|| {
                groups.push(Group { wanted: case.wanted.clone(), ..Group::default() });
                groups.len() - 1
            });
            if let Some(group) = groups.get_mut(place) {
                group.add(tip, is_tip);
                group.cases.insert(tip, case);
            }
        }
    }
    groups.retain(|group| !group.tips.is_empty() || !group.branches.is_empty());
    groups
}

impl Group {
    fn add(&mut self, commit: Commit, is_tip: bool) {
        if is_tip { &mut self.tips } else { &mut self.branches }.push(commit);
    }
}
