//! The API in any order: no panic, and a refused call changes nothing.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    rpa_fuzz::calls::check_arbitrary_calls(&mut rpa_fuzz::draw_from(bytes));
});
