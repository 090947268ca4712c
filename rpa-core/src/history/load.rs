//! Reads the host's graph into working memory, renumbered so that parents come first.

use super::{Adjacency, History};
use crate::memory::{List, Memory, NONE, Shape};
use crate::{Commit, Error, Graph, MAX_COMMITS};

/// In `node_of`: the commit is on the stack of the depth-first walk.
const OPEN: u32 = NONE - 1;

pub fn measure<G: Graph + ?Sized>(graph: &G, sets: usize) -> Result<Shape, Error> {
    let commits = graph.commit_count();
    if commits > MAX_COMMITS || !Memory::can_hold(commits, sets) {
        return Err(Error::GraphTooLarge);
    }
    let mut edges = 0_u32;
    for _ in (0..commits).flat_map(|commit| graph.parents(commit)) {
        edges = edges.checked_add(1).ok_or(Error::GraphTooLarge)?;
    }
    Ok(Shape { commits, edges })
}

impl History<'_> {
    /// Resets `memory`, and reads `graph` into the words that `new` takes first.
    pub fn load<G: Graph + ?Sized>(graph: &G, mut memory: Memory<'_>) -> Result<(), Error> {
        memory.reset();
        let history = &History::new(&mut memory);
        // The children's space holds the host's parent lists until they are renumbered.
        let host = history.children;
        let newest_first = copy(graph, history, host)?;
        number(history, host, newest_first)?;
        renumber_parents(history, host);
        invert(history);
        Ok(())
    }
}

/// Copies the parent lists without repeats, and says whether ids mostly fall from old to new.
fn copy<G: Graph + ?Sized>(
    graph: &G,
    history: &History<'_>,
    host: Adjacency<'_>,
) -> Result<bool, Error> {
    let [last_child, _] = history.scratch;
    let (mut read, mut falling) = (0, 0);
    let mut parents = List::new(host.targets);
    for commit in 0..history.len {
        for parent in graph.parents(commit) {
            history.node(parent)?;
            if read == host.targets.iter().len() {
                // The graph has grown since it was measured.
                return Err(Error::GraphTooLarge);
            }
            read += 1;
            if last_child.get(parent) != commit {
                last_child.set(parent, commit);
                parents.push(parent);
                falling += u32::from(parent > commit);
            }
        }
        host.ends.set(commit, parents.len);
    }
    Ok(falling > parents.len / 2)
}

/// Numbers each commit after its ancestors, keeping the host's order wherever it allows that.
fn number(history: &History<'_>, host: Adjacency<'_>, newest_first: bool) -> Result<(), Error> {
    let commits = history.len;
    let [stack, next_edge] = history.scratch;
    let mut stack = List::new(stack);
    let mut order = List::new(history.commit_of);
    let open = |stack: &mut List<'_>, commit: Commit| {
        if history.node_of.get(commit) == NONE {
            history.node_of.set(commit, OPEN);
            next_edge.set(commit, host.start(commit));
            stack.push(commit);
        }
    };
    for index in 0..commits {
        open(&mut stack, if newest_first { commits - 1 - index } else { index });
        while let Some(commit) = stack.pop() {
            let edge = next_edge.get(commit);
            if edge >= host.ends.get(commit) {
                history.node_of.set(commit, order.len);
                order.push(commit);
                continue;
            }
            let parent = host.targets.get(edge);
            if history.node_of.get(parent) == OPEN {
                return Err(Error::Cycle { commit: parent });
            }
            next_edge.set(commit, edge + 1);
            stack.push(commit);
            open(&mut stack, parent);
        }
    }
    Ok(())
}

fn renumber_parents(history: &History<'_>, host: Adjacency<'_>) {
    let mut parents = List::new(history.parents.targets);
    for node in 0..history.len {
        for parent in host.of(history.commit_of.get(node)) {
            parents.push(history.node_of.get(parent));
        }
        history.parents.ends.set(node, parents.len);
    }
}

/// Builds the children by counting sort: `ends` holds counts, then starts, then ends.
fn invert(history: &History<'_>) {
    let Adjacency { ends, targets } = history.children;
    let nodes = 0..history.len;
    ends.fill(0);
    for parent in nodes.clone().flat_map(|node| history.parents.of(node)) {
        ends.set(parent, ends.get(parent).saturating_add(1));
    }
    let mut start = 0_u32;
    for node in nodes.clone() {
        let count = ends.get(node);
        ends.set(node, start);
        start = start.saturating_add(count);
    }
    for node in nodes {
        for parent in history.parents.of(node) {
            let slot = ends.get(parent);
            targets.set(slot, node);
            ends.set(parent, slot.saturating_add(1));
        }
    }
}
