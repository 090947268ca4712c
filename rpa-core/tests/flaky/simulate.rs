//! Seeded tests to search. The benchmark uses this file too.

use fastrand::Rng;
use rpa_core::{FlakyFinding, FlakyOptions, FlakyStep, OwnedFlakySearch};

use crate::shapes::{Parents, broken_by, last};

/// Searches from the last commit, with the first as good.
pub fn start(graph: &Parents, options: FlakyOptions) -> OwnedFlakySearch {
    let mut search = OwnedFlakySearch::new(graph, last(graph), options).unwrap();
    search.add_good(0).unwrap();
    search
}

/// Calls `run` for each query. Returns the finding and the queries.
pub fn finish(
    search: &mut OwnedFlakySearch,
    mut run: impl FnMut(&mut OwnedFlakySearch, u32),
) -> (FlakyFinding, Vec<u32>) {
    let mut queries = vec![];
    loop {
        match search.next_step() {
            FlakyStep::Found(finding) => return (finding, queries),
            FlakyStep::Query(commit) => {
                queries.push(commit);
                run(search, commit);
            }
        }
    }
}

/// A test whose result depends on whether the commit has the bug, and on chance.
#[derive(Clone, Copy)]
pub enum Test<'a> {
    /// The rates of failure with and without the bug.
    Fails(f64, f64),
    Prints(&'a dyn Fn(bool, &mut Rng) -> f64),
}

impl Test<'_> {
    pub fn run(self, search: &mut OwnedFlakySearch, commit: u32, is_bad: bool, rng: &mut Rng) {
        match self {
            Self::Fails(rate, base) => {
                search.record(commit, rng.f64() >= if is_bad { rate } else { base })
            }
            Self::Prints(value) => search.record_value(commit, value(is_bad, rng)),
        }
        .unwrap();
    }
}

/// About normal, from additions alone so that it is the same on every platform.
pub fn noise(rng: &mut Rng) -> f64 {
    (0..12).map(|_| rng.f64()).sum::<f64>() - 6.0
}

/// 100, give or take 5, plus `step`. One run in twenty takes three times as long.
pub fn timing(step: f64, rng: &mut Rng) -> f64 {
    (100.0 + step + 5.0 * noise(rng)) * if rng.u8(..20) == 0 { 3.0 } else { 1.0 }
}

/// The means of many searches.
#[derive(Debug, Default)]
pub struct Score {
    pub runs: f64,
    /// The shares that blamed the planted commit, and another. The rest blamed none.
    pub right: f64,
    pub wrong: f64,
}

/// Plants the bug anywhere after the first commit, once for each seed below `searches`.
pub fn score(graph: &Parents, options: FlakyOptions, test: Test<'_>, searches: u32) -> Score {
    let options = if let Test::Prints(_) = test { options.measure(1000) } else { options };
    let mut sum = Score::default();
    for seed in 0..searches {
        let mut rng = Rng::with_seed(seed.into());
        let culprit = rng.u32(1..=last(graph));
        let is_bad = broken_by(graph, culprit);
        let (finding, queries) = finish(&mut start(graph, options), |search, commit| {
            test.run(search, commit, is_bad[commit as usize], &mut rng);
        });
        sum.runs += queries.len() as f64;
        sum.right += f64::from(finding.culprit() == Some(culprit));
        sum.wrong += f64::from(finding.culprit().is_some_and(|blamed| blamed != culprit));
    }
    let [runs, right, wrong] =
        [sum.runs, sum.right, sum.wrong].map(|sum| sum / f64::from(searches));
    Score { runs, right, wrong }
}
