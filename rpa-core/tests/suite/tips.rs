//! Several tips, histories that are not monotone, and end points that may be wrong.

use rpa_core::{Error, Options, OwnedSearch, Propagation, Status, Step, Strategy, Verdict};

use crate::shapes::{branch, broken_by, chain, finish, last, project, start};

#[test]
fn one_bug_behind_50_tips_costs_two_tests_for_each_further_tip() {
    for seed in 0..30 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut graph = if seed % 2 == 0 { chain(1000) } else { project(&mut rng, 1000) };
        let culprit = rng.u32(1..800);
        let is_bad = broken_by(&graph, culprit);
        let bases: Vec<u32> =
            (0..=last(&graph)).filter(|&commit| is_bad[commit as usize]).collect();
        let tips: Vec<u32> = (0..50)
            .map(|_| branch(&mut graph, *rng.choice(&bases).unwrap(), rng.u32(1..30)))
            .collect();
        let is_bad = broken_by(&graph, culprit);
        for strategy in [Strategy::Weighted, Strategy::Latest] {
            let search = |tips| {
                finish(start(&graph, Options::new().strategy(strategy), tips), |c| {
                    !is_bad[c as usize]
                })
            };
            let (one, all) = (search(&tips[..1]), search(&tips));
            assert!(all.findings.iter().all(|finding| finding.bad() == culprit));
            assert_eq!(all.findings.iter().filter(|finding| finding.is_inherited()).count(), 49);
            assert!(all.queries.len() <= one.queries.len() + 2 * 49);
        }
    }
}

#[test]
fn checking_sees_a_fix_that_blind_propagation_misses() {
    let graph = chain(200);
    let passes = |commit| commit < 10 || (30..190).contains(&commit);
    for (propagation, culprit) in
        [(Propagation::Checked, 190), (Propagation::Off, 190), (Propagation::Blind, 10)]
    {
        let run =
            finish(start(&graph, Options::new().propagation(propagation), &[20, 199]), passes);
        assert_eq!([run.findings[0].bad(), run.findings[1].bad()], [10, culprit]);
    }
}

#[test]
fn a_good_commit_that_holds_a_fix_does_not_clear_another_branch() {
    let mut graph = chain(100);
    let tip = branch(&mut graph, 50, 5);
    let mut search = start(&graph, Options::new(), &[tip]);
    search.mark(99, true).unwrap();
    let run = finish(search, |commit| commit < 20 || (70..100).contains(&commit));
    assert_eq!(run.findings[0].bad(), 20);
}

#[test]
fn a_late_good_verdict_moves_the_search_to_the_newer_breakage() {
    let mut search = start(&chain(100), Options::new(), &[99]);
    search.mark(30, false).unwrap();
    assert!(matches!(search.next_step(), Some(Step::Query(..30))));
    search.mark(60, true).unwrap();
    let run = finish(search, |commit| commit < 10 || (40..80).contains(&commit));
    assert_eq!(run.findings[0].bad(), 80);
}

#[test]
fn only_failing_candidates_become_tips() {
    let mut graph = chain(10);
    let ends = [3, 7, 8].map(|base| branch(&mut graph, base, 2));
    let is_bad = broken_by(&graph, 5);
    let mut search = start(&graph, Options::new(), &[]);
    ends.iter().for_each(|&end| search.add_candidate(end).unwrap());
    let run = finish(search, |commit| !is_bad[commit as usize]);
    assert_eq!(run.queries[..3], ends);
    assert!(
        run.findings
            .iter()
            .map(|finding| (finding.tip(), finding.bad()))
            .eq([(ends[1], 5), (ends[2], 5)])
    );
}

#[test]
fn a_root_is_asked_about_before_it_is_called_good() {
    for &strategy in Strategy::ALL {
        let search = || start(&chain(5), Options::new().strategy(strategy), &[4]);
        let run = finish(search(), |commit| commit == 0);
        assert!(run.queries.contains(&0) && run.findings[0].good() == Some(0));
        assert_eq!(finish(search(), |_| false).findings[0].status(), Status::Root);
    }
}

fn refused_mark(mut search: OwnedSearch, always: Verdict) -> Option<u32> {
    while let Some(Step::Query(commit)) = search.next_step() {
        if let Err(Error::Contradiction { commit, .. }) = search.answer(commit, always) {
            return Some(commit);
        }
    }
    None
}

#[test]
fn confirming_marks_catches_a_test_that_never_changes_its_mind() {
    let mut graph = chain(50);
    let tip = branch(&mut graph, 30, 20);
    for &strategy in Strategy::ALL {
        let search = |good| {
            let mut search =
                start(&graph, Options::new().strategy(strategy).confirm_marks(true), &[tip]);
            search.mark(good, true).unwrap();
            search
        };
        assert_eq!(refused_mark(search(10), Verdict::Good), Some(tip));
        assert_eq!(refused_mark(search(10), Verdict::Bad), Some(10));
        if strategy.uses_weights() {
            assert_eq!(refused_mark(search(49), Verdict::Bad), Some(49));
        }
    }
}
