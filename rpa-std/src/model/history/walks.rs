//! The questions that adapters and reports ask of a graph.

use std::collections::VecDeque;

use bitvec::vec::BitVec;
use rpa_core::{Commit, Graph};

use super::History;

impl History {
    pub fn leaves(&self) -> Vec<Commit> {
        let mut is_leaf: BitVec = BitVec::repeat(true, self.commits().len());
        for parent in self.commits().flat_map(|commit| self.graph.parents(commit)) {
            is_leaf.set(parent as usize, false);
        }
        is_leaf.iter_ones().map(|index| index as Commit).collect()
    }

    /// `heads` and their ancestors.
    pub fn ancestry(&self, heads: impl IntoIterator<Item = Commit>) -> BitVec {
        let mut seen = BitVec::repeat(false, self.commits().len());
        let mut stack: Vec<Commit> = heads.into_iter().collect();
        while let Some(commit) = stack.pop() {
            if !seen.replace(commit as usize, true) {
                stack.extend(self.graph.parents(commit));
            }
        }
        seen
    }

    /// `roots` and their descendants, in a repository's history, which lists parents first.
    pub fn descent(&self, roots: impl IntoIterator<Item = Commit>) -> BitVec {
        let mut seen = BitVec::repeat(false, self.commits().len());
        roots.into_iter().for_each(|root| seen.set(root as usize, true));
        for commit in self.commits() {
            if self.graph.parents(commit).any(|parent| seen[parent as usize]) {
                seen.set(commit as usize, true);
            }
        }
        seen
    }

    /// The latest commits that are behind both `commit` and one of `others`, newest first.
    pub fn merge_bases(&self, commit: Commit, others: &[Commit]) -> Vec<Commit> {
        let common = self.ancestry([commit]) & self.ancestry(others.iter().copied());
        let mut bases = common.clone();
        for parent in common.iter_ones().flat_map(|commit| self.graph.parents(commit as Commit)) {
            bases.set(parent as usize, false);
        }
        bases.iter_ones().rev().map(|base| base as Commit).collect()
    }

    /// The edges on a shortest path from `ancestor` to `tip`.
    pub fn distance(&self, ancestor: Commit, tip: Commit) -> u32 {
        let mut seen: BitVec = BitVec::repeat(false, self.commits().len());
        let mut queue = VecDeque::from([(tip, 0)]);
        while let Some((commit, distance)) = queue.pop_front() {
            if commit == ancestor {
                return distance;
            }
            let new =
                self.graph.parents(commit).filter(|&parent| !seen.replace(parent as usize, true));
            queue.extend(new.map(|parent| (parent, distance + 1)));
        }
        0
    }

    /// A shortest cycle through `start`, each commit followed by its child.
    pub fn cycle_through(&self, start: Commit) -> Vec<Commit> {
        let mut child_of = vec![None; self.commits().len()];
        let mut queue = VecDeque::from([start]);
        while let Some(commit) = queue.pop_front() {
            for parent in self.graph.parents(commit) {
                if child_of[parent as usize].is_none() {
                    child_of[parent as usize] = Some(commit);
                    queue.push_back(parent);
                }
            }
        }
        let next = |&commit: &Commit| child_of[commit as usize].filter(|&child| child != start);
        std::iter::successors(Some(start), next).collect()
    }

    /// Every commit after all its children, and otherwise the highest id first.
    pub fn newest_first(&self) -> Vec<Commit> {
        let mut children = vec![0_u32; self.commits().len()];
        for parent in self.commits().flat_map(|commit| self.graph.parents(commit)) {
            children[parent as usize] += 1;
        }
        let mut ready = std::collections::BinaryHeap::from(self.leaves());
        let mut order = Vec::with_capacity(children.len());
        while let Some(commit) = ready.pop() {
            order.push(commit);
            for parent in self.graph.parents(commit) {
                children[parent as usize] -= 1;
                ready.extend((children[parent as usize] == 0).then_some(parent));
            }
        }
        order
    }
}
