//! Snapshots of what is asked, so that a change in the number of tests shows in review.

use std::fmt::Write;

use rpa_core::{Options, Strategy};

use crate::shapes::{chain, comb, ladder, last, octopus, project, search_for};

pub fn snapshot(name: &str, text: String) {
    insta::with_settings!({ snapshot_path => "../../../snapshots/core", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}

#[test]
fn queries_on_a_chain() {
    let trace = |&strategy| {
        format!(
            "{strategy:12}{:?}\n",
            search_for(&chain(100), Options::new().strategy(strategy), 80).queries
        )
    };
    snapshot("chain_traces", Strategy::ALL.iter().map(trace).collect());
}

#[test]
fn query_counts_on_a_seeded_set() {
    let mut rng = fastrand::Rng::with_seed(2017);
    let shapes = [
        ("chain", chain(2000)),
        ("project", project(&mut rng, 2000)),
        ("comb", comb(200, 9)),
        ("ladder", ladder(1000)),
        ("octopus", octopus(20, 100)),
    ];
    let mut table = String::from("shape    culprits  strategy       mean  most  exact\n");
    for (name, graph) in shapes {
        let tip = last(&graph);
        let anywhere: Vec<u32> = (0..60).map(|_| rng.u32(..=tip)).collect();
        let young = (0..60).map(|_| tip - (rng.u32(..=tip) >> rng.u32(..10))).collect();
        for (spread, culprits) in [("anywhere", anywhere), ("young", young)] {
            for &strategy in Strategy::ALL {
                let runs: Vec<_> = culprits
                    .iter()
                    .map(|&culprit| search_for(&graph, Options::new().strategy(strategy), culprit))
                    .collect();
                let tests = runs.iter().map(|run| run.queries.len());
                let mean = tests.clone().sum::<usize>() as f64 / 60.0;
                let exact = runs
                    .iter()
                    .zip(&culprits)
                    .filter(|&(run, &culprit)| run.findings[0].bad() == culprit)
                    .count();
                writeln!(
                    table,
                    "{name:9}{spread:10}{strategy:12}{mean:7.2}{:6}{exact:4}/60",
                    tests.max().unwrap()
                )
                .unwrap();
            }
        }
    }
    snapshot("query_counts", table);
}
