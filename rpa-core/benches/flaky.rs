//! How often a flaky search is right at each confidence, in how many runs, and how fast it chooses.
//!
//! `cargo bench -p rpa-core --bench flaky [-- [SEARCHES] [rates] [steps] [speed]]`

#[path = "../tests/engine/benchmark.rs"]
mod benchmark;
#[allow(dead_code)]
#[path = "../tests/suite/shapes.rs"]
mod shapes;
#[path = "../tests/flaky/simulate.rs"]
mod simulate;

use std::time::Instant;

use fastrand::Rng;
use rpa_core::FlakyOptions;

use benchmark::Shape;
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

fn steps(searches: u32) {
    println!("\nWhole searches of numbers: {searches} of a chain of 1,000 commits, at 0.95\n");
    println!("| the number, in deviations | all named | another blamed | a drift | runs |");
    println!("| --- | --- | --- | --- | --- |");
    let rows: [(&str, &[f64], _); 12] = [
        ("stays", &[], (0.0, 0)),
        ("one step of 2", &[2.0], (0.0, 0)),
        ("one step of 4", &[4.0], (0.0, 0)),
        ("two steps of 2", &[2.0; 2], (0.0, 0)),
        ("two steps of 4", &[4.0; 2], (0.0, 0)),
        ("three steps of 4", &[4.0; 3], (0.0, 0)),
        ("falls by 10, then rises by 4", &[4.0, -10.0], (0.0, 0)),
        ("drifts by 4 over all commits", &[], (4.0, 999)),
        ("drifts by 20 over all", &[], (20.0, 999)),
        ("drifts by 4 over 200", &[], (4.0, 200)),
        ("drifts by 20 over 200", &[], (20.0, 200)),
        ("drifts by 8 over all, and a step of 8", &[8.0], (8.0, 999)),
    ];
    for (name, steps, drift) in rows {
        let benchmark::Score { runs, right, wrong, drifts } =
            benchmark::score(Shape { steps, drift }, 0.95, searches);
        let right = if steps.is_empty() { String::new() } else { format!("{right:.3}") };
        println!("| {name} | {right} | {wrong:.3} | {drifts:.3} | {runs:.0} |");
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
    let tables: [(&str, &dyn Fn()); 3] =
        [("rates", &|| calibration(searches)), ("steps", &|| steps(searches)), ("speed", &speed)];
    let is_named = |name: &str| std::env::args().any(|argument| argument == name);
    let wants_all = !tables.iter().any(|(name, _)| is_named(name));
    tables.iter().filter(|(name, _)| wants_all || is_named(name)).for_each(|(_, print)| print());
}
