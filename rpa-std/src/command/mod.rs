//! Runs the user's test command.

mod group;
mod process;

pub use process::{Invocation, Ran};
