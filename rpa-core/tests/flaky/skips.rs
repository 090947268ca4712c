//! Commits that cannot be tested.

use fastrand::Rng;
use rpa_core::{FlakyFinding, FlakyOptions, FlakyStatus, OwnedFlakySearch, Verdict};

use crate::shapes::{Parents, branch, broken_by, chain, project, push};
use crate::simulate::{finish, start};

/// Searches for a steady bug. Returns the search, its finding, and its runs and skips.
fn around(
    graph: &Parents,
    culprit: u32,
    is_skipped: impl Fn(u32) -> bool,
) -> (OwnedFlakySearch, FlakyFinding, (usize, usize)) {
    let (is_bad, mut search) = (broken_by(graph, culprit), start(graph, FlakyOptions::new()));
    let (finding, queries) = finish(&mut search, |search, commit| {
        let verdict = Verdict::from(!is_bad[commit as usize]);
        search.record(commit, if is_skipped(commit) { Verdict::Skip } else { verdict }).unwrap();
    });
    let skips = queries.iter().filter(|&&commit| is_skipped(commit)).count();
    (search, finding, (queries.len() - skips, skips))
}

#[test]
fn a_broken_span_is_jumped() {
    for graph in [chain(2000), project(&mut Rng::with_seed(7), 2000)] {
        for span in (300..1000).step_by(53).map(|start| start..start + 700) {
            for culprit in [span.start - 150, span.end + 150] {
                let (_, finding, (runs, skips)) = around(&graph, culprit, |c| span.contains(&c));
                assert_eq!(finding.culprit(), Some(culprit), "{span:?}");
                assert!(runs <= 35 && skips <= 10, "{span:?} {culprit}: {runs} {skips}");
            }
        }
    }
}

#[test]
fn a_culprit_among_skips_is_ambiguous() {
    for span in [500..501, 500..504, 300..700, 0..50, 999..1000, 990..1000] {
        let culprit = (span.start + span.end) / 2;
        let (mut search, finding, (runs, skips)) =
            around(&chain(1000), culprit, |c| span.contains(&c));
        assert_eq!(finding.status(), FlakyStatus::Ambiguous, "{span:?}");
        let held: f64 = (span.start..=span.end).map(|commit| search.probability(commit)).sum();
        assert!(held + finding.no_culprit_probability() >= 0.95, "{span:?}: {held}");
        assert!(skips <= 40 && runs <= 150, "{span:?}: {runs} {skips}");
    }
}

#[test]
fn a_skipped_tip_or_good_commit_is_done_without() {
    for culprit in [5, 500, 995] {
        let (_, finding, (runs, _)) = around(&chain(1000), culprit, |c| c == 0 || c == 999);
        assert_eq!(finding.culprit(), Some(culprit));
        assert!(runs <= 40, "{culprit}: {runs}");
    }
}

#[test]
fn an_untestable_import_is_left() {
    let mut graph = chain(100);
    let root = push(&mut graph, &[]);
    let top = branch(&mut graph, root, 2000);
    let merge = push(&mut graph, &[99, top]);
    branch(&mut graph, merge, 10);
    for culprit in [1, 50, 99, merge + 1, merge + 10] {
        let (_, finding, (runs, skips)) = around(&graph, culprit, |c| (root..=top).contains(&c));
        assert_eq!(finding.culprit(), Some(culprit));
        assert!(runs <= 40 && skips <= 10, "{culprit}: {runs} {skips}");
    }
}

#[test]
fn max_skips_is_kept() {
    for max_skips in [1, 5, 40] {
        let mut search = start(&chain(1000), FlakyOptions::new().max_skips(max_skips));
        let (finding, queries) =
            finish(&mut search, |search, at| search.record(at, Verdict::Skip).unwrap());
        assert_eq!((finding.status(), queries.len()), (FlakyStatus::Ambiguous, max_skips as usize));
    }
}

#[test]
fn a_flaky_bug_is_found_among_scattered_skips() {
    let right = (0..60).filter(|&seed| {
        let mut rng = Rng::with_seed(seed);
        let culprit = 5 * rng.u32(1..60) + 3;
        let (finding, _) =
            finish(&mut start(&chain(302), FlakyOptions::new()), |search, commit| {
                let verdict = Verdict::from(commit < culprit || rng.bool());
                search
                    .record(commit, if commit % 5 == 0 { Verdict::Skip } else { verdict })
                    .unwrap();
            });
        finding.culprit() == Some(culprit)
    });
    let right = right.count();
    assert!(right >= 56, "{right}");
}
