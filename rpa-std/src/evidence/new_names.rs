//! Favours the commit that adds a name without which the test cannot run.
//!
//! The test can pass on nothing older. If it fails there, the bug is as old as the feature, and if
//! it passes, all that is older is cleared.

use std::collections::HashMap;

use crate::model::diff::{Detail, Diff};
use crate::model::id::CommitId;
use crate::model::paths::{module_name, stem_and_ending};

/// The share of the weight that those commits get together.
const SHARE: f64 = 0.4;
/// Each has this much of the share of the one before it, which is older or surer.
const DECAY: f64 = 0.4;
/// What is left of the weight of the commits that are older than all of them.
const TOO_OLD: f64 = 0.02;

/// The surer way comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Adds {
    Definition,
    Mention,
}

fn has_file(diff: &Diff, name: &str) -> bool {
    diff.files.iter().any(|(path, _)| [stem_and_ending(path).0, module_name(path)].contains(&name))
}

pub fn adds(diff: &Diff, name: &String) -> Option<Adds> {
    match diff.text.defined.contains(name) || has_file(diff, name) {
        true => Some(Adds::Definition),
        false => diff.text.new.contains(name).then_some(Adds::Mention),
    }
}

pub fn touches(diff: &Diff, name: &String) -> bool {
    let is_in_folder = |(path, _): &(String, u32)| path.split('/').any(|part| part == name);
    diff.text.names.contains(name) || has_file(diff, name) || diff.files.iter().any(is_in_folder)
}

/// Changes `factors`, and returns the suspects that add one of the `missing` names. The newest
/// suspect comes first, and `used` gives what was read of one.
pub fn favour<'a>(
    suspects: &[(CommitId, f32)],
    missing: &[String],
    used: impl Fn(&CommitId) -> Option<(&'a Diff, Detail)>,
    factors: &mut [f64],
) -> HashMap<CommitId, String> {
    let mut adders = vec![];
    for (place, (commit, _)) in suspects.iter().enumerate().rev().filter(|_| !missing.is_empty()) {
        let Some((diff, detail)) = used(commit) else { continue };
        let added = missing.iter().filter(|name| detail == Detail::Text || has_file(diff, name));
        adders.extend(added.filter_map(|name| Some((adds(diff, name)?, place, name))).min());
    }
    let Some(oldest) = adders.iter().map(|&(_, place, _)| place).max() else {
        return HashMap::new();
    };
    factors[oldest + 1..].iter_mut().for_each(|factor| *factor *= TOO_OLD);

    let prior = |place: usize| f64::from(suspects[place].1).max(f64::from(f32::EPSILON).powi(2));
    let total: f64 = factors.iter().enumerate().map(|(place, factor)| prior(place) * factor).sum();
    let mut extra = total * SHARE / (1.0 - SHARE) * (1.0 - DECAY);
    adders.sort_by_key(|&(how, ..)| how);
    adders.truncate(4);
    for &(_, place, _) in &adders {
        factors[place] += extra / prior(place);
        extra *= DECAY;
    }
    adders.into_iter().map(|(_, place, name)| (suspects[place].0.clone(), name.clone())).collect()
}
