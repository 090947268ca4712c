//! A verdict, whichever kind of entry holds it.

use crate::model::entry::{Exit, TestResult};

#[derive(Clone, Copy)]
pub struct Fact<'a> {
    pub commit: &'a str,
    pub said: TestResult,
    pub source: Source,
    pub log: Option<&'a str>,
    pub exit: Option<&'a Exit>,
    pub value: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    End,
    Hand,
    /// A range of skips.
    Range,
    Imported,
    Test,
    Vouched,
}

impl Source {
    pub fn is_command(self) -> bool {
        matches!(self, Self::Test | Self::Vouched)
    }
}

impl Fact<'_> {
    /// Whether it cost a test.
    pub fn is_test(&self) -> bool {
        matches!(self.source, Source::Hand | Source::Test)
    }
}
