//! Searches of measured values.

use fastrand::Rng;
use rpa_core::{FlakyOptions, FlakyStatus};

use crate::shapes::{chain, project};
use crate::simulate::{Test, finish, noise, score, start, timing};

const EVEN: FlakyOptions = FlakyOptions::new().prefer_young(false);

#[test]
fn a_step_either_way_is_found_among_outliers() {
    for graph in [chain(200), project(&mut Rng::with_seed(1), 200)] {
        for step in [10.0, -10.0, 200.0] {
            let value = |is_bad, rng: &mut Rng| timing(f64::from(is_bad) * step, rng);
            let score = score(&graph, EVEN, Test::Prints(&value), 60);
            assert!(score.right >= 0.93 && score.runs <= 70.0, "{step}: {score:?}");
        }
    }
}

#[test]
fn a_step_is_found_under_heavy_tails() {
    let value = |is_bad, rng: &mut Rng| f64::from(is_bad) * 4.0 + noise(rng) / noise(rng);
    let score = score(&chain(200), EVEN, Test::Prints(&value), 100);
    assert!(score.right >= 0.93, "{score:?}");
}

#[test]
fn exact_values_are_told_apart_at_any_scale() {
    for (old, new) in
        [(1e15, 1e15 + 1.0), (3.0, 2.0), (0.0, 5e-324), (f64::MAX, f64::MIN), (-1e-200, 1e-200)]
    {
        let mut search = start(&chain(1000), EVEN.measure(100));
        let (finding, queries) = finish(&mut search, |search, commit| {
            search.record_value(commit, if commit < 321 { old } else { new }).unwrap();
        });
        assert_eq!(finding.culprit(), Some(321), "{old} {new}");
        assert_eq!((finding.before().level(), finding.after().level()), (Some(old), Some(new)));
        assert_eq!((finding.before().spread(), finding.after().spread()), (Some(0.0), Some(0.0)));
        assert!(queries.len() <= 30, "{old} {new}: {queries:?}");
    }
}

#[test]
fn levels_and_spreads_ignore_outliers() {
    let mut search = start(&chain(2), EVEN.measure(10));
    for (commit, values) in [(0, [9.0, 1e9, 10.0, 11.0, 8.0]), (1, [-1e9, 22.0, 20.0, 18.0, 23.0])]
    {
        values.into_iter().for_each(|value| search.record_value(commit, value).unwrap());
    }
    let (before, after) = (search.finding().before(), search.finding().after());
    assert_eq!((before.level(), after.level()), (Some(10.0), Some(20.0)));
    assert_eq!((before.spread(), after.spread()), (Some(2.0 / 1.349), Some(4.0 / 1.349)));
}

#[test]
fn no_change_is_no_culprit() {
    let values: [fn(&mut Rng) -> f64; 4] = [
        |rng| timing(0.0, rng),
        |_| 7.0,
        |rng| if rng.u8(..20) == 0 { 21.0 } else { 7.0 },
        |rng| noise(rng).round(),
    ];
    for (kind, value) in values.into_iter().enumerate() {
        let cleared = (0..20).filter(|&seed| {
            let mut rng = Rng::with_seed(seed);
            let mut search = start(&chain(100), FlakyOptions::new().measure(1000));
            let (finding, _) = finish(&mut search, |search, commit| {
                search.record_value(commit, value(&mut rng)).unwrap();
            });
            finding.status() == FlakyStatus::NoCulprit
        });
        assert!(cleared.count() >= 18, "{kind}");
    }
}
