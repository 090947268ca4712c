//! A search of either kind in the caller's memory: a header, then the core's words.

use std::ptr::NonNull;

use rpa_core::{Commit, Error};

use crate::error::{
    RPA_ERROR_NOT_STARTED, RPA_ERROR_SHORT_BUFFER, Result, code_of, guarded, rpa_error,
};
use crate::graph::{ParentLists, RPA_NO_COMMIT, rpa_commit, rpa_graph};
use crate::pointer::{checked, checked_array, zeroed};
use crate::sized::Foreign;

/// The search's memory must be aligned to this many bytes, as `malloc`'s is.
pub const RPA_ALIGNMENT: usize = 8;

/// Leaves the header room to grow inside the buffers of old programs.
const HEADER_SIZE: usize = 1024;

const UNSEALED: usize = 0;

/// A type that C knows only by pointer, and the search that lies behind it.
pub(crate) trait Handle {
    type Core;
    type Options: Copy;
    /// Below `RPA_ALIGNMENT`. It enters the seal, so that one kind is never taken for another.
    const KIND: usize;

    fn words_needed(graph: &rpa_graph, options: Self::Options) -> usize;
}

/// The seal comes first, so that starting a search of one kind ends one of the other.
#[repr(C, align(8))]
struct Header<Core> {
    /// Made from this struct's address while the search is usable.
    seal: usize,
    core: Core,
}

pub(crate) struct Words(NonNull<[u32]>);

impl AsMut<[u32]> for Words {
    fn as_mut(&mut self) -> &mut [u32] {
        // SAFETY: `start` zeroed the words, and the caller lends them to this search alone.
        unsafe { self.0.as_mut() }
    }
}

/// The header at `search`, and the seal that it has while it is usable.
fn header_of<H: Handle>(search: *mut H) -> Result<(NonNull<Header<H::Core>>, usize)> {
    const { assert!(size_of::<Header<H::Core>>() <= HEADER_SIZE) };
    const { assert!(align_of::<Header<H::Core>>() == RPA_ALIGNMENT) };
    let header = checked(search.cast())?;
    Ok((header, !header.addr().get() ^ H::KIND))
}

pub(crate) fn bytes_for(words: usize) -> usize {
    words.saturating_mul(size_of::<u32>()).saturating_add(HEADER_SIZE)
}

/// Ends any search in the `size` bytes at `search`, and puts there the one that `build` makes.
///
/// # Safety
///
/// Each pointer is null, misaligned, or valid, and nothing else is using the search's memory.
pub(crate) unsafe fn start<H: Handle>(
    search: *mut H,
    size: usize,
    graph: *const rpa_graph,
    fault: *mut rpa_commit,
    read_options: impl FnOnce() -> Result<H::Options>,
    build: impl FnOnce(&ParentLists, H::Options, Words) -> std::result::Result<H::Core, Error>,
) -> rpa_error {
    let place = |fault: &mut Commit| {
        let (header, seal) = header_of(search)?;
        if size < HEADER_SIZE {
            return Err(RPA_ERROR_SHORT_BUFFER);
        }
        unsafe { (&raw mut (*header.as_ptr()).seal).write(UNSEALED) };
        let options = read_options()?;
        let graph = unsafe { Foreign::new(graph) }?.read()?;
        let lists = unsafe { ParentLists::new(&graph, fault) }?;
        let needed = H::words_needed(&graph, options);
        if size < bytes_for(needed) {
            return Err(RPA_ERROR_SHORT_BUFFER);
        }
        let first_word = unsafe { header.byte_add(HEADER_SIZE) }.cast::<u32>().as_ptr();
        let words = Words(NonNull::from(unsafe { zeroed(checked_array(first_word, needed)?) }));
        let core = build(&lists, options, words).map_err(|error| {
            *fault = match error {
                Error::Cycle { commit, .. } => Some(commit),
                Error::UnknownCommit { commit, .. } => lists.first_child_of(commit),
                _ => None,
            }
            .unwrap_or(RPA_NO_COMMIT);
            code_of(error)
        })?;
        unsafe { header.write(Header { seal, core }) };
        Ok(())
    };
    guarded(|| {
        let fault = (!fault.is_null()).then(|| checked(fault)).transpose()?;
        let mut commit = RPA_NO_COMMIT;
        let result = place(&mut commit);
        if let Some(fault) = fault {
            unsafe { fault.write(commit) };
        }
        result
    })
}

/// Runs `call` on a started search. A panic leaves it unsealed, since its state may be torn.
///
/// # Safety
///
/// `search` is null, misaligned, or points to a search's memory that nothing else is using.
pub(crate) unsafe fn with_search<H: Handle>(
    search: *mut H,
    call: impl FnOnce(&mut H::Core) -> Result,
) -> rpa_error {
    guarded(|| {
        let (mut header, seal) = header_of(search)?;
        if unsafe { (&raw const (*header.as_ptr()).seal).read() } != seal {
            return Err(RPA_ERROR_NOT_STARTED);
        }
        let header = unsafe { header.as_mut() };
        header.seal = UNSEALED;
        let result = call(&mut header.core);
        header.seal = seal;
        result
    })
}

#[cfg(test)]
mod tests {
    use std::ptr::{null, null_mut};

    use super::*;
    use crate::{RPA_ERROR_INTERNAL, RPA_OK, rpa_search_add_tip, rpa_search_start};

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
