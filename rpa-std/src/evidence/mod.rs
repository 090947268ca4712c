//! Weighs suspects by their diffs and by the tip's failure.
//!
//! Weights depend on the suspects given, and never on what was read or asked before. So a search
//! that is resumed gets the weights that it would have had.

mod clues;
#[cfg(test)]
mod fit;
mod hunks;
mod names;
mod signs;
#[cfg(test)]
mod tests;
mod weigher;

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::model::diff::{Detail, Diff};
use crate::model::error::Result;
use crate::model::history::History;
use crate::model::id::CommitId;
use clues::Clues;
pub use hunks::Suspicion;
pub use names::Names;
use signs::{File, STRENGTHS, Signs, Strengths};
pub use weigher::Weigher;

/// Of how many suspects the names are read: many where one name may stand out, else fewer.
const NAMED_WITH_CLUES: usize = 2048;
const NAMED: usize = 128;
/// Of how many the lines are counted. Sizes average out until few suspects are left.
const COUNTED: usize = 16;
/// A commit of more files is slow to count, and known to be large.
const MOST_FILES_COUNTED: usize = 100;
/// A merge adds little of its own. This is beside an average commit, on top of the core's bet.
const MERGE: f64 = 1.0 / 3.0;

/// Reads the diffs of the commits so named. It may leave out those that it cannot read.
pub type Read<'a> = &'a mut dyn FnMut(&[CommitId], Detail) -> Result<Vec<Diff>>;

pub struct Evidence {
    clues: Clues,
    strengths: Strengths,
    diffs: BTreeMap<CommitId, Diff>,
    asked: HashSet<(CommitId, Detail)>,
    files: HashMap<String, File>,
    /// How much of each diff the latest weights rest on.
    used: HashMap<CommitId, Detail>,
}

impl Evidence {
    /// `failure` is what the tip's test said of its failure, and may be empty.
    pub fn new(failure: &str) -> Self {
        Self {
            clues: Clues::new(failure),
            strengths: STRENGTHS,
            diffs: BTreeMap::new(),
            asked: HashSet::new(),
            files: HashMap::new(),
            used: HashMap::new(),
        }
    }

    /// Takes diffs that were read earlier, in any order and for any failure.
    pub fn preload(&mut self, diffs: impl IntoIterator<Item = Diff>) {
        for diff in diffs {
            if !self.has(&diff.commit, diff.detail) {
                self.diffs.insert(diff.commit.clone(), diff);
            }
        }
    }

    /// A factor for each suspect, where 1 is average. Each comes with how likely it is so far, on
    /// any scale: the likeliest are read, and of equals the first.
    pub fn weights(
        &mut self,
        history: &History,
        suspects: &[(CommitId, f32)],
        read: Read<'_>,
    ) -> Result<Vec<f32>> {
        self.used.clear();
        let parents: Vec<usize> =
            suspects.iter().map(|(its, _)| history.parent_ids(its).len()).collect();
        let prior = |place: usize| f64::from(suspects[place].1);
        let mut weights = vec![None; suspects.len()];

        // A root's diff is a whole tree, and a merge's belongs to the commits that it merges.
        let mut chosen: Vec<usize> =
            (0..suspects.len()).filter(|&place| parents[place] == 1).collect();
        chosen.sort_by(|&one, &other| prior(other).total_cmp(&prior(one)));
        chosen.truncate(if self.clues.is_empty() { NAMED } else { NAMED_WITH_CLUES });
        for detail in [Detail::Names, Detail::Lines] {
            let name = |place: usize| &suspects[place].0;
            if detail == Detail::Lines {
                let likelihood = |place: usize| prior(place) * weights[place].unwrap_or(0.0);
                let files =
                    |place: usize| self.diffs.get(name(place)).map_or(0, |its| its.files.len());
                chosen.retain(|&place| (1..=MOST_FILES_COUNTED).contains(&files(place)));
                chosen.sort_by(|&one, &other| likelihood(other).total_cmp(&likelihood(one)));
                chosen.truncate(COUNTED);
            }
            self.fetch(chosen.iter().map(|&place| name(place)), detail, read)?;
            for &place in &chosen {
                if let Some(signs) = self.signs(name(place), detail) {
                    weights[place] = Some(signs.weight(&self.strengths));
                    self.used.insert(name(place).clone(), detail);
                }
            }
        }

        let known = || weights.iter().flatten();
        let mean = (known().sum::<f64>() / known().count().max(1) as f64).max(1.0);
        let unread = |parents: usize| if parents > 1 { MERGE * mean } else { mean };
        let weights = weights.iter().zip(parents);
        Ok(weights
            .map(|(weight, parents)| (weight.unwrap_or(unread(parents)) / mean) as f32)
            .collect())
    }

    /// Why `commit` got its latest weight.
    pub fn reason(&self, commit: &CommitId) -> Option<String> {
        signs::reason(self.diffs.get(commit)?, *self.used.get(commit)?, &self.clues)
    }

    /// What was read of `commit`, if anything.
    pub fn diff(&self, commit: &CommitId) -> Option<&Diff> {
        self.diffs.get(commit)
    }

    fn has(&self, commit: &str, detail: Detail) -> bool {
        self.diffs.get(commit).is_some_and(|diff| diff.detail >= detail)
    }

    fn fetch<'a>(
        &mut self,
        commits: impl Iterator<Item = &'a CommitId>,
        detail: Detail,
        read: Read<'_>,
    ) -> Result<()> {
        let mut wanted: Vec<_> = commits.filter(|one| !self.has(one, detail)).cloned().collect();
        wanted.retain(|commit| !self.asked.contains(&(commit.clone(), detail)));
        if !wanted.is_empty() {
            self.preload(read(&wanted, detail)?);
            self.asked.extend(wanted.into_iter().map(|commit| (commit, detail)));
        }
        Ok(())
    }

    fn signs(&mut self, commit: &str, detail: Detail) -> Option<Signs> {
        let diff = self.diffs.get(commit).filter(|diff| diff.detail >= detail)?;
        Some(Signs::new(diff, detail, |path| match self.files.get(path) {
            Some(&file) => file,
            None => *self.files.entry(path.into()).or_insert(File::new(path, &self.clues)),
        }))
    }
}
