//! Compares each failing test's output with the tips', and stores which ones differ.

use std::collections::HashMap;
use std::fs::File;
use std::path::Path;

use regex::bytes::Regex;

use crate::failure::{self, Digest};
use crate::model::entry::{Entry, Exit, Failure, TestResult};
use crate::model::error::Result;
use crate::own_files::write_durably;
use crate::store::{Fact, Journal};

/// More passing runs add little to what is known to be noise.
const MOST_PASSING: usize = 3;
/// Of a flaky tip's first failures, the commonest is taken for the bug.
const MOST_POLLED: usize = 9;

/// How a failure is known to be the one searched for.
pub enum Rule {
    Any,
    LikeTheTip,
    Matching(Regex),
}

pub struct Comparer {
    rule: Rule,
    /// By the name of their log. One that cannot be read counts as silent.
    digests: HashMap<String, Digest>,
    matches: HashMap<String, bool>,
    passing: Vec<Digest>,
    /// By pair of logs, given the passing runs so far.
    compared: HashMap<(String, String), bool>,
}

fn digest(log: &Path) -> Digest {
    File::open(log).and_then(Digest::read).unwrap_or_default()
}

impl Comparer {
    pub fn new(rule: Rule) -> Self {
        Self {
            rule,
            digests: HashMap::new(),
            matches: HashMap::new(),
            passing: vec![],
            compared: HashMap::new(),
        }
    }

    /// Brings the journal's failures up to date with its tests.
    pub fn update(&mut self, journal: &mut Journal) -> Result<()> {
        let (logs, facts) = (journal.logs(), journal.facts());
        let passing =
            facts.iter().filter(|fact| fact.said == TestResult::Good).filter_map(|fact| fact.log);
        for log in passing.take(MOST_PASSING).skip(self.passing.len()) {
            self.passing.push(digest(&logs.join(log)));
            self.compared.clear();
        }
        let failing: Vec<(&Fact<'_>, &str)> = facts
            .iter()
            .filter(|fact| fact.said == TestResult::Bad)
            .filter_map(|fact| Some((fact, fact.log?)))
            .collect();
        for &(_, log) in &failing {
            self.digests.entry(log.into()).or_insert_with(|| digest(&logs.join(log)));
        }

        let mut failures: Vec<Failure> = vec![];
        for tip in journal.tips().into_iter().filter(|_| !journal.plan.find_fix) {
            let own = failing
                .iter()
                .filter(|(fact, log)| fact.commit == tip && self.is_match(&logs, log));
            let own: Vec<&str> = own.map(|&(_, log)| log).take(MOST_POLLED).collect();
            let Some(log) = self.commonest(&own) else { continue };
            let is_alike =
                |known: &Failure| !self.differs(&known.log, log) && !self.differs(log, &known.log);
            let index = failures.iter().position(is_alike).unwrap_or_else(|| {
                failures.push(Failure { log: log.into(), ..Failure::default() });
                failures.len() - 1
            });
            failures[index].tips.insert(tip.into(), self.digests[log].key_lines(&self.passing));
        }
        if failures.is_empty() && matches!(self.rule, Rule::Matching(_)) {
            failures.push(Failure::default());
        }
        for failure in &mut failures {
            for &(fact, log) in &failing {
                // A test that was cut off had no chance to print the failure.
                let is_cut_off = matches!(fact.exit, Some(Exit::Timeout(_)));
                if !self.is_match(&logs, log) || !is_cut_off && self.differs(&failure.log, log) {
                    failure.others.insert(log.into(), self.digests[log].key_lines(&self.passing));
                }
            }
            let text = journal.failure_text(&failure.log);
            if let Some(digest) = self.digests.get(&failure.log).filter(|_| !text.exists()) {
                write_durably(&text, digest.text().as_bytes())?;
            }
        }
        if failures == journal.failures {
            Ok(())
        } else {
            journal.append(Entry::Failures(failures))
        }
    }

    fn is_match(&mut self, logs: &Path, log: &str) -> bool {
        let Rule::Matching(pattern) = &self.rule else { return true };
        let read = || File::open(logs.join(log)).and_then(|file| failure::matches(file, pattern));
        // An empty `--failure` file vouches for the tip, and a lost log proves nothing.
        let is_vouching = || {
            log == super::tip_failure::LOG
                && logs.join(log).metadata().is_ok_and(|file| file.len() == 0)
        };
        *self.matches.entry(log.into()).or_insert_with(|| is_vouching() || read().unwrap_or(true))
    }

    fn differs(&mut self, tip: &str, other: &str) -> bool {
        let (Rule::LikeTheTip, Some(tips), Some(others)) =
            (&self.rule, self.digests.get(tip), self.digests.get(other))
        else {
            return false;
        };
        *self
            .compared
            .entry((tip.into(), other.into()))
            .or_insert_with(|| tip != other && failure::differs(tips, others, &self.passing))
    }

    fn commonest<'a>(&mut self, logs: &[&'a str]) -> Option<&'a str> {
        logs.iter()
            .copied()
            .min_by_key(|log| logs.iter().filter(|other| self.differs(log, other)).count())
    }
}
