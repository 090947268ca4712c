//! The core's brute-force checks, with their choices drawn from a fuzzer's bytes.

#[path = "../rpa-core/tests/flaky/any_answers.rs"]
pub mod any_answers;
#[path = "../rpa-core/tests/suite/calls.rs"]
pub mod calls;
#[path = "../rpa-core/tests/suite/checker.rs"]
pub mod checker;
#[path = "../rpa-core/tests/engine/simulation/mod.rs"]
pub mod simulation;
#[path = "../rpa-core/tests/subset/any_answers.rs"]
pub mod subset;

use libfuzzer_sys::arbitrary::Unstructured;

pub fn draw_from(bytes: &[u8]) -> impl FnMut(usize) -> usize {
    let mut bytes = Unstructured::new(bytes);
    move |below| bytes.choose_index(below).unwrap_or(0)
}
