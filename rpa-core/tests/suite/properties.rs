use std::panic::catch_unwind;

use crate::checker::Draw;

fn for_each_seed(check: fn(Draw<'_>)) {
    for seed in 0..6_000 {
        let outcome = catch_unwind(|| {
            let mut rng = fastrand::Rng::with_seed(seed);
            check(&mut |below| rng.usize(..below));
        });
        assert!(outcome.is_ok(), "seed {seed}");
    }
}

#[test]
fn each_tip_gets_one_genuine_finding_and_no_query_repeats() {
    for_each_seed(crate::checker::check_arbitrary_search);
}

#[test]
fn calls_in_any_order_keep_the_search_sound() {
    for_each_seed(crate::calls::check_arbitrary_calls);
}
