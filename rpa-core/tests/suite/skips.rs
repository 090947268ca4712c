use std::ops::Range;

use rpa_core::{Options, Status, Strategy, Verdict};

use crate::shapes::{Run, broken_by, chain, finish, last, project, start};

const LENGTH: u32 = 4096;

fn across(span: &Range<u32>, options: Options, culprit: u32) -> Run {
    let search = start(&chain(LENGTH), options, &[LENGTH - 1]);
    finish(search, |commit| {
        if span.contains(&commit) { Verdict::Skip } else { Verdict::from(commit < culprit) }
    })
}

fn spans() -> impl Iterator<Item = Range<u32>> {
    (1..LENGTH - 1500).step_by(37).chain([LENGTH - 1501]).map(|start| start..start + 1500)
}

#[test]
fn a_broken_span_is_jumped_within_30_tests() {
    for strategy in [
        Strategy::Weighted,
        Strategy::Latest,
        Strategy::Even,
        Strategy::Binary,
        Strategy::Multiplying,
    ] {
        for span in spans() {
            for culprit in
                [span.start.wrapping_sub(101), span.end + 100].into_iter().filter(|&c| c < LENGTH)
            {
                let run = across(&span, Options::new().strategy(strategy), culprit);
                assert_eq!((run.findings[0].bad(), run.findings[0].is_culprit()), (culprit, true));
                // Multiplying search can spend more than 30 before it meets any skip.
                let spared = match strategy {
                    Strategy::Multiplying => {
                        run.queries.iter().take_while(|&commit| !span.contains(commit)).count()
                    }
                    _ => 0,
                };
                assert!(
                    run.queries.len() - spared <= 30,
                    "{strategy} {span:?} {culprit}: {:?}",
                    run.queries
                );
            }
        }
    }
}

#[test]
fn linear_search_steps_over_a_lone_skip_and_jumps_a_span() {
    let linear = Options::new().strategy(Strategy::Linear);
    assert_eq!(across(&(4093..4094), linear, 4091).queries, [4094, 4093, 4092, 4091, 4090]);
    let run = across(&(2595..4095), linear, 2494);
    assert_eq!(run.findings[0].bad(), 2494);
    assert!(run.queries.len() <= 30, "{:?}", run.queries);
}

#[test]
fn a_culprit_inside_the_span_is_ambiguous_within_100_tests() {
    for &strategy in Strategy::ALL {
        for span in spans().filter(|span| strategy != Strategy::Linear || span.end > 4080) {
            let run = across(&span, Options::new().strategy(strategy), span.start + 700);
            assert_eq!(run.findings[0].status(), Status::Ambiguous);
            assert_eq!(
                run.suspects,
                (span.start..=span.end).rev().collect::<Vec<_>>(),
                "{strategy} {span:?}"
            );
            assert!(run.queries.len() < 100, "{strategy} {span:?}: {}", run.queries.len());
        }
    }
}

#[test]
fn max_skips_is_kept() {
    for &strategy in Strategy::ALL {
        for max_skips in [1, 2, 5] {
            let run =
                across(&(0..LENGTH), Options::new().strategy(strategy).max_skips(max_skips), 9);
            assert_eq!(run.queries.len(), max_skips as usize, "{strategy}");
            assert_eq!(run.suspects.len(), LENGTH as usize);
        }
    }
}

#[test]
fn marked_skips_cost_no_budget() {
    let mut search = start(&chain(LENGTH), Options::new().max_skips(3), &[LENGTH - 1]);
    (2000..3500).for_each(|commit| search.mark(commit, Verdict::Skip).unwrap());
    assert_eq!(finish(search, |commit| commit < 1990).findings[0].status(), Status::Found);
}

#[test]
fn a_broken_span_is_jumped_among_merges_too() {
    let graph = project(&mut fastrand::Rng::with_seed(7), LENGTH as usize);
    for span in spans().step_by(5).filter(|span| span.start > 300 && span.end < 3700) {
        for culprit in [span.start - 250, span.end + 250] {
            let is_bad = broken_by(&graph, culprit);
            let run = finish(start(&graph, Options::new(), &[last(&graph)]), |commit| {
                match span.contains(&commit) {
                    true => Verdict::Skip,
                    false => Verdict::from(!is_bad[commit as usize]),
                }
            });
            assert_eq!((run.findings[0].bad(), run.findings[0].is_culprit()), (culprit, true));
            assert!(run.queries.len() <= 30, "{span:?} {culprit}: {:?}", run.queries);
        }
    }
}
