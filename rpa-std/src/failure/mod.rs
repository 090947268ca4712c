//! What a test's output says about how it failed.

mod classifier;
#[cfg(test)]
mod classifier_tests;
mod compare;
mod digest;
pub mod junit;
mod kind;
mod missing;
pub mod output;
mod reader;
mod runs;
pub mod saved_log;
mod statement;
mod stream;
mod strict;
#[cfg(test)]
mod tests;
mod words;

pub use classifier::{Classifier, Output, Rule};
use compare::differs;
pub use digest::Digest;
pub use stream::matches;
