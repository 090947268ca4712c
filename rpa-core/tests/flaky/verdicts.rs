//! Searches of passes and failures.

use fastrand::Rng;
use rpa_core::{FlakyOptions, FlakyStatus, FlakyStep, OwnedFlakySearch};

use crate::shapes::{branch, broken_by, chain, comb, ladder, last, octopus, project, push};
use crate::simulate::{Test, finish, score, start};

const EVEN: FlakyOptions = FlakyOptions::new().prefer_young(false);

#[test]
fn unknown_rates_are_learnt() {
    for (rate, base, most_runs) in [
        (1.0, 0.0, 14.0),
        (0.9, 0.0, 21.0),
        (0.5, 0.0, 60.0),
        (0.2, 0.0, 160.0),
        (0.9, 0.1, 32.0),
        (0.5, 0.05, 100.0),
    ] {
        let score = score(&chain(200), EVEN, Test::Fails(rate, base), 150);
        assert!(score.right >= 0.93 && score.runs <= most_runs, "{rate} {base}: {score:?}");
    }
}

#[test]
fn culprits_are_found_on_merged_branches() {
    let shapes = [project(&mut Rng::with_seed(1), 300), comb(20, 5), octopus(12, 8), ladder(60)];
    for (index, graph) in shapes.iter().enumerate() {
        let steady = score(graph, FlakyOptions::new(), Test::Fails(1.0, 0.0), 60);
        assert!(steady.right == 1.0 && steady.runs <= 32.0, "{index}: {steady:?}");
        let flaky = score(graph, FlakyOptions::new(), Test::Fails(0.6, 0.0), 400);
        assert!(flaky.right >= 0.93, "{index}: {flaky:?}");
    }
}

#[test]
fn a_test_that_fails_alike_everywhere_blames_nobody() {
    for (length, rate) in [(200, 1.0), (200, 0.7), (200, 0.3), (50, 0.1), (10, 0.7), (2, 0.3)] {
        let score = score(&chain(length), FlakyOptions::new(), Test::Fails(rate, rate), 100);
        assert!(score.right + score.wrong <= 0.07, "{rate}: {score:?}");
    }
}

#[test]
fn with_no_good_commit_a_lone_root_is_never_blamed() {
    for length in [1, 2, 3, 500] {
        let mut search = OwnedFlakySearch::new(&chain(length), length - 1, EVEN).unwrap();
        let (finding, _) =
            finish(&mut search, |search, commit| search.record(commit, false).unwrap());
        assert_eq!(finding.status(), FlakyStatus::NoCulprit, "{length}");
    }
}

#[test]
fn with_no_good_commit_any_other_commit_is_found() {
    let mut graph = chain(30);
    let root = push(&mut graph, &[]);
    let top = branch(&mut graph, root, 10);
    let merge = push(&mut graph, &[29, top]);
    let tip = branch(&mut graph, merge, 10);
    for culprit in 0..=tip {
        let is_bad = broken_by(&graph, culprit);
        let mut search = OwnedFlakySearch::new(&graph, tip, FlakyOptions::new()).unwrap();
        let (finding, _) = finish(&mut search, |search, commit| {
            search.record(commit, !is_bad[commit as usize]).unwrap();
        });
        assert_eq!(finding.culprit(), Some(culprit));
    }
}

#[test]
fn a_test_that_never_fails_is_run_only_on_the_tip() {
    let (finding, queries) = finish(&mut start(&chain(100), EVEN), |search, commit| {
        search.record(commit, true).unwrap()
    });
    assert_eq!((finding.status(), queries), (FlakyStatus::NeverFailed, vec![99; 99]));
    assert_eq!((finding.after().runs(), finding.before().runs()), (99, 0));
}

#[test]
fn a_good_hint_saves_runs_and_a_bad_one_convicts_nobody() {
    let runs_with = |hint: Option<u32>| {
        let mut search = start(&chain(1000), EVEN);
        hint.into_iter().for_each(|commit| search.set_weight(commit, f32::MAX).unwrap());
        let (finding, queries) =
            finish(&mut search, |search, commit| search.record(commit, commit < 321).unwrap());
        assert_eq!(finding.culprit(), Some(321));
        queries.len()
    };
    assert!(runs_with(Some(321)) + 5 <= runs_with(None));
    assert!(runs_with(Some(999)) <= runs_with(None) + 5);
}

#[test]
fn batches_take_fewer_rounds() {
    let graph = chain(1000);
    for (test, most_rounds) in [(Test::Fails(1.0, 0.0), 9), (Test::Fails(0.5, 0.0), 22)] {
        let (mut rounds, mut right) = (0, 0);
        for seed in 0..60 {
            let mut rng = Rng::with_seed(seed);
            let (culprit, mut search) = (rng.u32(1..=last(&graph)), start(&graph, EVEN));
            while let FlakyStep::Query(_) = search.next_step() {
                rounds += 1;
                let mut batch = search.queries(&[], &mut [0; 2]).to_vec();
                batch.extend(search.queries(&batch, &mut [0; 2]));
                assert_eq!(batch.len(), 4);
                batch.into_iter().for_each(|at| test.run(&mut search, at, at >= culprit, &mut rng));
            }
            right += u32::from(search.finding().culprit() == Some(culprit));
        }
        assert!(right >= 56 && rounds <= 60 * most_rounds, "{right} right, {rounds} rounds");
    }
}

#[test]
fn a_fix_is_found_where_failures_become_rarer() {
    let (graph, options) = (chain(200), EVEN.find_fix(true));
    for (before, after) in [(1.0, 0.0), (0.5, 0.0), (0.9, 0.1)] {
        let score = score(&graph, options, Test::Fails(after, before), 150);
        assert!(score.right >= 0.93, "{before} {after}: {score:?}");
    }
    let (finding, queries) =
        finish(&mut start(&graph, options), |search, commit| search.record(commit, true).unwrap());
    assert_eq!(finding.status(), FlakyStatus::NeverFailed);
    assert!(queries.iter().all(|&commit| commit == 0));
}
