//! The tips' failure as the user gives it: a pattern, or a file of their output.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;

use regex::bytes::Regex;

use super::failures::Rule;
use crate::failure;
use crate::model::entry::Entry;
use crate::model::error::{At, Error, Result};
use crate::model::test::Test;
use crate::model::text::quoted;
use crate::store::Journal;

/// The copy of the `--failure` file, among the logs.
pub const LOG: &str = "failure.log";

/// A copy of the `--failure` file, which may be a pipe, or lie where a checkout replaces it.
pub struct Given {
    file: File,
    pub hash: String,
}

pub fn rule(test: &Test) -> Result<Rule> {
    let Some(pattern) = &test.pattern else {
        return Ok(if test.compares { Rule::LikeTheTip } else { Rule::Any });
    };
    let regex = regex::bytes::RegexBuilder::new(pattern).multi_line(true).build();
    regex.map(|regex: Regex| Rule::Matching(regex)).map_err(|error| {
        Error::input(format!("--match {} is not a regular expression", quoted(pattern))).hint(error)
    })
}

impl Given {
    pub fn read(path: &Path, rule: &Rule) -> Result<Self> {
        let read = || -> io::Result<_> {
            let mut source: Box<dyn Read> = if path == Path::new("-") {
                Box::new(io::stdin())
            } else {
                Box::new(File::open(path)?)
            };
            let (mut file, mut hash, mut block) =
                (tempfile::tempfile()?, sha1_smol::Sha1::new(), vec![0; 1 << 16]);
            while let length @ 1.. = source.read(&mut block)? {
                hash.update(&block[..length]);
                file.write_all(&block[..length])?;
            }
            let is_empty = file.stream_position()? == 0;
            file.rewind()?;
            let fits = match rule {
                Rule::Matching(pattern) if !is_empty => failure::matches(&file, pattern)?,
                _ => true,
            };
            Ok(fits.then(|| Self { file, hash: hash.digest().to_string() }))
        };
        let refuse = |why: String| Error::input(format!("--failure {}: {why}", path.display()));
        read()
            .map_err(|error| refuse(error.to_string()))?
            .ok_or_else(|| refuse("--match finds nothing in it".into()))
    }

    /// Stores it as what the test prints on the first tip named. An empty one vouches for them all.
    pub fn vouch(mut self, journal: &mut Journal) -> Result<()> {
        let (logs, mut commits) = (journal.logs(), journal.plan.bad.clone());
        let mut copy = || {
            std::fs::create_dir_all(&logs)?;
            let mut copy = File::create(logs.join(LOG))?;
            let length = self.file.rewind().and_then(|()| io::copy(&mut self.file, &mut copy))?;
            copy.sync_all().map(|()| length)
        };
        if copy().at(&logs)? > 0 {
            commits.truncate(1);
        }
        // It may be another file than last time.
        let _ = std::fs::remove_file(journal.failure_text(LOG));
        match &journal.vouched {
            Some((known, _)) if *known == commits => Ok(()),
            _ => journal.append(Entry::Vouched { commits, log: LOG.into() }),
        }
    }
}
