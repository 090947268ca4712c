//! `rpa._native`: the core over numbered commits. The Python package gives them names.

#![forbid(unsafe_code)]

mod engine;
mod explanation;
mod flaky;
mod refusal;
mod search;
mod words;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::{engine::Engine, flaky::FlakySearch, refusal::Refusal, search::Search};
}
