//! Relates every suspect to 32 chosen nodes in one pass, with a bit for each.

use super::range::Range;
use crate::history::History;
use crate::memory::{Column, NONE, Node};

pub const WIDTH: usize = 32;

/// For each suspect, the `nodes` that it is, or is an ancestor of. Uses the first scratch column.
pub fn ancestors<'a>(
    history: &History<'a>,
    range: &Range<'_>,
    nodes: impl Iterator<Item = Node>,
) -> Column<'a> {
    let bits = seed(history, range, nodes);
    for node in range.suspects().rev() {
        let own = bits.get(node);
        if own != 0 {
            history.parents(node).for_each(|parent| bits.set(parent, bits.get(parent) | own));
        }
    }
    bits
}

/// For each node, the suspects in `nodes` that it is, or descends from within the range. Uses the
/// first scratch column.
pub fn descendants<'a>(
    history: &History<'a>,
    range: &Range<'_>,
    nodes: impl Iterator<Item = Node>,
) -> Column<'a> {
    let bits = seed(history, range, nodes);
    for node in range.suspects() {
        bits.set(node, history.parents(node).fold(bits.get(node), |all, p| all | bits.get(p)));
    }
    bits
}

fn seed<'a>(
    history: &History<'a>,
    range: &Range<'_>,
    nodes: impl Iterator<Item = Node>,
) -> Column<'a> {
    let [bits, _] = history.scratch;
    bits.fill(0);
    for (bit, node) in (0..WIDTH).zip(nodes).filter(|&(_, node)| range.is_suspect(node)) {
        bits.set(node, bits.get(node) | 1 << bit);
    }
    bits
}

/// Groups the suspects that have the same `tested` descendants, which no answer tells apart.
/// Each suspect's entry in `group` becomes the oldest member of its group.
pub fn group(
    history: &History<'_>,
    range: &Range<'_>,
    tested: Column<'_>,
    group: Column<'_>,
    [previous, table]: [Column<'_>; 2],
) {
    let (count, slots) = (tested.iter().len(), range.suspects().len() as u32);
    let table = table.slice(0..slots);
    group.fill(range.suspects().next().unwrap_or(NONE));
    for start in (0..count).step_by(WIDTH) {
        let bits = ancestors(history, range, tested.iter().skip(start));
        table.fill(NONE);
        let mut last = None;
        for node in range.suspects() {
            previous.set(node, group.get(node));
            let key_of = |node: Node| (previous.get(node), bits.get(node));
            let key = key_of(node);
            let oldest = last.filter(|&oldest| key_of(oldest) == key).unwrap_or_else(|| {
                // The table has a slot for every suspect, so the probe ends.
                let mut slot = hash(key) % slots;
                while table.get(slot) != NONE && key_of(table.get(slot)) != key {
                    slot = (slot + 1) % slots;
                }
                table.set(slot, table.get(slot).min(node));
                table.get(slot)
            });
            group.set(node, oldest);
            last = Some(oldest);
        }
    }
}

fn hash((high, low): (u32, u32)) -> u32 {
    let mix = |key: u64| (key ^ key >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mix(mix(u64::from(high) << 32 | u64::from(low))) >> 32) as u32
}
