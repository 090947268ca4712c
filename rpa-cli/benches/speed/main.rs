//! Time and memory of the built program. `docs/benchmarks.md` has the method.

mod checkout;
#[path = "../common/mod.rs"]
mod common;
mod history;
mod instant;
mod parallel;
mod range;
mod scale;

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

const RPA: &str = env!("CARGO_BIN_EXE_rpa-cli");
const USAGE: &str = "usage: cargo bench --bench speed -- scale | instant | parallel | checkout | range | history GRAPH_FILE";

fn main() {
    let folder = tempfile::tempdir().unwrap();
    match common::arguments().iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["scale"] => scale::run(folder.path()),
        ["instant"] => instant::run(folder.path()),
        ["parallel"] => parallel::run(folder.path()),
        ["checkout"] => checkout::run(folder.path()),
        ["range"] => range::run(folder.path()),
        ["history", graph] => history::run(folder.path(), &common::user_path(graph)),
        _ => println!("{USAGE}"),
    }
}

/// The seconds that a command takes, and its output.
fn timed(folder: &Path, program: &str, args: &[&str]) -> (f64, String) {
    let start = Instant::now();
    let output = Command::new(program).args(args).current_dir(folder).stdin(Stdio::null()).output();
    let (seconds, output) = (
        start.elapsed().as_secs_f64(),
        output.unwrap_or_else(|error| panic!("{program}: {error}")),
    );
    assert!(
        matches!(output.status.code(), Some(0 | 3)),
        "{args:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    (seconds, String::from_utf8_lossy(&output.stdout).into())
}

fn median(runs: usize, run: impl FnMut(usize) -> f64) -> f64 {
    let mut seconds: Vec<f64> = (0..runs).map(run).collect();
    seconds.sort_by(f64::total_cmp);
    seconds[runs / 2]
}

/// Prints a row for each strategy, on `graph.txt` and `answers.txt` in `folder`. Needs GNU time.
fn measure_files(folder: &Path, title: &str, runs: usize, flags: &[&str]) {
    for strategy in
        ["weighted", "latest", "even", "multiplying", "binary", "multiplying --propagate"]
    {
        let line = [
            "--format=%M",
            "--output=memory",
            RPA,
            "graph.txt",
            "answers.txt",
            "--json",
            "--strategy",
        ];
        let args: Vec<&str> =
            line.into_iter().chain(strategy.split(' ')).chain(flags.iter().copied()).collect();
        let mut tests = 0;
        let seconds = median(runs, |_| {
            let (seconds, output) = timed(folder, "time", &args);
            tests = output.matches("\"verdict\"").count();
            seconds
        });
        let megabytes =
            common::read(&folder.join("memory")).trim().parse::<f64>().unwrap() * 1024.0 / 1e6;
        println!("| {title} | {strategy} | {tests} | {seconds:.3} s | {megabytes:.0} MB |");
    }
}
