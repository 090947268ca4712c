//! Arbitrary searches, checked by brute force. It shares no code with the search.
//!
//! The fuzz targets use this file too, so it draws its choices through a plain function.

use std::collections::{BTreeMap, BTreeSet};

use rpa_core::{Finding, Options, OwnedSearch, Propagation, Status, Step, Strategy, Verdict};

/// Gives a number below its argument.
pub type Draw<'a> = &'a mut dyn FnMut(usize) -> usize;

/// Up to 40 commits with any number of roots, octopus merges, repeated edges and shuffled ids.
pub fn draw_graph(draw: Draw<'_>) -> Vec<Vec<u32>> {
    let count = 1 + draw(40);
    let mut ids: Vec<u32> = (0..count as u32).collect();
    if draw(3) == 1 {
        (1..count).for_each(|index| ids.swap(index, draw(index + 1)));
    }
    let mut parents = vec![vec![]; count];
    for index in 1..count {
        for _ in 0..[1, 1, 1, 1, 1, 2, 2, 2, 0, 5][draw(10)] {
            let reach = [1, 3, index][draw(3)].min(index);
            parents[ids[index] as usize].push(ids[index - 1 - draw(reach)]);
        }
    }
    parents
}

/// The length of a shortest path to `from` from each of its ancestors, itself included.
pub fn distances(parents: &[Vec<u32>], from: u32) -> BTreeMap<u32, u32> {
    let mut found = BTreeMap::from([(from, 0)]);
    let (mut level, mut depth) = (vec![from], 0);
    while !level.is_empty() {
        depth += 1;
        level = level.iter().flat_map(|&commit| parents[commit as usize].clone()).collect();
        level.retain(|&commit| *found.entry(commit).or_insert(depth) == depth);
        level.sort();
        level.dedup();
    }
    found
}

/// Panics unless `finding` follows from `known` alone.
pub fn check_finding(parents: &[Vec<u32>], known: &BTreeMap<u32, Verdict>, finding: &Finding) {
    let is = |commit: &u32, verdict| known.get(commit) == Some(&verdict);
    let own_parents = &parents[finding.bad() as usize];
    assert!(is(&finding.bad(), Verdict::Bad), "not seen to be bad: {finding:?}");
    let distance = distances(parents, finding.tip()).get(&finding.bad()).copied();
    assert_eq!(distance, Some(finding.distance()), "no ancestor that far away: {finding:?}");
    match finding.status() {
        Status::Found => {
            let good = finding.good().expect("a good parent");
            assert!(own_parents.contains(&good) && is(&good, Verdict::Good), "{finding:?}");
        }
        Status::Root => assert!(own_parents.is_empty() && finding.is_culprit(), "{finding:?}"),
        _ => assert!(!finding.is_culprit() && finding.good().is_none()),
    }
    if finding.is_culprit() {
        assert!(own_parents.iter().all(|parent| is(parent, Verdict::Good)), "{finding:?}");
    }
}

pub fn draw_options(draw: Draw<'_>, strategy: Strategy) -> Options {
    let options = Options::new().strategy(strategy).max_skips([40, 40, 0, 3][draw(4)]);
    match draw(4) {
        0 => options,
        choice => options
            .propagation([Propagation::Off, Propagation::Checked, Propagation::Blind][choice - 1]),
    }
}

#[derive(Debug)]
struct Case {
    parents: Vec<Vec<u32>>,
    is_bad: Vec<bool>,
    is_untestable: Vec<bool>,
    /// Set if the bad commits are exactly this one and its descendants.
    only_culprit: Option<u32>,
    tips: BTreeSet<u32>,
    marks: Vec<u32>,
    weights: Vec<(u32, f32)>,
}

