//! The stored search: a version line, then one JSON entry a line. It only ever grows.

use std::collections::{BTreeSet, HashSet};
use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::{Fact, Source};
use crate::model::entry::{Entry, Failure, Identity, Plan, TestResult, Tested};
use crate::model::error::{At, Error, Result};
use crate::model::event::{Events, Note};
use crate::model::id::CommitId;
use crate::model::text::command_hint;
use crate::own_files::{read_if_present, write_durably};

const MAGIC: &str = "rpa search, format ";
/// It has all that format 1 has, and more kinds of entry.
const VERSION: &str = "2";

#[derive(Default)]
pub struct Journal {
    path: PathBuf,
    /// Where the last whole entry ends, before its line break.
    length: u64,
    pub plan: Plan,
    pub command: Option<Identity>,
    /// The tests and marks that stand, oldest first.
    pub answers: Vec<Entry>,
    pub failures: Vec<Failure>,
    /// The tips that `--failure` vouches for, and its copy.
    pub vouched: Option<(Vec<CommitId>, String)>,
    /// How many of `answers` came before `command`.
    inherited: usize,
    /// If the search is over, whether it ended in doubt.
    pub finished: Option<bool>,
}

fn line(entry: &Entry) -> Result<String> {
    serde_json::to_string(entry)
        .map_err(|error| Error::failure(format!("cannot store the search: {error}")))
}

impl Journal {
    /// A journal that is not stored, to try entries on.
    pub fn draft(entries: impl IntoIterator<Item = Entry>) -> Self {
        let mut journal = Self::default();
        entries.into_iter().for_each(|entry| journal.apply(entry));
        journal
    }

    pub fn create(path: &Path, entries: Vec<Entry>) -> Result<Self> {
        let mut text = format!("{MAGIC}{VERSION}\n");
        for entry in &entries {
            text += &(line(entry)? + "\n");
        }
        write_durably(path, text.as_bytes())?;
        Ok(Self { path: path.into(), length: text.len() as u64 - 1, ..Self::draft(entries) })
    }

    pub fn read(path: &Path, events: Events<'_>) -> Result<Option<Self>> {
        let Some(bytes) = read_if_present(path)? else { return Ok(None) };
        let damaged =
            |number: usize, why: &str| Error::input(format!("{}:{number}: {why}", path.display()));
        let way_out = &format!(
            "Mend or delete that line, or set the search aside with {}.",
            command_hint("reset")
        );
        let lines: Vec<&[u8]> = bytes.trim_ascii_end().split(|&byte| byte == b'\n').collect();
        match lines[0].trim_ascii_end().strip_prefix(MAGIC.as_bytes()) {
            Some(version) if version == b"1" || version == VERSION.as_bytes() => {}
            Some(_) => {
                return Err(damaged(1, "this search was stored by a newer rpa")
                    .hint("Upgrade rpa to go on with it."));
            }
            None => return Err(damaged(1, "this is not a stored search").hint(way_out)),
        }
        let mut journal =
            Self { path: path.into(), length: lines[0].len() as u64, ..Self::default() };
        for (line, number) in lines.iter().zip(1..).skip(1) {
            match serde_json::from_slice(line) {
                Ok(entry) => journal.apply(entry),
                Err(_) if line.trim_ascii().is_empty() => {}
                Err(error) if number == lines.len() && !error.is_data() => {
                    events.note(Note::CutShort { file: path.into(), line: number });
                    break;
                }
                Err(error) => {
                    return Err(
                        damaged(number, &format!("this entry is damaged: {error}")).hint(way_out)
                    );
                }
            }
            journal.length += line.len() as u64 + 1;
        }
        Ok(Some(journal))
    }

    /// On disk when this returns. Only the holder of the store's lock may call it.
    pub fn append(&mut self, entry: Entry) -> Result<()> {
        let text = format!("\n{}\n", line(&entry)?);
        let write = || {
            let mut file = File::options().write(true).open(&self.path)?;
            // An older rpa must not take a new kind of entry for damage.
            file.seek(SeekFrom::Start(MAGIC.len() as u64))?;
            file.write_all(VERSION.as_bytes())?;
            file.set_len(self.length)?;
            file.seek(SeekFrom::End(0))?;
            file.write_all(text.as_bytes())?;
            file.sync_data()
        };
        write().at(&self.path)?;
        self.length += text.len() as u64 - 1;
        self.apply(entry);
        Ok(())
    }

