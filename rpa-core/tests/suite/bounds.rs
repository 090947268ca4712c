//! The worst cases that docs/strategies.md states.

use rpa_core::{Commit, Options, OwnedSearch, Step, Strategy, words_needed};

use crate::shapes::{Parents, chain, comb, ladder, last, octopus, project, search_for, start};

fn most_tests(graph: &Parents, strategy: Strategy) -> f64 {
    let tests = (0..=last(graph)).map(|culprit| {
        let run = search_for(graph, Options::new().strategy(strategy), culprit);
        assert_eq!(run.findings[0].bad(), culprit);
        run.queries.len()
    });
    tests.max().unwrap() as f64
}

/// One over the smallest share of the weight that a commit can have.
fn longest_odds(strategy: Strategy, commits: f64) -> f64 {
    match strategy {
        Strategy::Weighted => 16.0 * commits,
        Strategy::Latest => 6.0 * commits.powf(1.5),
        _ => commits,
    }
}

const WEIGHTED: [Strategy; 3] = [Strategy::Weighted, Strategy::Latest, Strategy::Even];

#[test]
fn awkward_shapes_stay_within_the_stated_bound() {
    let shapes = [
        ("comb", comb(200, 1)),
        ("long-toothed comb", comb(20, 20)),
        ("octopus", octopus(3, 130)),
        ("wide octopus", octopus(100, 3)),
        ("ladder", ladder(200)),
        ("project", project(&mut fastrand::Rng::with_seed(1), 400)),
    ];
    for (name, graph) in shapes {
        let most_parents = graph.iter().map(Vec::len).max().unwrap() as f64;
        for strategy in WEIGHTED {
            let odds = longest_odds(strategy, graph.len() as f64);
            let bound =
                odds.log((most_parents + 2.0) / (most_parents + 1.0)).ceil() + most_parents + 1.0;
            // These shapes are held to much less than the bound for all graphs.
            let expected = bound.min(odds.log2().ceil() + most_parents + 2.0);
            let tests = most_tests(&graph, strategy);
            assert!(tests <= expected, "{name}, {strategy}: {tests} > {expected}");
        }
    }
}

#[test]
fn a_chain_takes_a_logarithm() {
    for length in [1, 2, 3, 64, 65, 1000] {
        let (graph, commits) = (chain(length), f64::from(length));
        assert_eq!(most_tests(&graph, Strategy::Even), commits.log2().ceil());
        for strategy in WEIGHTED {
            assert!(most_tests(&graph, strategy) <= longest_odds(strategy, commits).log2().ceil());
        }
        let halvings = commits.log2().ceil();
        assert!(most_tests(&graph, Strategy::Binary) <= halvings + 1.0);
        assert!(
            most_tests(&graph, Strategy::Multiplying) <= halvings * (halvings + 1.0) / 2.0 + 1.0
        );
    }
}

#[test]
fn k_at_a_time_takes_a_logarithm_to_base_k_plus_one() {
    for (length, width) in [(1000, 1), (1000, 2), (1000, 3), (729, 2), (500, 7), (300, 40), (5, 9)]
    {
        let graph = chain(length);
        for culprit in 0..length {
            let mut search = start(&graph, Options::new().strategy(Strategy::Even), &[length - 1]);
            let mut rounds = 0;
            while let Some(Step::Query(_)) = search.next_step() {
                rounds += 1;
                for &commit in search.queries(&[], &mut vec![0; width]) {
                    search.answer(commit, commit < culprit).unwrap();
                }
            }
            let bound = f64::from(length).log(width as f64 + 1.0).ceil() + 1.0;
            assert!(f64::from(rounds) <= bound, "{length} commits, {width} at a time: {rounds}");
        }
    }
}

#[test]
fn memory_is_at_most_64_bytes_a_commit_and_8_an_edge() {
    for commits in (0..200).chain([2_000_000]) {
        for edges in [0, commits, 5 * commits] {
            assert!(4 * words_needed(commits, edges) <= 64 * commits + 8 * edges);
        }
    }
}

#[test]
fn a_heavy_commit_is_found_at_once_and_a_weightless_one_in_the_end() {
    for (weight, most) in [(1e6, 3), (0.0, 14)] {
        let mut search = start(&chain(1000), Options::new(), &[999]);
        search.set_weight(123, weight).unwrap();
        let run = crate::shapes::finish(search, |commit| commit < 123);
        assert_eq!(run.findings[0].bad(), 123);
        assert!(run.queries.len() <= most, "{run:?}");
    }
}

