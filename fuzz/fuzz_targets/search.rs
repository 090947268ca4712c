//! Any graph and any verdicts: each tip gets one genuine finding, and no query repeats.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    rpa_fuzz::checker::check_arbitrary_search(&mut rpa_fuzz::draw_from(bytes));
});
