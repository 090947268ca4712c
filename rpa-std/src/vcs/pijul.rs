//! In Pijul, what can be tested is a state. A channel is a chain of states.
//!
//! Two channels can reach one state by different changes. A search follows only one way to each
//! state, so that the step to it from its parent is always one known change.

use std::cell::{OnceCell, RefCell};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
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
use crate::model::text::{quoted, some_of};

pub struct Pijul {
    layout: Layout,
    /// The current one first.
    channels: OnceCell<Vec<Channel>>,
    /// The change that leads to each state, in the history that was last read.
    followed: RefCell<HashMap<CommitId, Entry>>,
}

struct Channel {
    name: String,
    /// Oldest first.
    log: Vec<Entry>,
}

#[derive(Clone, Deserialize)]
struct Entry {
    hash: String,
    state: CommitId,
    authors: Option<Vec<String>>,
    timestamp: Option<String>,
    message: Option<String>,
    /// Only if `--files` is given.
    #[serde(default)]
    paths: Vec<PathBuf>,
}

/// One part of what `pijul diff` says of a file.
#[derive(Deserialize)]
struct Hunk {
    operation: String,
}

fn pijul(folder: &Path, args: &[&str]) -> Command {
    let mut command = Command::new("pijul");
    command.current_dir(folder).args(args);
    command
}

/// What has not been recorded in the checkout at `folder`.
fn unrecorded(folder: &Path) -> Result<BTreeMap<PathBuf, Vec<Hunk>>> {
    let listed = pijul(folder, &["diff", "--json"]).bytes()?;
    if listed.trim_ascii().is_empty() {
        return Ok(BTreeMap::new());
    }
    serde_json::from_slice(&listed)
        .map_err(|error| Error::failure(format!("cannot read the output of pijul diff: {error}")))
}

/// `pijul clone` writes conflicts without a word. Only `archive` lists them, of every kind.
fn require_no_conflicts(clone: &Path, supervisor: Supervisor<'_>) -> Result<()> {
    const ARCHIVE: &str = ".pijul/rpa.tar.gz";
    let said = supervisor.run(&mut pijul(clone, &["archive", "-o", ARCHIVE]), &[], &[])?;
    let _ = std::fs::remove_file(clone.join(ARCHIVE));
    let said = String::from_utf8_lossy(&said);
    let Some((_, listed)) = said.split_once("There were conflicts:") else { return Ok(()) };
    let paths: BTreeSet<&str> = listed.lines().filter_map(|line| line.split('"').nth(1)).collect();
    let names = some_of(paths.into_iter().map(String::from), 5);
    Err(Error::failure(format!("it has conflicts in {names}")).into_skip())
}

impl Pijul {
    pub fn new(layout: Layout) -> Self {
        Self { layout, channels: OnceCell::new(), followed: RefCell::default() }
    }

    fn pijul(&self, args: &[&str]) -> Command {
        pijul(&self.layout.root, args)
    }

