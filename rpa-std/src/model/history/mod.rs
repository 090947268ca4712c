//! A graph of named commits.

mod walks;

use std::collections::HashSet;
use std::sync::OnceLock;

use rpa_core::{Commit, Graph, NamedGraph};

use crate::model::error::{Result, from_core};
use crate::model::text::{plain, quoted, some_of};

pub const SHORTEST_PREFIX: usize = 4;
const SHORTEST_HASH: usize = 7;
const SHOWN_OF_HASH: usize = 12;

#[derive(Debug, Default)]
pub struct History {
    pub graph: NamedGraph<Box<str>>,
    /// If only a range was read: how many commits stand on its boundary, and how many are either
    /// that or an excluded end. They have the lowest ids, in that order.
    unread: (Commit, Commit),
    /// The commits named by a hash, in lower case and sorted. Built when a prefix is first used.
    hashes: OnceLock<Vec<(String, Commit)>>,
}

/// Hexadecimal as in git and Mercurial, or base 32 as in Pijul.
pub fn is_hash(name: &str) -> bool {
    name.len() >= SHORTEST_HASH && name.bytes().all(|byte| byte.is_ascii_hexdigit())
        || name.len() == 53 && name.bytes().all(|byte| byte.is_ascii_alphanumeric())
}

/// A name as people are shown it.
pub fn short(name: &str) -> String {
    if name.len() >= 40 && is_hash(name) { name[..SHOWN_OF_HASH].to_owned() } else { plain(name) }
}

/// Mercurial writes a missing parent as forty zeros.
pub fn is_null(name: &str) -> bool {
    name.len() >= 40 && name.bytes().all(|byte| byte == b'0')
}

impl History {
    /// Reads `COMMIT PARENT...` lines, parents first, for `heads` and their ancestors without those
    /// of `excluded`. With `first_parent`, only the chains of first parents from `heads` are kept.
    ///
    /// What lies behind `excluded` is not known, except that it takes in the boundary: the parents
    /// that are not listed. So the graph makes those their parents.
    pub fn parse(
        listed: &str,
        heads: &[&str],
        excluded: &[&str],
        first_parent: bool,
    ) -> Result<Self> {
        let mut lines: Vec<&str> = listed.lines().collect();
        if first_parent {
            let mut wanted: HashSet<&str> = heads.iter().copied().collect();
            lines.reverse();
            lines.retain(|&line| {
                let mut names = line.split(' ');
                let is_wanted = names.next().is_some_and(|name| wanted.remove(name));
                wanted.extend(names.next().filter(|_| is_wanted));
                is_wanted
            });
            lines.reverse();
        }
        let (mut history, mut parents) = (Self::default(), vec![]);
        let most_parents = if first_parent { 1 } else { usize::MAX };
        if !excluded.is_empty() {
            let listed: HashSet<&str> =
                lines.iter().filter_map(|line| line.split(' ').next()).collect();
            let named = lines
                .iter()
                .flat_map(|line| line.split_ascii_whitespace().skip(1).take(most_parents));
            for name in named.chain(heads.iter().copied()) {
                if !is_null(name) && !listed.contains(name) && !excluded.contains(&name) {
                    history.insert(name)?;
                }
            }
            let boundary = history.commits();
            for end in excluded.iter().filter(|end| !listed.contains(*end)) {
                let end = history.insert(end)?;
                boundary.clone().try_for_each(|commit| history.add_edge(commit, end))?;
            }
            history.unread = (boundary.end, history.commits().end);
        }
        for line in lines {
            let mut names = line.split_ascii_whitespace().filter(|name| !is_null(name));
            let Some(name) = names.next() else { continue };
            for parent in names.take(most_parents) {
                parents.push(history.insert(parent)?);
            }
            let commit = history.insert(name)?;
            parents.drain(..).try_for_each(|parent| history.add_edge(parent, commit))?;
        }
        Ok(history)
    }

    /// These commits alone, with nothing read.
    pub fn of_ends(ends: &[&str]) -> Result<Self> {
        let mut history = Self::default();
        ends.iter().try_for_each(|end| history.insert(end).map(drop))?;
        Ok(Self { unread: (0, history.commits().end), ..history })
    }

    /// Whether its parents were not read.
    pub fn is_unread(&self, commit: Commit) -> bool {
        commit < self.unread.1
    }

    pub fn is_on_boundary(&self, commit: Commit) -> bool {
        commit < self.unread.0
    }

    pub fn insert(&mut self, name: &str) -> Result<Commit> {
        // Most edges start where the one before ended.
        let newest = self.graph.commit_count().wrapping_sub(1);
        if self.graph.name(newest).is_some_and(|known| **known == *name) {
            return Ok(newest);
        }
        self.id(name).map_or_else(|| self.graph.insert(name.into()).map_err(from_core), Ok)
    }

    pub fn add_edge(&mut self, parent: Commit, child: Commit) -> Result<()> {
        self.graph.add_edge(parent, child).map_err(from_core)
    }

    pub fn commits(&self) -> std::ops::Range<Commit> {
        0..self.graph.commit_count()
    }

    pub fn name(&self, commit: Commit) -> &str {
        self.graph.name(commit).map_or("", |name| name)
    }

    pub fn short(&self, commit: Commit) -> String {
        short(self.name(commit))
    }

    pub fn id(&self, name: &str) -> Option<Commit> {
        self.graph.id(name)
    }

    pub fn is_root(&self, commit: Commit) -> bool {
        !self.is_unread(commit) && self.graph.parents(commit).next().is_none()
    }

    /// Without repeats, first parent first.
    pub fn parents(&self, commit: Commit) -> Vec<Commit> {
        let mut parents: Vec<Commit> =
            self.graph.parents(commit).filter(|_| !self.is_unread(commit)).collect();
        if parents.len() > 1 {
            let mut seen = HashSet::new();
            parents.retain(|&parent| seen.insert(parent));
        }
        parents
    }

    /// The commit that a user means by `word`, or why there is none.
    pub fn find(&self, word: &str) -> std::result::Result<Commit, String> {
        if let Some(commit) = self.id(word) {
            return Ok(commit);
        }
        let unknown = format!("commit {} is not in the graph", quoted(word));
        if !word.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return Err(unknown);
        }
        let hashes = self.hashes.get_or_init(|| {
            let hashed = self.commits().filter(|&commit| is_hash(self.name(commit)));
            let mut hashes: Vec<_> =
                hashed.map(|commit| (self.name(commit).to_ascii_lowercase(), commit)).collect();
            hashes.sort_unstable();
            hashes
        });
        let lower = word.to_ascii_lowercase();
        let (before, from) = hashes.split_at(hashes.partition_point(|(hash, _)| *hash < lower));
        match (&from[..from.partition_point(|(hash, _)| hash.starts_with(&lower))], before.last()) {
            // The graph may be the one that abbreviates.
            ([], Some((hash, commit))) if word.len() >= 40 && lower.starts_with(hash) => {
                Ok(*commit)
            }
            ([], _) => Err(unknown),
            _ if word.len() < SHORTEST_PREFIX => {
                Err(format!("{unknown}; a prefix needs at least {SHORTEST_PREFIX} characters"))
            }
            ([(_, commit)], _) => Ok(*commit),
            (several, _) => {
                let names = several.iter().map(|&(_, commit)| self.name(commit).to_owned());
                Err(format!(
                    "the prefix {} fits several commits: {}",
                    quoted(word),
                    some_of(names, 3)
                ))
            }
        }
    }
}
