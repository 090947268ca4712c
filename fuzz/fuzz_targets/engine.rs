//! Any world and any order of results: a whole search ends, resumes alike, and concludes soundly.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    rpa_fuzz::simulation::check_whole_search(&mut rpa_fuzz::draw_from(bytes));
});
