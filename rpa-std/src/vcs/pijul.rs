//! In Pijul, what can be tested is a state. A channel is a chain of states, and chains join where
//! their states are equal.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;

use super::program::Program;
use super::{
    Layout, Patch, Position, Range, Supervisor, Vcs, WorkingCopy, patch, unknown_revision,
};
use crate::model::error::{At, Error, Result};
use crate::model::history::SHORTEST_PREFIX;
use crate::model::id::CommitId;
use crate::model::name::Name;
use crate::model::outcome::Details;
use crate::model::text::quoted;

pub struct Pijul {
    layout: Layout,
    /// The current one first.
    channels: OnceCell<Vec<Channel>>,
}

struct Channel {
    name: String,
    /// Oldest first.
    log: Vec<Entry>,
}

#[derive(Deserialize)]
struct Entry {
    hash: String,
    state: CommitId,
    authors: Option<Vec<String>>,
    timestamp: Option<String>,
    message: Option<String>,
}

impl Pijul {
    pub fn new(layout: Layout) -> Self {
        Self { layout, channels: OnceCell::new() }
    }

    fn pijul(&self, args: &[&str]) -> Command {
        let mut command = Command::new("pijul");
        command.current_dir(&self.layout.root).args(args);
        command
    }

    fn log(&self, channel: &str, paths: &[PathBuf]) -> Result<Vec<Entry>> {
        let mut command = self.pijul(&[
            "log",
            &format!("--channel={channel}"),
            "--state",
            "--output-format",
            "json",
            "--",
        ]);
        let mut log: Vec<Entry> =
            serde_json::from_slice(&command.args(paths).bytes()?).map_err(|error| {
                Error::failure(format!(
                    "cannot read the log of channel {}: {error}",
                    quoted(channel)
                ))
            })?;
        // Pijul opens a history with an empty change of its own, which no test could pass.
        log.pop_if(|oldest| {
            oldest.authors.as_ref().is_none_or(Vec::is_empty)
                && oldest.message.as_ref().is_none_or(String::is_empty)
        });
        log.reverse();
        Ok(log)
    }

    fn channels(&self) -> Result<&[Channel]> {
        if let Some(channels) = self.channels.get() {
            return Ok(channels);
        }
        let listed = self.pijul(&["channel"]).text()?;
        let mut lines: Vec<&str> = listed.lines().collect();
        lines.sort_by_key(|line| !line.starts_with('*'));
        let channel = |name: &str| Ok(Channel { name: name.into(), log: self.log(name, &[])? });
        let channels =
            lines.iter().filter_map(|line| line.get(2..)).map(channel).collect::<Result<_>>()?;
        Ok(self.channels.get_or_init(|| channels))
    }

    /// A channel's head, a state, or the state that a change led to: the log up to there.
    fn locate(&self, name: &str) -> Result<(&Channel, &[Entry])> {
        let channels = self.channels()?;
        if let Some(channel) =
            channels.iter().find(|channel| channel.name == name && !channel.log.is_empty())
        {
            return Ok((channel, &channel.log));
        }
        let fits = |id: &&str| name.len() >= SHORTEST_PREFIX && id.starts_with(name);
        let entries = || {
            channels.iter().flat_map(|channel| {
                channel.log.iter().enumerate().map(move |(index, entry)| (channel, index, entry))
            })
        };
        let ids: HashSet<_> = entries()
            .flat_map(|(_, _, entry)| [&*entry.state, &*entry.hash])
            .filter(fits)
            .collect();
        if ids.len() > 1 {
            return Err(Error::input(format!(
                "the prefix {} fits several states or changes",
                quoted(name)
            )));
        }
        let found = entries()
            .find(|(_, _, entry)| ids.contains(&*entry.state) || ids.contains(&*entry.hash));
        found
            .map(|(channel, index, _)| (channel, &channel.log[..=index]))
            .ok_or_else(|| unknown_revision(name))
    }
}

impl Vcs for Pijul {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn resolve(&self, revision: &str) -> Result<Vec<CommitId>> {
        let states = |name| Ok(self.locate(name)?.1.iter().map(|entry| entry.state.clone()));
        match revision.split_once("..") {
            Some((old, new)) => {
                let excluded: HashSet<CommitId> = states(old)?.collect();
                Ok(states(new)?.filter(|state| !excluded.contains(state)).collect())
            }
            None => states(revision).map(|mut states| states.next_back().into_iter().collect()),
        }
    }

