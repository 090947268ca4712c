//! The calls on a flaky search.

mod options;
mod step;

use rpa_core::{FlakyOptions, FlakySearch, flaky_words_needed};

use crate::error::{code_of, rpa_error};
use crate::graph::{rpa_commit, rpa_graph};
use crate::handle::{Handle, Words, bytes_for, start, with_search};
use crate::pointer::{checked, checked_array, zeroed};
use crate::sized::{Foreign, read_or_zero};
use crate::step::{rpa_verdict, verdict_of};
pub use options::*;
pub use step::*;

/// A search for what made one tip's test fail more often, or its number change. Like an
/// `rpa_search`, it lives in the caller's memory, must not move, and needs no clean-up.
pub struct rpa_flaky(());

impl Handle for rpa_flaky {
    type Core = FlakySearch<Words>;
    /// With the number of values to make room for.
    type Options = (FlakyOptions, u32);
    const KIND: usize = 1;

    fn words_needed(graph: &rpa_graph, (_, values): Self::Options) -> usize {
        flaky_words_needed(graph.commits as usize, graph.edges, values as usize)
    }
}

/// How many bytes a flaky search needs: at most 1024, plus 128 a commit, 8 an edge, and 128 for
/// each of `rpa_flaky_options.values`.
///
/// `SIZE_MAX` if that overflows.
#[unsafe(no_mangle)]
pub extern "C" fn rpa_flaky_size(commits: u32, edges: usize, values: u32) -> usize {
    bytes_for(flaky_words_needed(commits as usize, edges, values as usize))
}

/// Starts a flaky search for `tip`. The other arguments are as for `rpa_search_start`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_flaky_start(
    search: *mut rpa_flaky,
    size: usize,
    graph: *const rpa_graph,
    tip: rpa_commit,
    options: *const rpa_flaky_options,
    fault: *mut rpa_commit,
) -> rpa_error {
    let read_options = || {
        let options = unsafe { read_or_zero(options) }?;
        Ok((options.to_core()?, options.values))
    };
    unsafe {
        start(search, size, graph, fault, read_options, |lists, (options, _), words| {
            FlakySearch::new_in(lists, tip, options, words)
        })
    }
}

/// Takes `commit` and its ancestors off the suspects. It may still be asked about, to learn how
/// the test behaves without the bug. The tip and its descendants are refused as a contradiction.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_flaky_add_good(
    search: *mut rpa_flaky,
    commit: rpa_commit,
) -> rpa_error {
    unsafe { with_search(search, |search| search.add_good(commit).map_err(code_of)) }
}

/// Makes `commit` `weight` times as suspect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_flaky_set_weight(
    search: *mut rpa_flaky,
    commit: rpa_commit,
    weight: f32,
) -> rpa_error {
    unsafe { with_search(search, |search| search.set_weight(commit, weight).map_err(code_of)) }
}

/// Yields the best commit to test, and the finding so far. Both stay the same until there is news.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_flaky_next_step(
    search: *mut rpa_flaky,
    step: *mut rpa_flaky_step,
) -> rpa_error {
    unsafe {
        with_search(search, |search| {
            let step = Foreign::new(step)?;
            step.write(rpa_flaky_step::new(search.next_step(), search.finding())?);
            Ok(())
        })
    }
}

/// Adds one run of any commit, asked for or not. A search of numbers takes only `RPA_SKIP` here.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_flaky_record(
    search: *mut rpa_flaky,
    commit: rpa_commit,
    verdict: rpa_verdict,
) -> rpa_error {
    unsafe {
        with_search(search, |search| search.record(commit, verdict_of(verdict)?).map_err(code_of))
    }
}

/// Adds one measurement of any commit to a search of numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_flaky_record_value(
    search: *mut rpa_flaky,
    commit: rpa_commit,
    value: f64,
) -> rpa_error {
    unsafe { with_search(search, |search| search.record_value(commit, value).map_err(code_of)) }
}

/// Fills `batch` with the `*count` commits, at most `capacity`, that are best tested together
/// beside those `running` already. A commit may come several times. At the end there are none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_flaky_queries(
    search: *mut rpa_flaky,
    running: *const rpa_commit,
    running_count: usize,
    batch: *mut rpa_commit,
    capacity: usize,
    count: *mut usize,
) -> rpa_error {
    unsafe {
        with_search(search, |search| {
            let running = checked_array(running, running_count)?.as_ref();
            let (batch, count) = (checked_array(batch, capacity)?, checked(count)?);
            count.write(search.queries(running, zeroed(batch)).len());
            Ok(())
        })
    }
}

/// Fills `suspects` with the `*count` likeliest, at most `capacity`, in order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_flaky_likeliest(
    search: *mut rpa_flaky,
    suspects: *mut rpa_commit,
    capacity: usize,
    count: *mut usize,
) -> rpa_error {
    unsafe {
        with_search(search, |search| {
            let (slots, count) = (checked_array(suspects, capacity)?, checked(count)?);
            count.write(search.likeliest(zeroed(slots)).len());
            Ok(())
        })
    }
}

/// Sets `*probability` to that of `commit` being the culprit, which is 0 if it is no suspect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_flaky_probability(
    search: *mut rpa_flaky,
    commit: rpa_commit,
    probability: *mut f64,
) -> rpa_error {
    unsafe {
        with_search(search, |search| {
            checked(probability)?.write(search.probability(commit));
            Ok(())
        })
    }
}
