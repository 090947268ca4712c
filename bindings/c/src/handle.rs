//! A search in the caller's memory: a header, then the core's words.

use std::ptr::NonNull;

use rpa_core::{Commit, Error, Options, Search, words_needed};

use crate::error::{
    RPA_ERROR_NOT_STARTED, RPA_ERROR_SHORT_BUFFER, Result, code_of, guarded, rpa_error,
};
use crate::graph::{ParentLists, RPA_NO_COMMIT, rpa_commit, rpa_graph};
use crate::options::rpa_options;
use crate::pointer::{checked, checked_array, zeroed};
use crate::sized::Foreign;

/// The search's memory must be aligned to this many bytes, as `malloc`'s is.
pub const RPA_ALIGNMENT: usize = 8;

/// Leaves the header room to grow inside the buffers of old programs.
const HEADER_SIZE: usize = 1024;

const _: () = assert!(size_of::<rpa_search>() <= HEADER_SIZE);
const _: () = assert!(align_of::<rpa_search>() == RPA_ALIGNMENT);

/// A search. It lives in the caller's memory, must not move, and needs no clean-up.
#[repr(align(8))]
pub struct rpa_search {
    /// Made from this struct's address while the search is usable.
    seal: usize,
    core: Search<Words>,
}

pub(crate) struct Words(NonNull<[u32]>);

impl AsMut<[u32]> for Words {
    fn as_mut(&mut self) -> &mut [u32] {
        // SAFETY: `start` zeroed the words, and the caller lends them to this search alone.
        unsafe { self.0.as_mut() }
    }
}

const UNSEALED: usize = 0;

fn seal_for(search: NonNull<rpa_search>) -> usize {
    !search.addr().get()
}

/// How many bytes a search needs: at most 1024, plus 64 a commit and 8 an edge.
///
/// `SIZE_MAX` if that overflows.
#[unsafe(no_mangle)]
pub extern "C" fn rpa_search_size(commits: u32, edges: usize) -> usize {
    let words = words_needed(commits as usize, edges);
    words.saturating_mul(size_of::<u32>()).saturating_add(HEADER_SIZE)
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
    guarded(|| {
        let fault = (!fault.is_null()).then(|| checked(fault)).transpose()?;
        let mut commit = RPA_NO_COMMIT;
        let result = unsafe { start(search, size, graph, options, &mut commit) };
        if let Some(fault) = fault {
            unsafe { fault.write(commit) };
        }
        result
    })
}

unsafe fn start(
    search: *mut rpa_search,
    size: usize,
    graph: *const rpa_graph,
    options: *const rpa_options,
    fault: &mut Commit,
) -> Result {
    let search = checked(search)?;
    if size < HEADER_SIZE {
        return Err(RPA_ERROR_SHORT_BUFFER);
    }
    unsafe { (&raw mut (*search.as_ptr()).seal).write(UNSEALED) };
    let options = match options.is_null() {
        true => Options::new(),
        false => unsafe { Foreign::new(options) }?.read()?.to_core()?,
    };
    let graph = unsafe { Foreign::new(graph) }?.read()?;
    let lists = unsafe { ParentLists::new(&graph, fault) }?;
    if size < rpa_search_size(graph.commits, graph.edges) {
        return Err(RPA_ERROR_SHORT_BUFFER);
    }
    let first_word = unsafe { search.byte_add(HEADER_SIZE) }.cast::<u32>().as_ptr();
    let words = checked_array(first_word, words_needed(graph.commits as usize, graph.edges))?;
    let words = Words(NonNull::from(unsafe { zeroed(words) }));
    let core = Search::new_in(&lists, options, words).map_err(|error| {
        *fault = match error {
            Error::Cycle { commit, .. } => Some(commit),
            Error::UnknownCommit { commit, .. } => lists.first_child_of(commit),
            _ => None,
        }
        .unwrap_or(RPA_NO_COMMIT);
        code_of(error)
    })?;
    unsafe { search.write(rpa_search { seal: seal_for(search), core }) };
    Ok(())
}

/// Runs `call` on a started search. A panic leaves it unsealed, since its state may be torn.
///
/// # Safety
///
/// `search` is null, misaligned, or points to a search's memory that nothing else is using.
pub(crate) unsafe fn with_search(
    search: *mut rpa_search,
    call: impl FnOnce(&mut Search<Words>) -> Result,
) -> rpa_error {
    guarded(|| {
        let mut search = checked(search)?;
        let seal = seal_for(search);
        if unsafe { (&raw const (*search.as_ptr()).seal).read() } != seal {
            return Err(RPA_ERROR_NOT_STARTED);
        }
        let search = unsafe { search.as_mut() };
        search.seal = UNSEALED;
        let result = call(&mut search.core);
        search.seal = seal;
        result
    })
}

#[cfg(test)]
mod tests {
    use std::ptr::{null, null_mut};

    use super::*;
    use crate::{RPA_ERROR_INTERNAL, RPA_OK, rpa_search_add_tip};

    #[test]
    fn a_panic_becomes_a_code_and_ends_the_search() {
        let (mut memory, offsets) = ([0_u64; 256], [0, 0]);
        let (size, search) = (size_of_val(&memory), memory.as_mut_ptr().cast());
        let graph = rpa_graph {
            size: size_of::<rpa_graph>() as u32,
            commits: 1,
            edges: 0,
            offsets: offsets.as_ptr(),
            parents: null(),
        };
        unsafe {
            assert_eq!(rpa_search_start(search, size, &graph, null(), null_mut()), RPA_OK);
            assert_eq!(with_search(search, |_| panic!("a bug")), RPA_ERROR_INTERNAL);
            assert_eq!(rpa_search_add_tip(search, 0), RPA_ERROR_NOT_STARTED);
        }
    }
}
