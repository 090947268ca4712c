use std::ffi::c_char;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rpa_core::Error;

/// `RPA_OK`, or why a call was refused. A refused call leaves a started search as it was.
pub type rpa_error = i32;

/// Success.
pub const RPA_OK: rpa_error = 0;
/// A required pointer is null.
pub const RPA_ERROR_NULL: rpa_error = 1;
/// A pointer is not aligned for its type, or the search's memory to `RPA_ALIGNMENT`.
pub const RPA_ERROR_MISALIGNED: rpa_error = 2;
/// The search's memory is smaller than `rpa_search_size` or `rpa_flaky_size` asks.
pub const RPA_ERROR_SHORT_BUFFER: rpa_error = 3;
/// A struct's `size` is not set, or an array's length is impossible.
pub const RPA_ERROR_SIZE: rpa_error = 4;
/// The memory holds no search of this kind: none was started, it moved, or it met an internal error.
pub const RPA_ERROR_NOT_STARTED: rpa_error = 5;
/// An option is unknown to this version of the library, or to this kind of search.
pub const RPA_ERROR_UNKNOWN_OPTION: rpa_error = 6;
/// The graph's offsets decrease, or run past its edges.
pub const RPA_ERROR_OFFSETS: rpa_error = 7;
/// The graph has more commits or edges than a search can hold.
pub const RPA_ERROR_GRAPH_TOO_LARGE: rpa_error = 8;
/// A commit is its own ancestor.
pub const RPA_ERROR_CYCLE: rpa_error = 9;
/// A commit is not in the graph.
pub const RPA_ERROR_UNKNOWN_COMMIT: rpa_error = 10;
/// A verdict is not `RPA_GOOD`, `RPA_BAD` or `RPA_SKIP`.
pub const RPA_ERROR_UNKNOWN_VERDICT: rpa_error = 11;
/// A commit was called both good and bad. The earlier verdict stands.
pub const RPA_ERROR_CONTRADICTION: rpa_error = 12;
/// The commit was not asked about, or was answered already.
pub const RPA_ERROR_UNEXPECTED_ANSWER: rpa_error = 13;
/// A weight is negative, infinite or not a number.
pub const RPA_ERROR_INVALID_WEIGHT: rpa_error = 14;
/// A bug in the library. The search must be started again.
pub const RPA_ERROR_INTERNAL: rpa_error = 15;
/// A confidence is below 0.5, not below 1, or not a number.
pub const RPA_ERROR_INVALID_CONFIDENCE: rpa_error = 16;
/// A measured value is infinite or not a number.
pub const RPA_ERROR_INVALID_VALUE: rpa_error = 17;
/// A search of numbers was given `RPA_GOOD` or `RPA_BAD`, or a search of verdicts a number.
pub const RPA_ERROR_WRONG_KIND_OF_ANSWER: rpa_error = 18;
/// A search of numbers holds as many as it has room for.
pub const RPA_ERROR_TOO_MANY_VALUES: rpa_error = 19;

/// Describes any code, in a string that lives as long as the library.
#[unsafe(no_mangle)]
pub extern "C" fn rpa_error_message(error: rpa_error) -> *const c_char {
    let message = match error {
        RPA_OK => c"success",
        RPA_ERROR_NULL => c"a required pointer is null",
        RPA_ERROR_MISALIGNED => c"a pointer is misaligned",
        RPA_ERROR_SHORT_BUFFER => c"the memory is smaller than the search needs",
        RPA_ERROR_SIZE => c"a struct's size field or an array's length is invalid",
        RPA_ERROR_NOT_STARTED => c"the memory holds no search of this kind; start one in it",
        RPA_ERROR_UNKNOWN_OPTION => c"an option is unknown to this version or this kind of search",
        RPA_ERROR_OFFSETS => c"the graph's offsets decrease, or run past its edges",
        RPA_ERROR_GRAPH_TOO_LARGE => c"the graph has too many commits or edges",
        RPA_ERROR_CYCLE => c"a commit is its own ancestor",
        RPA_ERROR_UNKNOWN_COMMIT => c"a commit is not in the graph",
        RPA_ERROR_UNKNOWN_VERDICT => c"a verdict must be RPA_GOOD, RPA_BAD or RPA_SKIP",
        RPA_ERROR_CONTRADICTION => c"the commit was called both good and bad",
        RPA_ERROR_UNEXPECTED_ANSWER => c"no query about the commit is open",
        RPA_ERROR_INVALID_WEIGHT => c"a weight must be finite and not negative",
        RPA_ERROR_INTERNAL => c"internal error in rpa",
        RPA_ERROR_INVALID_CONFIDENCE => c"the confidence must be at least 0.5 and below 1",
        RPA_ERROR_INVALID_VALUE => c"a value must be a finite number",
        RPA_ERROR_WRONG_KIND_OF_ANSWER => c"the answer is not of the kind that the search takes",
        RPA_ERROR_TOO_MANY_VALUES => c"the search has no room for another value",
        _ => c"unknown error code",
    };
    message.as_ptr()
}

pub(crate) type Result<T = ()> = std::result::Result<T, rpa_error>;

pub(crate) fn code_of(error: Error) -> rpa_error {
    match error {
        Error::StorageTooSmall { .. } => RPA_ERROR_SHORT_BUFFER,
        Error::GraphTooLarge => RPA_ERROR_GRAPH_TOO_LARGE,
        Error::Cycle { .. } => RPA_ERROR_CYCLE,
        Error::UnknownCommit { .. } => RPA_ERROR_UNKNOWN_COMMIT,
        Error::Contradiction { .. } => RPA_ERROR_CONTRADICTION,
        Error::UnexpectedAnswer { .. } => RPA_ERROR_UNEXPECTED_ANSWER,
        Error::InvalidWeight { .. } => RPA_ERROR_INVALID_WEIGHT,
        Error::InvalidConfidence => RPA_ERROR_INVALID_CONFIDENCE,
        Error::InvalidValue { .. } => RPA_ERROR_INVALID_VALUE,
        Error::WrongKindOfAnswer { .. } => RPA_ERROR_WRONG_KIND_OF_ANSWER,
        Error::TooManyValues => RPA_ERROR_TOO_MANY_VALUES,
        _ => RPA_ERROR_INTERNAL,
    }
}

/// Runs the body of an exported function, so that a panic becomes a code.
pub(crate) fn guarded(body: impl FnOnce() -> Result) -> rpa_error {
    let result = catch_unwind(AssertUnwindSafe(body)).unwrap_or(Err(RPA_ERROR_INTERNAL));
    result.err().unwrap_or(RPA_OK)
}
