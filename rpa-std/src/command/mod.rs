//! Runs the user's test command, and reads its output.

pub mod failure;
mod group;
pub mod output;
mod process;

pub use process::{Invocation, Ran};