impl Case {
    fn draw(draw: Draw<'_>) -> Self {
        let parents = draw_graph(draw);
        let count = parents.len();
        let commits = || 0..count as u32;
        let only_culprit = (draw(3) == 0).then(|| draw(count) as u32);
        let (good_odds, skip_odds) = (1 + draw(5), [0, 0, 1, 4][draw(4)]);
        let is_bad: Vec<bool> = commits()
            .map(|commit| match only_culprit {
                Some(culprit) => distances(&parents, commit).contains_key(&culprit),
                None => draw(8) >= good_odds,
            })
            .collect();
        let is_untestable = commits().map(|_| draw(8) < skip_odds).collect();
        let mut some = |most: usize| {
            (0..draw(most)).map(|_| (count - 1 - draw(count)) as u32).collect::<Vec<_>>()
        };
        let tips = some(9).into_iter().filter(|&commit| is_bad[commit as usize]).collect();
        let (marks, weighed) = (some(3), some(3));
        let weights = weighed
            .into_iter()
            .map(|commit| (commit, [0.0, 1e-30, 7.0, f32::MAX][draw(4)]))
            .collect();
        Self { parents, is_bad, is_untestable, only_culprit, tips, marks, weights }
    }

    fn verdict(&self, commit: u32) -> Verdict {
        match self.is_untestable[commit as usize] {
            true => Verdict::Skip,
            false => Verdict::from(!self.is_bad[commit as usize]),
        }
    }

    fn check(&self, strategy: Strategy, draw: Draw<'_>) {
        let mut search = OwnedSearch::new(&self.parents, draw_options(draw, strategy)).unwrap();
        let mut known = BTreeMap::new();
        for &tip in &self.tips {
            search.add_tip(tip).unwrap();
            known.insert(tip, Verdict::Bad);
        }
        for &mark in &self.marks {
            search.mark(mark, self.verdict(mark)).unwrap();
            known.entry(mark).or_insert(self.verdict(mark));
        }
        for &(commit, weight) in &self.weights {
            search.set_weight(commit, weight).unwrap();
        }
        let width = [1, 1, 2, 5][draw(4)];
        let mut running: Vec<u32> = vec![];
        let mut explained = BTreeSet::new();
        // Each turn explains a tip or answers a new commit, so the assertions bound the loop.
        while let Some(step) = search.next_step() {
            match step {
                Step::Found(finding) => {
                    check_finding(&self.parents, &known, &finding);
                    assert!(explained.insert(finding.tip()), "two findings for one tip");
                    self.check_culprit(strategy, &finding, search.suspects().collect());
                }
                Step::Query(query) => {
                    if draw(2) == 0 {
                        running.retain(|&commit| search.needs(commit));
                    }
                    let mut slots = vec![0; width - running.len()];
                    let batch = search.queries(&running, &mut slots);
                    assert!(width > 1 || batch == [query]);
                    for &commit in batch {
                        assert!(
                            !known.contains_key(&commit) && !running.contains(&commit),
                            "{commit} asked twice"
                        );
                        assert!(search.needs(commit), "{commit} asked for no reason");
                        running.push(commit);
                    }
                    let commit = running.swap_remove(draw(running.len()));
                    search.answer(commit, self.verdict(commit)).unwrap();
                    known.insert(commit, self.verdict(commit));
                }
            }
        }
        assert_eq!(explained, self.tips);
    }

    fn check_culprit(&self, strategy: Strategy, finding: &Finding, suspects: Vec<u32>) {
        if finding.status() == Status::Ambiguous {
            assert!(
                suspects.iter().any(|&suspect| self.is_untestable[suspect as usize]),
                "{suspects:?} {strategy} {finding:?} {self:?}"
            );
            assert!(suspects.len() > 1 && suspects.contains(&finding.bad()), "{suspects:?}");
            assert!(
                self.only_culprit.is_none_or(|culprit| suspects.contains(&culprit)),
                "{suspects:?}"
            );
        } else if strategy.uses_weights() {
            assert!(finding.is_culprit(), "{finding:?}");
            assert!(self.only_culprit.is_none_or(|culprit| culprit == finding.bad()));
        }
    }
}

/// Draws one history and searches it with every strategy.
pub fn check_arbitrary_search(draw: Draw<'_>) {
    let case = Case::draw(draw);
    for &strategy in Strategy::ALL {
        case.check(strategy, draw);
    }
}
