//! How often a flaky search is right at each confidence, in how many runs, and how fast it chooses.
//!
//! `cargo bench -p rpa-core --bench flaky [-- SEARCHES]`

#[allow(dead_code)]
#[path = "../tests/suite/shapes.rs"]
mod shapes;
#[path = "../tests/flaky/simulate.rs"]
mod simulate;

use std::time::Instant;

use fastrand::Rng;
use rpa_core::FlakyOptions;

use shapes::{broken_by, chain, last, project};
use simulate::{Test, finish, score, start, timing};

fn slowdown(is_bad: bool, rng: &mut Rng) -> f64 {
    timing(f64::from(is_bad) * 10.0, rng)
}

fn calibration(searches: u32) {
    println!("Share right (mean runs) in {searches} searches of a chain of 1,000 commits\n");
    println!("| test | at 0.8 | at 0.95 | at 0.99 |\n| --- | --- | --- | --- |");
    let rates =
        [(1.0, 0.0), (0.9, 0.0), (0.5, 0.0), (0.2, 0.0), (0.9, 0.1), (0.5, 0.05), (0.3, 0.3)];
    let tests = rates.map(|(rate, base)| {
        (format!("fails {rate}, before {base}"), Test::Fails(rate, base), rate > base)
    });
    let numbers = [
        ("a step of two deviations".into(), Test::Prints(&slowdown), true),
        ("no step".into(), Test::Prints(&|_, rng| timing(0.0, rng)), false),
    ];
    for (name, test, has_culprit) in tests.into_iter().chain(numbers) {
        let cells = [0.8, 0.95, 0.99].map(|confidence| {
            let options = FlakyOptions::new().confidence(confidence).prefer_young(!has_culprit);
            let score = score(&chain(1000), options, test, searches);
            let right = if has_culprit { score.right } else { 1.0 - score.right - score.wrong };
            format!("{right:.3} ({:.1})", score.runs)
        });
        println!("| {name} | {} |", cells.join(" | "));
    }
}

fn speed() {
    println!("\nMilliseconds for a choice over one search: mean (longest)\n");
    println!(
        "| history | test | 10,000 suspects | 100,000 | 1,000,000 |\n| --- | --- | --- | --- | --- |"
    );
    for shape in ["chain", "merges"] {
        for (name, test, values) in
            [("fails 0.5", Test::Fails(0.5, 0.05), 0), ("numbers", Test::Prints(&slowdown), 1000)]
        {
            let cells = [10_000, 100_000, 1_000_000].map(|commits| {
                let mut rng = Rng::with_seed(1);
                let graph = if shape == "chain" {
                    chain(commits)
                } else {
                    project(&mut rng, commits as usize)
                };
                let is_bad = broken_by(&graph, last(&graph) / 3);
                let mut search = start(&graph, FlakyOptions::new().measure(values));
                let (mut times, mut since) = (vec![], Instant::now());
                finish(&mut search, |search, commit| {
                    times.push(since.elapsed().as_secs_f64() * 1000.0);
                    test.run(search, commit, is_bad[commit as usize], &mut rng);
                    since = Instant::now();
                });
                let mean = times.iter().sum::<f64>() / times.len() as f64;
                format!("{mean:.1} ({:.1})", times.into_iter().fold(0.0, f64::max))
            });
            println!("| {shape} | {name} | {} |", cells.join(" | "));
        }
    }
}

fn main() {
    let searches = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(300);
    calibration(searches);
    speed();
}
