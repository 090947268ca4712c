//! The C interface to `rpa-core`. `include/rpa.h` is generated from it, and states the contract
//! that makes its functions safe to call.

#![deny(missing_docs)]
#![allow(non_camel_case_types, reason = "the names are those of the C header")]
#![allow(clippy::missing_safety_doc, reason = "one contract covers every function")]

mod error;
mod flaky;
mod graph;
mod handle;
mod options;
mod pointer;
mod search;
mod sized;
mod step;

pub use error::*;
pub use flaky::*;
pub use graph::*;
pub use handle::*;
pub use options::*;
pub use search::*;
pub use step::*;
