//! A subset search with any answers: no panic, an end, and a set that was seen to pass.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    rpa_fuzz::subset::check(&mut rpa_fuzz::draw_from(bytes));
});
