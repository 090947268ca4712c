//! The calls on a search. Once it is started, each checks its arguments before it changes anything.

use rpa_core::{Options, Search, words_needed};

use crate::error::{code_of, rpa_error};
use crate::graph::{rpa_commit, rpa_graph};
use crate::handle::{Handle, Words, bytes_for, start, with_search};
use crate::options::rpa_options;
use crate::pointer::{checked, checked_array, zeroed};
use crate::sized::{Foreign, read_or_zero};
use crate::step::{rpa_progress, rpa_step, rpa_verdict, verdict_of};

/// A search. It lives in the caller's memory, must not move, and needs no clean-up.
pub struct rpa_search(());

impl Handle for rpa_search {
    type Core = Search<Words>;
    type Options = Options;
    const KIND: usize = 0;

    fn words_needed(graph: &rpa_graph, _: Options) -> usize {
        words_needed(graph.commits as usize, graph.edges)
    }
}

/// How many bytes a search needs: at most 1024, plus 64 a commit and 8 an edge.
///
/// `SIZE_MAX` if that overflows.
#[unsafe(no_mangle)]
pub extern "C" fn rpa_search_size(commits: u32, edges: usize) -> usize {
    bytes_for(words_needed(commits as usize, edges))
}

/// Starts a search in the `size` bytes at `search`, whose contents do not matter.
///
/// It replaces any search that was there. The graph is not used afterwards. `options` may be null.
/// So may `fault`, which receives the commit whose offsets are wrong, that has an unknown parent
/// or that is on a cycle, and otherwise `RPA_NO_COMMIT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_search_start(
    search: *mut rpa_search,
    size: usize,
    graph: *const rpa_graph,
    options: *const rpa_options,
    fault: *mut rpa_commit,
) -> rpa_error {
    let read_options = || unsafe { read_or_zero(options) }?.to_core();
    unsafe {
        start(search, size, graph, fault, read_options, |lists, options, words| {
            Search::new_in(lists, options, words)
        })
    }
}

/// Asks for one finding for `commit`, which is known to be bad. It need not be a leaf.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_search_add_tip(
    search: *mut rpa_search,
    commit: rpa_commit,
) -> rpa_error {
    unsafe { with_search(search, |search| search.add_tip(commit).map_err(code_of)) }
}

/// Asks about `commit` before anything else, and makes it a tip if it is bad.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_search_add_candidate(
    search: *mut rpa_search,
    commit: rpa_commit,
) -> rpa_error {
    unsafe { with_search(search, |search| search.add_candidate(commit).map_err(code_of)) }
}

/// Gives a verdict that was not asked for. Good or bad replaces a skip, never the reverse.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_search_mark(
    search: *mut rpa_search,
    commit: rpa_commit,
    verdict: rpa_verdict,
) -> rpa_error {
    unsafe {
        with_search(search, |search| search.mark(commit, verdict_of(verdict)?).map_err(code_of))
    }
}

/// Makes `commit` `weight` times as suspect. Only weighted, latest and even searches heed it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_search_set_weight(
    search: *mut rpa_search,
    commit: rpa_commit,
    weight: f32,
) -> rpa_error {
    unsafe { with_search(search, |search| search.set_weight(commit, weight).map_err(code_of)) }
}

/// Yields the next finding, or the best commit to test. A query repeats until there is news.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_search_next_step(
    search: *mut rpa_search,
    step: *mut rpa_step,
) -> rpa_error {
    unsafe {
        with_search(search, |search| {
            let step = Foreign::new(step)?;
            step.write(rpa_step::new(search.next_step())?);
            Ok(())
        })
    }
}

/// Answers a query. Open queries may be answered in any order, even those no longer needed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_search_answer(
    search: *mut rpa_search,
    commit: rpa_commit,
    verdict: rpa_verdict,
) -> rpa_error {
    unsafe {
        with_search(search, |search| search.answer(commit, verdict_of(verdict)?).map_err(code_of))
    }
}

/// Gives the result of a test, asked for or not: the way to resume a stored search.
///
/// Unlike a mark, it needs no confirming, and a skip of a commit that is needed counts toward
/// `max_skips`. Take the findings that are ready between calls.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_search_record(
    search: *mut rpa_search,
    commit: rpa_commit,
    verdict: rpa_verdict,
) -> rpa_error {
    unsafe {
        with_search(search, |search| search.record(commit, verdict_of(verdict)?).map_err(code_of))
    }
}

/// Fills `batch` with the `*count` commits, at most `capacity`, that are best tested together
/// beside those `running` already.
///
/// Call it when the step is a query, and test the batch in place of that query. With nothing
/// running and room for one, the batch is then never empty.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_search_queries(
    search: *mut rpa_search,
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

/// Sets `*needed` to 1 if a verdict on `commit` would still help the tip being searched, and to 0
/// if a running test of it can be cancelled.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_search_needs(
    search: *mut rpa_search,
    commit: rpa_commit,
    needed: *mut u32,
) -> rpa_error {
    unsafe {
        with_search(search, |search| {
            let needed = checked(needed)?;
            needed.write(search.needs(commit).into());
            Ok(())
        })
    }
}

/// Reports the suspects and tests left.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_search_progress(
    search: *mut rpa_search,
    progress: *mut rpa_progress,
) -> rpa_error {
    unsafe {
        with_search(search, |search| {
            let progress = Foreign::new(progress)?;
            progress.write(rpa_progress::new(search.progress()));
            Ok(())
        })
    }
}

/// Lists the commits that may have broken the tip of the step just yielded, newest first.
///
/// Call it straight after an ambiguous finding or a query. `*total` is how many there are, of
/// which the first `capacity` are written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpa_search_suspects(
    search: *mut rpa_search,
    suspects: *mut rpa_commit,
    capacity: usize,
    total: *mut usize,
) -> rpa_error {
    unsafe {
        with_search(search, |search| {
            let (slots, total) = (checked_array(suspects, capacity)?, checked(total)?);
            let mut suspects = search.suspects();
            let filled = zeroed(slots).iter_mut().zip(&mut suspects);
            let written = filled.map(|(slot, commit)| *slot = commit).count();
            total.write(written + suspects.count());
            Ok(())
        })
    }
}
