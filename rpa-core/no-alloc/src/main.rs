//! Runs every strategy in a program with no allocator. It stops linking if the core ever needs one.

#![no_std]
#![no_main]

use rpa_core::{Error, FixedGraph, FixedSearch, Options, Step, Strategy, words_needed};
use rpa_core::{FlakyOptions, FlakySearch, FlakyStep, flaky_words_needed};
use rpa_core::{Piece, SubsetSearch, SubsetStep};

const COMMITS: usize = 100;
const CULPRIT: u32 = 61;
const VALUES: u32 = 100;

fn chain() -> Result<(FixedGraph<COMMITS, COMMITS>, u32), Error> {
    let mut graph = FixedGraph::new();
    let mut tip = graph.push(&[])?;
    for _ in 1..COMMITS {
        tip = graph.push(&[tip])?;
    }
    Ok((graph, tip))
}

fn find_culprit(strategy: Strategy) -> Result<Option<u32>, Error> {
    let (graph, tip) = chain()?;
    let options = Options::new().strategy(strategy);
    let mut search = FixedSearch::<{ words_needed(COMMITS, COMMITS) }>::new_fixed(&graph, options)?;
    search.add_tip(tip)?;
    while let Some(step) = search.next_step() {
        match step {
            Step::Query(commit) => search.answer(commit, commit < CULPRIT)?,
            Step::Found(finding) => return Ok(Some(finding.bad())),
        }
    }
    Ok(None)
}

fn find_flaky_culprit(values: u32) -> Result<Option<u32>, Error> {
    let (graph, tip) = chain()?;
    let words = [0; flaky_words_needed(COMMITS, COMMITS, VALUES as usize)];
    let mut search = FlakySearch::new_in(&graph, tip, FlakyOptions::new().measure(values), words)?;
    let mut runs = 0;
    while let FlakyStep::Query(commit) = search.next_step() {
        runs += 1;
        match values {
            0 => search.record(commit, commit < CULPRIT || runs % 4 == 1)?,
            _ => search
                .record_value(commit, f64::from(runs % 3 + 5 * u32::from(commit >= CULPRIT)))?,
        }
    }
    Ok(search.finding().culprit())
}

fn find_guilty_piece() -> Result<Option<u32>, Error> {
    let mut search = SubsetSearch::new([Piece::new(1.0, 0); COMMITS], 30)?;
    while search.next_step(&[]) == SubsetStep::Query {
        let passes = search.query().any(|piece| piece == CULPRIT);
        search.answer(passes.into())?;
    }
    Ok(search.best().next())
}

#[unsafe(no_mangle)]
extern "C" fn main() -> i32 {
    let steady = Strategy::ALL.iter().map(|&strategy| find_culprit(strategy));
    let flaky = [0, VALUES].map(find_flaky_culprit);
    steady.chain(flaky).chain([find_guilty_piece()]).any(|found| found != Ok(Some(CULPRIT))).into()
}

#[link(name = "c")]
unsafe extern "C" {
    safe fn abort() -> !;
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    abort()
}

/// The prebuilt `core` refers to this even when panics abort.
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}
