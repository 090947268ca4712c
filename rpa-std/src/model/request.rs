use std::path::PathBuf;

use rpa_core::{FlakyOptions, Options, Propagation, Strategy};

use crate::model::error::{Error, Result};

/// What to search for, and how. Start from `Request::default()`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Request {
    /// Commits known to fail. Each gets a finding.
    pub bad: Vec<String>,
    /// Commits known to pass.
    pub good: Vec<String>,
    /// In place of the default strategy.
    pub strategy: Option<Strategy>,
    /// In place of the strategy's own propagation.
    pub propagation: Option<Propagation>,
    /// In place of [`Options::DEFAULT_MAX_SKIPS`].
    pub max_skips: Option<u32>,
    /// A file of `COMMIT WEIGHT` lines.
    pub weights: Option<PathBuf>,
    /// The bug does not show every time, so a commit may have several verdicts.
    pub flaky: bool,
    /// In place of [`FlakyOptions::DEFAULT_CONFIDENCE`], for a flaky test or a measured one.
    pub confidence: Option<f64>,
}

/// What only a search in a repository can be asked. Start from `Scope::default()`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Scope {
    /// Tests every branch tip, and explains those that fail.
    pub all_branches: bool,
    /// Follows only the first parent of each merge.
    pub first_parent: bool,
    /// Finds the commit that made the test pass. The tips are then the good commits.
    pub find_fix: bool,
    /// Commits that touch these are far likelier.
    pub paths: Vec<PathBuf>,
    /// What becomes of a search that is stored already.
    pub earlier: Earlier,
    /// Reads no diffs, and weighs commits by their age alone.
    pub no_evidence: bool,
    /// An answers file with verdicts that are known already, as from CI.
    pub verdicts: Option<PathBuf>,
}

/// What becomes of the stored search when another is asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Earlier {
    /// The same command resumes it. Otherwise it is archived if finished, and an error if not.
    #[default]
    Resume,
    /// It is archived.
    Archive,
    /// Its verdicts are kept, whatever command gave them.
    Reuse,
}

impl Request {
    /// The confidence to reach, if the search `is_flaky`.
    pub(crate) fn confidence(&self, is_flaky: bool) -> Result<Option<f64>> {
        let confidence = self.confidence.unwrap_or(FlakyOptions::DEFAULT_CONFIDENCE);
        if !is_flaky {
            return self.confidence.map_or(Ok(None), |_| {
                Err(Error::input("--confidence needs --flaky or --measure"))
            });
        } else if !(0.5..1.0).contains(&confidence) {
            return Err(Error::input(format!(
                "--confidence {confidence}: it must be at least 0.5 and below 1"
            )));
        } else if self.propagation.is_some() {
            return Err(Error::input(
                "--flaky and --measure search every tip to the end, so propagation does not apply",
            ));
        }
        require_weighted(self.strategy.unwrap_or_default(), "--flaky or --measure")
            .map(|()| Some(confidence))
    }

    pub(crate) fn options(&self) -> Options {
        let options = Options::new()
            .strategy(self.strategy.unwrap_or_default())
            .max_skips(self.max_skips.unwrap_or(Options::DEFAULT_MAX_SKIPS));
        self.propagation.map_or(options, |propagation| options.propagation(propagation))
    }
}

pub fn require_weighted(strategy: Strategy, flag: &str) -> Result<()> {
    if strategy.uses_weights() {
        return Ok(());
    }
    Err(Error::input(format!("{flag} has no effect on --strategy {strategy}"))
        .hint("Use weighted, latest or even."))
}
