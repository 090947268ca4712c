//! Tells a project's own commits from those of histories merged into it with their own roots.
//!
//! Such a history is another project, so where a few of its commits are skipped, all will be.

use core::iter::successors;

use crate::history::History;
use crate::memory::{List, Node};
use crate::split::Suspects;
use crate::verdicts::Verdicts;

/// All imports share these, so that many imports cost no more than one.
const SKIPS_TO_LEAVE: usize = 2;

/// Remembers the project's own root, once the imports have been left.
#[derive(Clone, Copy, Default)]
pub struct Imports {
    own_root: Option<Node>,
}

impl Imports {
    /// Drops the imported suspects if enough were skipped and another suspect is untested.
    /// Returns how many suspects are then left in the list.
    pub fn set_aside(
        &mut self,
        history: &History<'_>,
        suspects: Suspects<'_>,
        skipped: u32,
        verdicts: &Verdicts<'_>,
    ) -> Option<u32> {
        let keep = |root, skips| keep_descendants(history, suspects, verdicts, root, skips);
        let count = self.own_root.and_then(|root| keep(root, 0));
        if count.is_some() || (skipped as usize) < SKIPS_TO_LEAVE {
            return count;
        }
        let bad = suspects.list.iter().next_back()?;
        // A good commit shows which root is the project's even if an import is a first parent.
        let good = (0..bad).find(|&node| verdicts.is_good(node));
        let mut roots = [Some(bad), good].into_iter().flatten().map(|node| root_of(history, node));
        roots.find_map(|root| keep(root, SKIPS_TO_LEAVE).inspect(|_| self.own_root = Some(root)))
    }
}

/// Keeps only the descendants of `root`, if one is untested and `skips` others were skipped.
fn keep_descendants(
    history: &History<'_>,
    suspects: Suspects<'_>,
    verdicts: &Verdicts<'_>,
    root: Node,
    skips: usize,
) -> Option<u32> {
    let (nodes, own) = (suspects.list.iter(), history.seen);
    let range = root..root.max(nodes.clone().next_back()?) + 1;
    history.see_descendants(root, range.clone());
    let skipped = nodes.clone().filter(|&node| !own.has(node) && verdicts.is_skipped(node));
    let leaves = skipped.count() >= skips
        && nodes.clone().any(|node| own.has(node) && !verdicts.is_known(node));
    let count = leaves.then(|| {
        let mut kept = List::new(suspects.list);
        for node in nodes {
            if own.has(node) { kept.push(node) } else { suspects.set.remove(node) }
        }
        kept.len
    });
    own.within(range).for_each(|node| own.remove(node));
    count
}

fn root_of(history: &History<'_>, node: Node) -> Node {
    successors(Some(node), |&node| history.parents(node).next()).last().unwrap_or(node)
}
