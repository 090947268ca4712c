//! The paper's pseudocode, transcribed without regard to cost, against the real search.
//!
//! Where the paper leaves a tie open, both take the lowest-numbered tip and the first parent.

use std::collections::{BTreeMap, BTreeSet};

use rpa_core::{Options, Propagation, Strategy};

use crate::checker::distances;
use crate::shapes::{Parents, finish, start};

const ROOT: u32 = 0;

struct Paper<'a> {
    graph: &'a Parents,
    is_valid: &'a [bool],
    evaluated: BTreeSet<u32>,
    queries: Vec<u32>,
    new_valid: Vec<u32>,
    unprocessed: BTreeSet<u32>,
    removed: BTreeSet<u32>,
    output: BTreeMap<u32, (u32, u32)>,
}

impl Paper<'_> {
    fn valid(&mut self, vertex: u32) -> bool {
        if self.evaluated.insert(vertex) {
            self.queries.push(vertex);
            self.new_valid.extend(self.is_valid[vertex as usize].then_some(vertex));
        }
        self.is_valid[vertex as usize]
    }

    fn linear(&mut self, path: &[u32]) -> (u32, u32) {
        let i = (1..path.len() - 1).rev().find(|&i| self.valid(path[i])).unwrap_or(0);
        (path[i], path[i + 1])
    }

    fn binary(&mut self, path: &[u32]) -> (u32, u32) {
        match (path.len() - 1) / 2 {
            0 => (path[0], path[1]),
            mid if self.valid(path[mid]) => self.binary(&path[mid..]),
            mid => self.binary(&path[..=mid]),
        }
    }

    /// Algorithm 3.
    fn multiplying(&mut self, path: &[u32]) -> (u32, u32) {
        let l = path.len() - 1;
        if l == 1 {
            return (path[0], path[1]);
        }
        let back = |k: u32| 2_usize.pow(k) - 1;
        let mut k = 1;
        while l > back(k) {
            if self.valid(path[l - back(k)]) {
                return self.multiplying(&path[l - back(k)..=l - back(k - 1)]);
            }
            k += 1;
        }
        self.multiplying(&path[..=l - back(k - 1)])
    }

    /// Algorithm 2.
    fn propagate(&mut self, k: u32, point: (u32, u32)) {
        for l in 0..self.graph.len() as u32 {
            if self.graph[l as usize].contains(&k) && !self.removed.contains(&l) {
                self.propagate(l, point);
            }
        }
        if self.unprocessed.remove(&k) {
            self.output.insert(k, point);
        }
        self.removed.insert(k);
    }

    /// Algorithms 4 and 5.
    fn run(&mut self, strategy: Strategy, propagates: bool) {
        let table: Vec<_> =
            (0..self.graph.len() as u32).map(|l| distances(self.graph, l)).collect();
        let dist = |v: u32, l: u32| table[l as usize].get(&v).copied().unwrap_or(u32::MAX);
        let mut start = vec![ROOT; self.graph.len()];
        while let Some(&l) = self.unprocessed.iter().min_by_key(|&&l| dist(start[l as usize], l)) {
            self.unprocessed.remove(&l);
            let x = start[l as usize];
            let mut path = vec![l];
            while path[0] != x {
                let parents = &self.graph[path[0] as usize];
                path.insert(0, *parents.iter().min_by_key(|&&parent| dist(x, parent)).unwrap());
            }
            let point = match strategy {
                Strategy::Linear => self.linear(&path),
                Strategy::Binary => self.binary(&path),
                _ => self.multiplying(&path),
            };
            self.output.insert(l, point);
            if propagates {
                self.propagate(point.1, point);
            }
            for v in std::mem::take(&mut self.new_valid) {
                for &leaf in &self.unprocessed {
                    if dist(v, leaf) < dist(start[leaf as usize], leaf) {
                        start[leaf as usize] = v;
                    }
                }
            }
        }
    }
}

#[test]
fn query_sequences_and_findings_agree_with_the_pseudocode() {
    for seed in 0..1_500 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let count = rng.u32(2..60);
        let mut graph = vec![vec![]];
        for commit in 1..count {
            let parents = [1, 1, 1, 2, 3][rng.usize(..5)];
            graph.push((0..parents).map(|_| rng.u32(commit.saturating_sub(4)..commit)).collect());
        }
        let odds = rng.u8(1..6);
        let is_valid: Vec<bool> =
            (0..count).map(|commit| commit == ROOT || rng.u8(..10) < odds).collect();
        let tips: Vec<u32> =
            (0..count).filter(|&commit| !is_valid[commit as usize] && rng.u8(..6) == 0).collect();
        for strategy in [Strategy::Linear, Strategy::Binary, Strategy::Multiplying] {
            for propagation in [Propagation::Off, Propagation::Blind] {
                let mut paper = Paper {
                    graph: &graph,
                    is_valid: &is_valid,
                    evaluated: tips.iter().copied().chain([ROOT]).collect(),
                    queries: vec![],
                    new_valid: vec![],
                    unprocessed: tips.iter().copied().collect(),
                    removed: BTreeSet::new(),
                    output: BTreeMap::new(),
                };
                paper.run(strategy, propagation == Propagation::Blind);

                let mut search = start(
                    &graph,
                    Options::new().strategy(strategy).propagation(propagation),
                    &tips,
                );
                search.mark(ROOT, true).unwrap();
                let run = finish(search, |commit| is_valid[commit as usize]);
                let output = run
                    .findings
                    .iter()
                    .map(|found| (found.tip(), (found.good().unwrap(), found.bad())));
                assert_eq!(
                    (run.queries, output.collect()),
                    (paper.queries, paper.output),
                    "seed {seed}, {strategy}, {propagation:?}"
                );
            }
        }
    }
}
