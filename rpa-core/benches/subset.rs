//! The runs that the subset search takes beside ddmin, and how fast it chooses.
//!
//! `cargo bench -p rpa-core --bench subset [-- CHANGES]`

#[path = "../tests/subset/change.rs"]
mod change;

use std::time::Instant;

use fastrand::Rng;
use rpa_core::{MAX_PIECES, MAX_SUBSET_RUNS};

use change::Change;

fn main() {
    let count = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(300_u32);
    println!("Mean runs (share that ends on the smallest set) in {count} changes\n");
    println!("| hunks | need another | ddmin | rpa | with weights | and with names in errors |");
    println!("| --- | --- | --- | --- | --- | --- |");
    for (hunks, dependent) in [0.0, 0.15].into_iter().flat_map(|it| [10, 40, 150].map(|n| (n, it)))
    {
        let cell = |is_weighted: bool, search: &dyn Fn(&Change) -> (Vec<u32>, u32)| {
            let (mut runs, mut smallest) = (0, 0);
            for seed in 0..count {
                let mut rng = Rng::with_seed(seed.into());
                let change = Change::new(hunks, dependent, is_weighted, &mut rng);
                let (set, taken) = search(&change);
                (runs, smallest) = (runs + taken, smallest + u32::from(set == change.smallest()));
            }
            let mean = |sum: u32| f64::from(sum) / f64::from(count);
            format!("{:.1} ({:.2})", mean(runs), mean(smallest))
        };
        let cells = [
            cell(false, &Change::ddmin),
            cell(false, &|change| change.narrow(MAX_SUBSET_RUNS, false)),
            cell(true, &|change| change.narrow(MAX_SUBSET_RUNS, false)),
            cell(true, &|change| change.narrow(MAX_SUBSET_RUNS, true)),
        ];
        println!("| {hunks} | {:.0}% | {} |", dependent * 100.0, cells.join(" | "));
    }
    let change = Change::new(MAX_PIECES as u32, 0.0, true, &mut Rng::with_seed(0));
    let (start, (_, runs)) = (Instant::now(), change.narrow(30, false));
    println!("\n{MAX_PIECES} hunks: {runs} runs, chosen in {:.1?}", start.elapsed());
}