    fn log(&self, channel: &str, flags: &[&str]) -> Result<Vec<Entry>> {
        let mut command = self.pijul(&[
            "log",
            &format!("--channel={channel}"),
            "--state",
            "--output-format",
            "json",
        ]);
        let mut log: Vec<Entry> =
            serde_json::from_slice(&command.args(flags).bytes()?).map_err(|error| {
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
        let is_named = |entry: &Entry| ids.contains(&*entry.state) || ids.contains(&*entry.hash);
        // A state that a channel ends in was most likely named as that channel.
        let found = entries().filter(|(_, _, entry)| is_named(entry)).min_by_key(
            |(channel, index, entry)| index + 1 < channel.log.len() || !ids.contains(&*entry.state),
        );
        found
            .map(|(channel, index, _)| (channel, &channel.log[..=index]))
            .ok_or_else(|| unknown_revision(name))
    }

    /// For each state behind the ends of `range`, its channel and the log up to there. The tips
    /// choose first, and of those the longest, so the order of `range` does not matter.
    fn follow(&self, range: Range<'_>) -> Result<HashMap<&CommitId, (&Channel, &[Entry])>> {
        let (mut ends, mut ways) = (vec![], HashMap::new());
        let excluded: HashSet<&CommitId> = range.excluded.iter().collect();
        for end in range.heads.iter().chain(range.excluded) {
            ends.push((end, self.locate(end)?));
        }
        ends.sort_by_key(|&(end, (_, log))| (excluded.contains(end), Reverse(log.len()), end));
        for (_, (channel, mut log)) in ends {
            while let Some((last, earlier)) = log.split_last()
                && !ways.contains_key(&last.state)
            {
                ways.insert(&last.state, (channel, log));
                log = earlier;
            }
        }
        Ok(ways)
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
        let mut logs = Vec::from_iter(self.follow(range)?.into_values().map(|(_, log)| log));
        // A state is a set of changes, so its size orders it after its parent.
        logs.sort_by_key(|log| (log.len(), log.last().map(|entry| &entry.state)));
        let last = logs.iter().filter_map(|log| log.last());
        self.followed.replace(last.map(|entry| (entry.state.clone(), entry.clone())).collect());
        let line = |log: &&[Entry]| {
            Vec::from_iter(log.iter().rev().take(2).map(|entry| entry.state.as_str())).join(" ")
                + "\n"
        };
        Ok(logs.iter().map(line).collect())
    }

    fn describe(&self, commits: &[CommitId]) -> Result<Vec<(CommitId, Details)>> {
        let entries: Vec<&Entry> =
            self.channels()?.iter().flat_map(|channel| &channel.log).collect();
        let followed = self.followed.borrow();
        let describe = |commit: &CommitId| {
            let any = || entries.iter().copied().find(|entry| entry.state == *commit);
            let entry = followed.get(commit).or_else(any)?;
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

    /// `pijul log` can filter only by the files that the checkout has now, so all are listed.
    fn touching(&self, range: Range<'_>, paths: &[PathBuf]) -> Result<String> {
        let paths = Vec::from_iter(paths.iter().map(|path| path.strip_prefix(".").unwrap_or(path)));
        let is_wanted = |touched: &PathBuf| paths.iter().any(|path| touched.starts_with(path));
        let (ways, mut listed) = (self.follow(range)?, String::new());
        let channels: BTreeSet<&str> = ways.values().map(|(channel, _)| &*channel.name).collect();
        for name in channels {
            for entry in self.log(name, &["--files"])? {
                let is_followed =
                    ways.get(&entry.state).is_some_and(|(channel, _)| channel.name == name);
                if is_followed && entry.paths.iter().any(is_wanted) {
                    listed.extend([&entry.state, "\n"]);
                }
            }
        }
        Ok(listed)
    }

    /// Only the current state is asked about, as nothing is checked out in place.
    fn files(&self, _commit: &CommitId) -> Result<Vec<PathBuf>> {
        let mut new = unrecorded(&self.layout.root)?;
        new.retain(|_, hunks| {
            hunks.iter().any(|hunk| ["file add", "file move"].contains(&&*hunk.operation))
        });
        let listed = self.pijul(&["list"]).text()?;
        Ok(listed.lines().map(PathBuf::from).filter(|path| !new.contains_key(path)).collect())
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
        supervisor.run(clone.arg(&self.layout.root).arg(folder), &[], &[])?;
        require_no_conflicts(folder, supervisor)
    }

    fn changes_in_export(
        &self,
        commit: &CommitId,
        folder: &Path,
        _name: &str,
        _supervisor: Supervisor<'_>,
    ) -> Result<Option<Vec<PathBuf>>> {
        let clone = Self::new(Layout { root: folder.into(), ..self.layout.clone() });
        let is_unmoved = clone.position()?.commit == *commit;
        Ok(Some(unrecorded(folder)?.into_keys().collect()).filter(|_| is_unmoved))
    }
}