    pub fn apply(&mut self, entry: Entry) {
        self.finished = None;
        match entry {
            Entry::Plan(plan) => self.plan = plan,
            Entry::Command(command) => {
                (self.command, self.inherited) = (Some(command), self.answers.len())
            }
            Entry::Tested(_) | Entry::Marked(_) => self.answers.push(entry),
            Entry::Vouched { commits, log } => self.vouched = Some((commits, log)),
            Entry::Failures(failures) => self.failures = failures,
            Entry::Undo {} => {
                self.answers.pop();
                self.inherited = self.inherited.min(self.answers.len());
            }
            Entry::Finished { is_doubtful } => self.finished = Some(is_doubtful),
        }
    }

    pub fn logs(&self) -> PathBuf {
        self.path.with_file_name("logs")
    }

    /// The tests that the present command ran.
    pub fn tests(&self) -> impl Iterator<Item = &Tested> {
        self.answers[self.inherited..].iter().filter_map(|entry| match entry {
            Entry::Tested(tested) => Some(tested),
            _ => None,
        })
    }

    /// The index in `failures` of the one that `tip` shows. One that is not known goes with the first.
    pub fn failure_of(&self, tip: &str) -> usize {
        self.failures.iter().position(|failure| failure.tips.contains_key(tip)).unwrap_or(0)
    }

    /// The key lines of this log, if it shows another failure than any tip's.
    pub fn other_failure(&self, log: &str) -> Option<&[String]> {
        let lines = self.failures.first()?.others.get(log)?;
        self.failures.iter().all(|failure| failure.differs(Some(log))).then_some(lines)
    }

    /// The file that holds the failure in this log, without the noise around it.
    pub fn failure_text(&self, log: &str) -> PathBuf {
        self.path.with_file_name("failures").join(log)
    }

    /// The file that holds the diffs that were read.
    pub fn diffs(&self) -> PathBuf {
        self.path.with_file_name("diffs")
    }

    /// The plan's ends, then every answer in order.
    pub fn facts<'a>(&'a self) -> Vec<Fact<'a>> {
        let listed =
            |commits: &'a [CommitId], said: TestResult, source: Source, log: Option<&'a str>| {
                commits.iter().map(move |commit| Fact {
                    commit,
                    said,
                    source,
                    log,
                    exit: None,
                    value: None,
                })
            };
        let mut facts: Vec<Fact<'a>> =
            listed(&self.plan.bad, TestResult::Bad, Source::End, None).collect();
        facts.extend(listed(&self.plan.good, TestResult::Good, Source::End, None));
        if let Some((commits, log)) = &self.vouched {
            facts.extend(listed(commits, TestResult::Bad, Source::Vouched, Some(log)));
        }
        for entry in &self.answers {
            match entry {
                Entry::Tested(Tested { commit, verdict, exit, log, value, .. }) => {
                    let (said, source) = (*verdict, Source::Test);
                    facts.push(Fact {
                        commit,
                        said,
                        source,
                        log: Some(log),
                        exit: Some(exit),
                        value: *value,
                    })
                }
                Entry::Marked(marked) => {
                    let source = match marked.verdict {
                        _ if marked.is_end => Source::End,
                        _ if marked.is_imported => Source::Imported,
                        TestResult::Skip if marked.commits.len() > 1 => Source::Range,
                        _ => Source::Hand,
                    };
                    facts.extend(listed(&marked.commits, marked.verdict, source, None));
                }
                _ => {}
            }
        }
        // A run that takes over from a person repeats their ends in its plan.
        let mut ends = HashSet::new();
        facts.retain(|fact| {
            fact.source != Source::End || ends.insert((fact.commit, fact.said == TestResult::Good))
        });
        facts
    }

    /// A verdict that the test command has yet to give, if there is a command.
    pub fn never_given(&self) -> Option<TestResult> {
        let has_given = |said: &TestResult| {
            let mut answers = self.answers.iter();
            answers.any(|entry| matches!(entry, Entry::Tested(tested) if tested.verdict == *said))
        };
        self.command.as_ref()?;
        [TestResult::Good, TestResult::Bad].into_iter().find(|said| !has_given(said))
    }

    pub fn ends(&self, said: TestResult) -> Vec<&str> {
        self.facts()
            .iter()
            .filter(|fact| fact.source == Source::End && fact.said == said)
            .map(|fact| fact.commit)
            .collect()
    }

    /// The plan's tips, and those marked since.
    pub fn tips(&self) -> BTreeSet<&str> {
        self.plan.tips().into_iter().chain(self.ends(self.plan.new_and_old().0)).collect()
    }

    pub fn has_begun(&self) -> bool {
        let lacks_old_end =
            self.plan.waits_for_ends && self.ends(self.plan.new_and_old().1).is_empty();
        !self.tips().is_empty() && !lacks_old_end
    }
}