    fn position(&self) -> Result<Position> {
        let head =
            self.channels()?.first().and_then(|channel| Some((channel, channel.log.last()?)));
        let (channel, head) =
            head.ok_or_else(|| Error::input("the current channel holds no change"))?;
        Ok(Position { commit: head.state.clone(), branch: Some(Name(channel.name.clone().into())) })
    }

    fn branches(&self) -> Result<Vec<(String, CommitId)>> {
        let head =
            |channel: &Channel| Some((channel.name.clone(), channel.log.last()?.state.clone()));
        Ok(self.channels()?.iter().filter_map(head).collect())
    }

    fn history(&self, range: Range<'_>) -> Result<String> {
        // A state is a set of changes, so its size orders it after its parents on every channel.
        let mut parents: BTreeMap<(usize, &str), BTreeSet<&str>> = BTreeMap::new();
        for head in range.heads.iter().chain(range.excluded) {
            let log = self.locate(head)?.1;
            for (size, entry) in log.iter().enumerate() {
                parents
                    .entry((size, &entry.state))
                    .or_default()
                    .extend(log[..size].last().map(|parent| parent.state.as_str()));
            }
        }
        Ok(parents
            .iter()
            .map(|((_, state), parents)| {
                format!("{state} {}\n", Vec::from_iter(parents.iter().copied()).join(" "))
            })
            .collect())
    }

    fn describe(&self, commits: &[CommitId]) -> Result<Vec<(CommitId, Details)>> {
        let entries: Vec<&Entry> =
            self.channels()?.iter().flat_map(|channel| &channel.log).collect();
        let describe = |commit: &CommitId| {
            let entry = entries.iter().find(|entry| entry.state == *commit)?;
            let details = Details {
                author: entry.authors.as_deref().unwrap_or_default().join(", "),
                date: entry.timestamp.clone().unwrap_or_default(),
                subject: entry
                    .message
                    .as_deref()
                    .and_then(|message| message.lines().next())
                    .unwrap_or_default()
                    .into(),
                parents: 0,
                change: Some(entry.hash.clone()),
            };
            Some((entry.state.clone(), details))
        };
        Ok(commits.iter().filter_map(describe).collect())
    }

    fn touching(&self, _range: Range<'_>, paths: &[PathBuf]) -> Result<String> {
        // Pijul can filter the current channel's log only.
        let current = self.position()?.name();
        let changes: HashSet<String> =
            self.log(&current, paths)?.into_iter().map(|entry| entry.hash).collect();
        let entries = self.channels()?.iter().flat_map(|channel| &channel.log);
        Ok(entries
            .filter(|entry| changes.contains(&entry.hash))
            .map(|entry| format!("{}\n", entry.state))
            .collect())
    }

    /// Only the current state is asked about, as nothing is checked out in place.
    fn files(&self, _commit: &CommitId) -> Result<Vec<PathBuf>> {
        Ok(self.pijul(&["list"]).text()?.lines().map(PathBuf::from).collect())
    }

    /// `root` is a new clone, so all in it is tracked.
    fn apply(
        &self,
        _commit: &CommitId,
        root: &Path,
        patches: &[Patch],
        folder: &Path,
    ) -> Result<Vec<PathBuf>> {
        patch::apply_to_copies(root, |_| true, patches, folder)
    }

    fn require_first_parents(&self) -> Result<()> {
        Err(Error::input("--first-parent does not apply to Pijul, whose channels have no merges"))
    }

    fn working_copy(&self) -> std::result::Result<Box<dyn WorkingCopy>, &'static str> {
        Err("Pijul cannot move a checkout to an old state")
    }

    fn export(
        &self,
        commit: &CommitId,
        folder: &Path,
        _name: &str,
        supervisor: Supervisor<'_>,
    ) -> Result<()> {
        if folder.exists() {
            std::fs::remove_dir_all(folder).at(folder)?;
        }
        let channel = format!("--channel={}", self.locate(commit)?.0.name);
        let mut clone = self.pijul(&["clone", &channel, "--state", commit]);
        supervisor.run(clone.arg(&self.layout.root).arg(folder), &[], &[]).map(drop)
    }
}
