//! Histories to search, and the plain loop that searches them.

use rpa_core::{Finding, Options, OwnedSearch, Step, Verdict};

pub type Parents = Vec<Vec<u32>>;

pub fn push(graph: &mut Parents, parents: &[u32]) -> u32 {
    graph.push(parents.to_vec());
    graph.len() as u32 - 1
}

pub fn branch(graph: &mut Parents, from: u32, length: u32) -> u32 {
    (0..length).fold(from, |last, _| push(graph, &[last]))
}

pub fn last(graph: &Parents) -> u32 {
    graph.len() as u32 - 1
}

pub fn chain(length: u32) -> Parents {
    let mut graph = vec![vec![]];
    branch(&mut graph, 0, length - 1);
    graph
}

/// A spine that merges one tooth at each step. Every tooth starts at the root.
pub fn comb(teeth: u32, tooth_length: u32) -> Parents {
    let mut graph = vec![vec![]];
    (0..teeth).fold(0, |spine, _| {
        let tooth = branch(&mut graph, 0, tooth_length);
        push(&mut graph, &[spine, tooth])
    });
    graph
}

pub fn octopus(arms: u32, arm_length: u32) -> Parents {
    let mut graph = chain(10);
    let ends: Vec<u32> = (0..arms).map(|_| branch(&mut graph, 9, arm_length)).collect();
    push(&mut graph, &ends);
    graph
}

/// Two rails that merge each other at every rung.
pub fn ladder(rungs: u32) -> Parents {
    let mut graph = vec![vec![], vec![0]];
    let (left, right) = (0..rungs).fold((0, 1), |(left, right), _| {
        (push(&mut graph, &[left, right]), push(&mut graph, &[right, left]))
    });
    push(&mut graph, &[left, right]);
    graph
}

/// A trunk that merges topics of varied age and length, sometimes as their second parent.
pub fn project(rng: &mut fastrand::Rng, commits: usize) -> Parents {
    let mut graph = vec![vec![]];
    let mut trunk = vec![0];
    while graph.len() < commits {
        let head = *trunk.last().unwrap();
        let base = trunk[trunk.len() - 1 - rng.usize(..trunk.len().min(20))];
        let topic = branch(&mut graph, base, rng.u32(1..8));
        let parents = if rng.u8(..8) == 0 { [topic, head] } else { [head, topic] };
        trunk.push(push(&mut graph, &parents));
    }
    graph
}

/// Whether each commit is `culprit` or descends from it.
pub fn broken_by(graph: &Parents, culprit: u32) -> Vec<bool> {
    let mut is_bad = vec![false; graph.len()];
    for (commit, parents) in graph.iter().enumerate() {
        is_bad[commit] =
            commit == culprit as usize || parents.iter().any(|&parent| is_bad[parent as usize]);
    }
    is_bad
}

#[derive(Debug, Default)]
pub struct Run {
    pub queries: Vec<u32>,
    pub findings: Vec<Finding>,
    /// Of the last finding.
    pub suspects: Vec<u32>,
}

pub fn start(graph: &Parents, options: Options, tips: &[u32]) -> OwnedSearch {
    let mut search = OwnedSearch::new(graph, options).unwrap();
    tips.iter().for_each(|&tip| search.add_tip(tip).unwrap());
    search
}

pub fn finish<V: Into<Verdict>>(mut search: OwnedSearch, test: impl Fn(u32) -> V) -> Run {
    let mut run = Run::default();
    while let Some(step) = search.next_step() {
        match step {
            Step::Query(commit) => {
                run.queries.push(commit);
                search.answer(commit, test(commit)).unwrap();
            }
            Step::Found(finding) => {
                run.findings.push(finding);
                run.suspects = search.suspects().collect();
            }
        }
    }
    run
}

/// Searches from the last commit for one planted culprit.
pub fn search_for(graph: &Parents, options: Options, culprit: u32) -> Run {
    let is_bad = broken_by(graph, culprit);
    finish(start(graph, options, &[last(graph)]), |commit| !is_bad[commit as usize])
}
