//! The search for the fewest pieces of a change.

mod any_answers;
mod change;

use fastrand::Rng;
use rpa_core::{Error, MAX_PIECES, MAX_SUBSET_RUNS, Need, Piece};
use rpa_core::{SubsetSearch, SubsetStep, Verdict};

use change::Change;

fn changes(hunks: u32, dependent: f64) -> impl Iterator<Item = Change> {
    (0..100).map(move |seed| Change::new(hunks, dependent, false, &mut Rng::with_seed(seed)))
}

#[test]
fn the_set_was_seen_to_pass_whatever_the_answers() {
    for seed in 0..3000 {
        let mut rng = Rng::with_seed(seed);
        any_answers::check(&mut |below| rng.usize(..below));
    }
}

#[test]
fn hunks_that_need_no_other_are_narrowed_to_the_guilty_ones() {
    for change in changes(40, 0.0) {
        assert_eq!(change.narrow(30, false).0, change.smallest());
    }
}

#[test]
fn it_takes_half_the_runs_of_ddmin_where_hunks_need_each_other() {
    let runs = changes(40, 0.15).map(|change| (change.narrow(100, false).1, change.ddmin().1));
    let (ours, ddmin) = runs.fold((0, 0), |sum, one| (sum.0 + one.0, sum.1 + one.1));
    assert!(2 * ours <= ddmin, "{ours} against {ddmin}");
}

#[test]
fn any_budget_ends_on_a_set_that_passes() {
    for (change, budget) in changes(40, 0.3).zip((1..8).cycle()) {
        let (set, runs) = change.narrow(budget, false);
        assert!(runs <= budget && change.test(&set) == Verdict::Good);
    }
}

#[test]
fn a_heavy_piece_is_tried_first_with_what_it_is_guessed_to_need() {
    let mut pieces = [0, 1, 2, 3, 4, 5].map(|file| Piece::new(1.0, file));
    pieces[4] = Piece::new(20.0, 4);
    let mut search = SubsetSearch::new(pieces, 30).unwrap();
    assert_eq!(search.next_step(&[]), SubsetStep::Query);
    assert!(search.query().eq([4]));
    assert_eq!(search.next_step(&[Need::new(4, 1, 0.9)]), SubsetStep::Query);
    assert!(search.query().eq([1, 4]));
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let pieces = |count| vec![Piece::new(1.0, 0); count];
    assert_eq!(SubsetSearch::new(pieces(MAX_PIECES + 1), 1).unwrap_err(), Error::TooManyPieces);
    let mut search = SubsetSearch::new(pieces(2), 1).unwrap();
    assert!(matches!(
        search.record(&[2], Verdict::Good),
        Err(Error::UnknownPiece { piece: 2, .. })
    ));
    (0..MAX_SUBSET_RUNS).for_each(|_| search.record(&[0], Verdict::Bad).unwrap());
    assert_eq!(search.record(&[1], Verdict::Good), Err(Error::TooManyRuns));
    assert_eq!(search.best().count(), 0);
}

#[test]
fn a_certain_need_outlasts_a_run_that_did_without_it() {
    let asked = |chance| {
        let pieces = [1.0, 20.0, 20.0, 1.0, 1.0].map(|weight| Piece::new(weight, 0).coupling(0.0));
        let mut search = SubsetSearch::new(pieces, 30).unwrap();
        search.record(&[1], Verdict::Bad).unwrap();
        search.next_step(&[Need::new(1, 0, chance)]);
        search.query().collect::<Vec<_>>()
    };
    assert_eq!((asked(0.9), asked(1.0)), (vec![1, 2], vec![0, 1, 2]));
}
