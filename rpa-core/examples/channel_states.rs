//! A host like Pijul, where a change is a patch and what can be tested is a channel's state.

use std::collections::BTreeSet;

use rpa_core::{Commit, Error, NamedGraph, Options, Search, Step};

/// The changes applied so far, in any order. Pijul would give a hash of them.
type State = BTreeSet<&'static str>;

/// Adds the states that a channel has passed through, and returns its head.
fn add_channel(graph: &mut NamedGraph<State>, log: &[&'static str]) -> Result<Commit, Error> {
    let mut state = State::new();
    let mut head = graph.insert(state.clone())?;
    for &change in log {
        state.insert(change);
        let next = graph.insert(state.clone())?;
        graph.add_edge(head, next)?;
        head = next;
    }
    Ok(head)
}

fn passes(state: &State) -> bool {
    !state.contains("cache")
}

fn main() -> Result<(), Error> {
    let mut graph = NamedGraph::new();
    let heads = [
        add_channel(&mut graph, &["init", "parser", "docs", "cache", "colour", "flags"])?,
        add_channel(&mut graph, &["init", "parser", "hotfix", "cache", "version"])?,
        add_channel(&mut graph, &["init", "docs", "parser", "logo"])?,
    ];
    let state = |commit| graph.name(commit).expect("the search yields only the graph's commits");

    let mut search = Search::new(&graph, Options::new())?;
    for head in heads {
        search.add_candidate(head)?;
    }
    let mut blamed = Vec::new();
    while let Some(step) = search.next_step() {
        match step {
            Step::Query(commit) => search.answer(commit, passes(state(commit)))?,
            Step::Found(finding) => {
                if let Some(good) = finding.good() {
                    let change = state(finding.bad()) - state(good);
                    blamed.push((finding.tip(), change));
                }
            }
        }
    }
    let cache = State::from(["cache"]);
    assert_eq!(blamed, [(heads[0], cache.clone()), (heads[1], cache)]);
    Ok(())
}
