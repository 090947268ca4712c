//! A bug that hides in some runs, and a slowdown in noisy timings.

use rpa_core::{Commit, Error, FlakyOptions, FlakySearch, FlakyStep};

fn history() -> Vec<Vec<Commit>> {
    (0..200_u32).map(|commit| commit.checked_sub(1).into_iter().collect()).collect()
}

fn find_bug(mut passes: impl FnMut(Commit) -> bool) -> Result<(), Error> {
    let mut search = FlakySearch::new(&history(), 199, FlakyOptions::new().confidence(0.99))?;
    search.add_good(0)?;
    let finding = loop {
        match search.next_step() {
            FlakyStep::Query(commit) => search.record(commit, passes(commit))?,
            FlakyStep::Found(finding) => break finding,
        }
    };
    assert_eq!(finding.culprit(), Some(123));
    assert!(finding.confidence() >= 0.99 && finding.before().failures() == 0);
    Ok(())
}

fn find_slowdown(mut seconds: impl FnMut(Commit) -> f64) -> Result<(), Error> {
    let mut search = FlakySearch::new(&history(), 199, FlakyOptions::new().measure(1000))?;
    while let FlakyStep::Query(commit) = search.next_step() {
        search.record_value(commit, seconds(commit))?;
    }
    let finding = search.finding();
    assert_eq!(finding.culprit(), Some(77));
    assert!(finding.after().level() > finding.before().level());
    Ok(())
}

fn main() -> Result<(), Error> {
    let mut hides = [false, true, false, false, true].into_iter().cycle();
    find_bug(|commit| commit < 123 || hides.next() == Some(true))?;
    let mut rng = fastrand::Rng::with_seed(1);
    find_slowdown(|commit| rng.f64() + if commit < 77 { 10.0 } else { 10.8 })
}
