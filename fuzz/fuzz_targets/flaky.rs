//! A flaky search with any answers: no panic, an end, and counts that are the answers given.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    rpa_fuzz::any_answers::check(&mut rpa_fuzz::draw_from(bytes));
});
