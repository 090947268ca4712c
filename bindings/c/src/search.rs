//! The calls on a started search. Each checks all its arguments before it changes anything.

use crate::error::{code_of, rpa_error};
use crate::graph::rpa_commit;
use crate::handle::{rpa_search, with_search};
use crate::pointer::{checked, checked_array, zeroed};
use crate::sized::Foreign;
use crate::step::{rpa_progress, rpa_step, rpa_verdict, verdict_of};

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
