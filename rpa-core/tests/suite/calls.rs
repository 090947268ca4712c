//! Calls the API in any order, with any arguments. The fuzz targets use this file too.

use std::collections::{BTreeMap, BTreeSet};

use rpa_core::{Error, OwnedSearch, Search, Step, Strategy, Verdict, words_needed};

use super::checker::{Draw, check_finding, draw_graph, draw_options};

/// What the search should know, going by the calls that it accepted.
#[derive(Default)]
struct Model {
    parents: Vec<Vec<u32>>,
    known: BTreeMap<u32, Verdict>,
    asked: BTreeSet<u32>,
    answered: BTreeSet<u32>,
    candidates: BTreeSet<u32>,
    explained: BTreeSet<u32>,
}

impl Model {
    fn has(&self, commit: u32) -> bool {
        (commit as usize) < self.parents.len()
    }

    fn learn(
        &mut self,
        commit: u32,
        verdict: Verdict,
        is_expected: bool,
        result: Result<(), Error>,
    ) {
        let firm = self.known.get(&commit).copied().filter(|&known| known != Verdict::Skip);
        if !self.has(commit) {
            assert!(matches!(result, Err(Error::UnknownCommit { .. })));
        } else if verdict != Verdict::Skip && firm.is_some_and(|known| known != verdict) {
            assert!(matches!(result, Err(Error::Contradiction { .. })));
        } else if !is_expected {
            assert!(matches!(result, Err(Error::UnexpectedAnswer { .. })));
        } else {
            result.unwrap();
            self.known.insert(commit, firm.unwrap_or(verdict));
        }
    }

    fn answer(&mut self, search: &mut OwnedSearch, commit: u32, verdict: Verdict) {
        let is_open = self.asked.contains(&commit) && !self.answered.contains(&commit);
        let result = search.answer(commit, verdict);
        self.learn(commit, verdict, is_open, result);
        self.answered.extend(result.ok().map(|()| commit));
    }

    fn ask(&mut self, commit: u32) {
        assert!(!self.answered.contains(&commit), "{commit} asked again");
        self.asked.insert(commit);
    }

    fn step(&mut self, search: &mut OwnedSearch) -> Option<Step> {
        let step = search.next_step()?;
        match step {
            Step::Query(commit) => self.ask(commit),
            Step::Found(finding) => {
                check_finding(&self.parents, &self.known, &finding);
                assert!(self.explained.insert(finding.tip()));
            }
        }
        Some(step)
    }
}

pub fn check_arbitrary_calls(draw: Draw<'_>) {
    let mut parents = draw_graph(draw);
    let count = parents.len();
    let is_damaged = draw(8) == 7;
    if is_damaged {
        parents[draw(count)].push(draw(count + 1) as u32);
    }
    let strategy = Strategy::ALL[draw(Strategy::ALL.len())];
    let options = draw_options(draw, strategy).confirm_marks(draw(2) == 1);
    let words = words_needed(count, parents.iter().map(Vec::len).sum());
    let Ok(mut search) = Search::new_in(&parents, options, vec![0xdead_beef; words]) else {
        return assert!(is_damaged);
    };
    let mut model = Model { parents, ..Model::default() };
    let verdicts = [Verdict::Bad, Verdict::Good, Verdict::Bad, Verdict::Skip];
    for _ in 0..draw(120) {
        let (commit, verdict) = (draw(count + 1) as u32, verdicts[draw(4)]);
        match draw(15) {
            0 | 1 => {
                let result = search.add_tip(commit);
                model.learn(commit, Verdict::Bad, true, result);
                model.candidates.extend(result.ok().map(|()| commit));
            }
            2 => {
                assert_eq!(search.add_candidate(commit).is_ok(), model.has(commit));
                model.candidates.insert(commit);
            }
            3 => model.learn(commit, verdict, true, search.mark(commit, verdict)),
            4 => model.answer(&mut search, commit, verdict),
            5 => {
                let choice = draw(6);
                let weight = [0.0, 2.0, f32::MAX, -1.0, f32::NAN, f32::INFINITY][choice];
                assert_eq!(
                    search.set_weight(commit, weight).is_ok(),
                    model.has(commit) && choice < 3
                );
            }
            6 => {
                let mut slots = vec![0; draw(6)];
                search
                    .queries(&[commit, commit], &mut slots)
                    .iter()
                    .for_each(|&query| model.ask(query));
            }
            7 => assert!(!search.needs(commit) || !model.answered.contains(&commit)),
            8 => assert!(search.progress().suspects() as usize <= count),
            9 => assert!(
                search.suspects().all(|suspect| model.known.get(&suspect) != Some(&Verdict::Good))
            ),
            10 => drop(model.step(&mut search)),
            11 => {
                let result = search.record(commit, verdict);
                model.learn(commit, verdict, true, result);
                model.answered.extend(result.ok().map(|()| commit));
            }
            _ => {
                if let Some(Step::Query(query)) = model.step(&mut search) {
                    model.answer(&mut search, query, verdict);
                }
            }
        }
    }
    while let Some(step) = model.step(&mut search) {
        if let Step::Query(query) = step {
            let verdict = model.known.get(&query).copied().unwrap_or(verdicts[draw(4)]);
            model.answer(&mut search, query, verdict);
        }
    }
    model.candidates.retain(|commit| model.known.get(commit) == Some(&Verdict::Bad));
    assert_eq!(model.explained, model.candidates);
    assert_eq!(search.progress().tips_left(), 0);
}
