//! Runs every strategy in a program with no allocator. It stops linking if the core ever needs one.

#![no_std]
#![no_main]

use rpa_core::{Error, FixedGraph, FixedSearch, Options, Step, Strategy, words_needed};

const COMMITS: usize = 100;
const CULPRIT: u32 = 61;

fn find_culprit(strategy: Strategy) -> Result<Option<u32>, Error> {
    let mut graph = FixedGraph::<COMMITS, COMMITS>::new();
    let mut tip = graph.push(&[])?;
    for _ in 1..COMMITS {
        tip = graph.push(&[tip])?;
    }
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

#[unsafe(no_mangle)]
extern "C" fn main() -> i32 {
    Strategy::ALL.iter().any(|&strategy| find_culprit(strategy) != Ok(Some(CULPRIT))).into()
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