/// The most tests for any culprit, with `hint` called before each step.
fn most_tests_hinted(
    graph: &Parents,
    strategy: Strategy,
    hint: impl Fn(&mut OwnedSearch, Commit),
) -> u32 {
    let tests = (0..=last(graph)).map(|culprit| {
        let mut is_bad = vec![false; graph.len()];
        for (commit, parents) in graph.iter().enumerate() {
            is_bad[commit] =
                commit == culprit as usize || parents.iter().any(|&parent| is_bad[parent as usize]);
        }
        let (mut search, mut tests) =
            (start(graph, Options::new().strategy(strategy), &[last(graph)]), 0);
        loop {
            hint(&mut search, culprit);
            match search.next_step().unwrap() {
                Step::Query(commit) => search.answer(commit, !is_bad[commit as usize]).unwrap(),
                Step::Found(finding) => break assert_eq!(finding.bad(), culprit),
            }
            tests += 1;
        }
        tests
    });
    tests.max().unwrap()
}

#[test]
fn wrong_weights_cost_at_most_four_tests_more_than_even() {
    /// A weight from a suspect's place, the number of suspects, and whether it is the culprit.
    type Hint = fn(i32, i32, bool) -> f32;
    let hints: [Hint; 6] = [
        |_, _, is_culprit| f32::from(!is_culprit),
        |place, _, _| 0.5_f32.powi(place),
        |place, count, _| 0.5_f32.powi(count - place),
        |place, _, _| if place == 0 { 1e30 } else { 0.0 },
        |place, count, _| if place == count / 2 { 1e30 } else { 0.0 },
        |place, count, _| fastrand::Rng::with_seed((place * count) as u64).f32().powi(30),
    ];
    let project = project(&mut fastrand::Rng::with_seed(1), 200);
    for graph in
        [chain(64), chain(257), chain(500), comb(10, 10), ladder(60), octopus(3, 40), project]
    {
        let even = most_tests_hinted(&graph, Strategy::Even, |_, _| {});
        for (number, hint) in hints.into_iter().enumerate() {
            for strategy in [Strategy::Weighted, Strategy::Even] {
                let tests = most_tests_hinted(&graph, strategy, |search, culprit| {
                    let suspects: Vec<_> = search.shares().collect();
                    for (place, &(commit, _)) in (0..).zip(&suspects) {
                        let weight = hint(place, suspects.len() as i32, commit == culprit);
                        search.set_weight(commit, weight).unwrap();
                    }
                });
                assert!(tests <= even + 4, "{} commits, hint {number}: {tests}", graph.len());
            }
        }
    }
}

#[test]
fn it_does_not_matter_when_a_weight_is_set() {
    let graph = project(&mut fastrand::Rng::with_seed(2), 300);
    let weigh = |search: &mut OwnedSearch| {
        (0..=last(&graph))
            .for_each(|commit| search.set_weight(commit, (commit % 7) as f32).unwrap());
    };
    for strategy in WEIGHTED {
        let mut early = start(&graph, Options::new().strategy(strategy), &[last(&graph)]);
        let mut late = early.clone();
        weigh(&mut early);
        for passes in [false, false, true] {
            let Some(Step::Query(commit)) = early.next_step() else { panic!("a query") };
            early.answer(commit, passes).unwrap();
            late.next_step();
            late.record(commit, passes).unwrap();
        }
        weigh(&mut late);
        assert!(early.shares().count() > 1);
        assert!(early.shares().eq(late.shares()));
        assert_eq!(early.next_step(), late.next_step());
    }
}

#[test]
fn shares_follow_the_weights_and_keep_an_even_part() {
    let mut search = start(&chain(4), Options::new().strategy(Strategy::Even), &[3]);
    for (commit, weight) in [(0, 0.0), (1, 2.0)] {
        search.set_weight(commit, weight).unwrap();
    }
    let shares = [(3, 0.25), (2, 0.25), (1, 31.0 / 64.0), (0, 1.0 / 64.0)];
    assert_eq!(search.shares().collect::<Vec<_>>(), shares);
    search.mark(2, true).unwrap();
    assert_eq!(search.shares().count(), 0);
    assert!(matches!(search.next_step(), Some(Step::Found(_))));
    assert_eq!(
        start(&chain(4), Options::new().strategy(Strategy::Binary), &[3]).shares().count(),
        0
    );
}

#[test]
fn progress_counts_down() {
    let mut search = start(&chain(1025), Options::new().strategy(Strategy::Even), &[1024]);
    search.mark(0, true).unwrap();
    for tests_left in (1..=10).rev() {
        let progress = search.progress();
        assert_eq!((progress.suspects(), progress.tests_left()), (1 << tests_left, tests_left));
        assert_eq!((progress.tip(), progress.tips_left()), (Some(1024), 1));
        let Some(Step::Query(commit)) = search.next_step() else { panic!("a query") };
        search.answer(commit, commit < 300).unwrap();
    }
    assert!(matches!(search.next_step(), Some(Step::Found(_))));
    assert_eq!((search.progress().tips_left(), search.progress().tests_left()), (0, 0));
}
