//! What callers rely on, whatever the test is like.

use fastrand::Rng;
use rpa_core::{Error, FlakyOptions, FlakySearch, FlakyStatus, Verdict, flaky_words_needed};

use crate::shapes::{branch, broken_by, chain, project};
use crate::simulate::{Test, finish, start, timing};

#[test]
fn any_answers_give_a_finding_that_counts_them() {
    for seed in 0..1500 {
        let outcome = std::panic::catch_unwind(|| {
            let mut rng = Rng::with_seed(seed);
            crate::any_answers::check(&mut |below| rng.usize(..below));
        });
        assert!(outcome.is_ok(), "seed {seed}");
    }
}

/// A change here makes stored searches resume with other queries, as would a platform that differs.
#[test]
fn the_queries_and_the_confidence_are_the_same_everywhere() {
    let graph = project(&mut Rng::with_seed(3), 300);
    let is_bad = broken_by(&graph, 123);
    let value = |is_bad, rng: &mut Rng| timing(f64::from(is_bad) * 15.0, rng);
    let traces =
        [(Test::Fails(0.7, 0.05), 0), (Test::Prints(&value), 100)].map(|(test, values)| {
            let mut rng = Rng::with_seed(1);
            let (finding, queries) = finish(
                &mut start(&graph, FlakyOptions::new().measure(values)),
                |search, commit| {
                    test.run(search, commit, is_bad[commit as usize], &mut rng);
                },
            );
            format!("{queries:?}\n{:?} {:?}", finding.culprit(), finding.confidence())
        });
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path("../../../snapshots/core");
    settings.set_prepend_module_to_snapshot(false);
    settings.bind(|| insta::assert_snapshot!("flaky_traces", traces.join("\n")));
}

#[test]
fn runs_on_other_branches_are_ignored() {
    let mut graph = chain(50);
    let other = branch(&mut graph, 20, 5);
    let mut search = FlakySearch::new(&graph, 49, FlakyOptions::new()).unwrap();
    search.record(49, false).unwrap();
    let before = (search.finding(), search.next_step());
    (0..30).for_each(|_| search.record(other, false).unwrap());
    assert_eq!((search.finding(), search.next_step()), before);
}

#[test]
fn the_limits_on_runs_and_values_end_the_search() {
    let value = |_, rng: &mut Rng| rng.f64();
    for (options, test) in [
        (FlakyOptions::new().max_runs(9), Test::Fails(0.5, 0.5)),
        (FlakyOptions::new().measure(9), Test::Prints(&value)),
    ] {
        let mut rng = Rng::with_seed(1);
        let (finding, queries) = finish(&mut start(&chain(1000), options), |search, at| {
            test.run(search, at, true, &mut rng)
        });
        assert_eq!((finding.status(), queries.len()), (FlakyStatus::Undecided, 9));
    }
}

#[test]
fn bad_settings_are_refused() {
    let new =
        |tip, options, words| FlakySearch::new_in(&chain(3), tip, options, vec![0; words]).err();
    let (options, needed) = (FlakyOptions::new(), flaky_words_needed(3, 2, 0));
    for confidence in [0.49, 1.0, f64::NAN] {
        assert_eq!(new(2, options.confidence(confidence), needed), Some(Error::InvalidConfidence));
    }
    assert_eq!(new(2, options, needed), None);
    assert!(matches!(new(3, options, needed), Some(Error::UnknownCommit { commit: 3, .. })));
    assert!(matches!(new(2, options, needed - 1), Some(Error::StorageTooSmall { .. })));
    assert!(matches!(new(2, options.measure(1), needed), Some(Error::StorageTooSmall { .. })));
}

#[test]
fn bad_answers_are_refused() {
    let mut numbers = start(&chain(3), FlakyOptions::new().measure(1));
    for value in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        assert!(matches!(numbers.record_value(2, value), Err(Error::InvalidValue { .. })));
    }
    assert!(matches!(numbers.record(2, true), Err(Error::WrongKindOfAnswer { .. })));
    assert_eq!((numbers.record(1, Verdict::Skip), numbers.record_value(2, 1.0)), (Ok(()), Ok(())));
    assert_eq!(numbers.record_value(2, 1.0), Err(Error::TooManyValues));

    let mut verdicts = start(&chain(3), FlakyOptions::new());
    assert!(matches!(verdicts.record_value(2, 1.0), Err(Error::WrongKindOfAnswer { .. })));
    assert!(matches!(verdicts.add_good(2), Err(Error::Contradiction { .. })));
}
