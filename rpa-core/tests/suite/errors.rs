use rpa_core::{
    Error, FixedGraph, FixedSearch, Graph, NamedGraph, Options, OwnedSearch, Search, Step,
    words_needed,
};

use crate::shapes::{chain, finish, start};
use crate::traces::snapshot;

#[test]
fn refusals_name_their_cause_and_leave_the_search_usable() {
    let build = |graph: &[&[u32]]| OwnedSearch::new(graph, Options::new()).unwrap_err();
    let mut search = start(&chain(9), Options::new(), &[8]);
    search.mark(0, true).unwrap();
    let untouched = search.clone();
    let errors = [
        build(&[&[], &[3], &[1], &[2, 0]]),
        build(&[&[0]]),
        build(&[&[], &[7]]),
        Search::new_in(&chain(9), Options::new(), [0; words_needed(9, 8) - 1]).unwrap_err(),
        FixedSearch::<10>::new_fixed(&chain(9), Options::new()).unwrap_err(),
        search.add_tip(9).unwrap_err(),
        search.add_tip(0).unwrap_err(),
        search.mark(8, true).unwrap_err(),
        search.answer(3, true).unwrap_err(),
        search.set_weight(3, f32::NAN).unwrap_err(),
        "fastest".parse::<rpa_core::Strategy>().unwrap_err(),
    ];
    snapshot("errors", errors.map(|error| format!("{error:?}: {error}\n")).concat());
    assert_eq!(
        finish(search, |commit| commit < 4).queries,
        finish(untouched, |commit| commit < 4).queries
    );
}

#[test]
fn a_full_fixed_graph_refuses_and_keeps_what_it_has() {
    let mut graph = FixedGraph::<3, 2>::new();
    assert_eq!([graph.push(&[]), graph.push(&[0])], [Ok(0), Ok(1)]);
    assert_eq!(graph.push(&[0, 1]), Err(Error::GraphTooLarge));
    assert_eq!([graph.push(&[1]), graph.push(&[])], [Ok(2), Err(Error::GraphTooLarge)]);
    assert!(graph.parents(2).eq([1]));
}

#[test]
fn a_named_graph_refuses_unknown_ids() {
    let mut graph = NamedGraph::new();
    let only = graph.insert("a").unwrap();
    assert!(matches!(graph.add_edge(only, 1), Err(Error::UnknownCommit { commit: 1, .. })));
    assert!(matches!(graph.add_edge(1, only), Err(Error::UnknownCommit { commit: 1, .. })));
    assert_eq!(graph.parents(only).count(), 0);
}

#[test]
fn a_graph_that_grows_while_it_is_read_is_refused() {
    struct Growing(std::cell::Cell<u32>);
    impl Graph for Growing {
        fn commit_count(&self) -> u32 {
            2
        }
        fn parents(&self, commit: u32) -> impl Iterator<Item = u32> {
            std::iter::repeat_n(0, (commit * self.0.replace(self.0.get() + 1)) as usize)
        }
    }
    assert_eq!(
        OwnedSearch::new(&Growing(0.into()), Options::new()).unwrap_err(),
        Error::GraphTooLarge
    );
}

#[test]
fn an_empty_graph_has_no_steps_and_a_deep_one_needs_no_stack() {
    assert_eq!(start(&vec![], Options::new(), &[]).next_step(), None);
    let mut newest_first: Vec<Vec<u32>> = (1..300_000).map(|parent| vec![parent]).collect();
    newest_first.push(vec![]);
    assert!(matches!(
        start(&newest_first, Options::new(), &[0]).next_step(),
        Some(Step::Query(..1000))
    ));
}
