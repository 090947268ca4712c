//! What happens during a search, as it happens.

use std::path::PathBuf;
use std::time::Duration;

use rpa_core::Verdict;

use super::entry::{Exit, TestResult};
use super::notice::Notice;
use super::reading::{Alternative, Reading};

/// Something that happened during a search. It displays as a line that is safe in a terminal.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// A commit is about to be checked out and tested.
    #[non_exhaustive]
    Testing {
        /// Counts the search's tests, from 1.
        number: usize,
        /// The commit's full id.
        commit: String,
        /// The first line of its message.
        subject: String,
        /// The file that the test's output goes to.
        log: PathBuf,
        /// What is left to do, this test included.
        left: Left,
    },
    /// A test's verdict is on disk.
    #[non_exhaustive]
    Tested {
        /// As in [`Event::Testing`].
        number: usize,
        /// Good if the test passed, even in the search for a fix.
        verdict: Verdict,
        /// How it ended, and after how long.
        run: Run,
    },
    /// A test was ended because its verdict no longer matters.
    #[non_exhaustive]
    Cancelled {
        /// As in [`Event::Testing`].
        number: usize,
    },
    /// A file of the user's waits in the stored search while a commit needs its place.
    #[non_exhaustive]
    SetAside {
        /// Where it belongs.
        path: PathBuf,
        /// Where it waits.
        folder: PathBuf,
    },
    /// A file could not stay in the checkout, and is kept elsewhere for good.
    #[non_exhaustive]
    Rescued {
        /// Where it was.
        path: PathBuf,
        /// Where it is.
        folder: PathBuf,
    },
    /// Anything else that a person should hear of.
    Note(Remark),
}

/// What is left of a search. It displays as in `12 suspects, about 4 tests and 3 min left`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Left {
    /// The suspects of the tip being searched. None while the tips themselves are tested.
    pub suspects: Option<usize>,
    /// The tips with no finding yet.
    pub tips: usize,
    /// An estimate of the tests.
    pub tests: usize,
    /// An estimate of the time, once a test has ended.
    pub time: Option<Duration>,
    /// In a flaky search, the likeliest suspect and its probability.
    pub likeliest: Option<(String, f64)>,
}

/// How a test ended. It displays as in `exit 1, 3.2 s`.
#[derive(Clone, Debug)]
pub struct Run {
    pub(crate) tested: super::entry::Tested,
    /// The key lines, if it failed in another way than the one searched for.
    pub(crate) other_failure: Option<Vec<String>>,
}

/// The content of an [`Event::Note`].
#[derive(Clone, Debug)]
pub struct Remark(pub(crate) Note);

#[derive(Clone, Debug)]
pub enum Note {
    Title {
        file: String,
        line: u32,
    },
    NotUtf8 {
        file: String,
        line: u32,
    },
    CutShort {
        file: PathBuf,
        line: usize,
    },
    Resumed {
        verdicts: usize,
    },
    TookBack {
        said: TestResult,
        commits: Vec<String>,
    },
    Archived {
        folder: Option<PathBuf>,
    },
    Ambiguous {
        revision: String,
        commit: String,
    },
    Imported {
        verdicts: usize,
    },
    NotInClone {
        file: String,
        commits: usize,
    },
    Likeliest {
        rank: usize,
        commit: String,
        subject: String,
        share: f64,
        reason: Option<String>,
    },
    NoReport {
        number: usize,
        why: String,
    },
    Reads {
        number: usize,
        reading: Reading,
    },
    Alternative(Alternative),
    TriesSkipsAgain {
        skips: usize,
    },
    RunsAtTop,
    RunsInWorktree {
        why: String,
    },
    ChecksCommand {
        number: usize,
        exit: Exit,
    },
    Untestable {
        commit: String,
        reason: String,
    },
    CheckoutAt {
        place: String,
    },
    /// From the checkout, a version control adapter or `import`.
    Notice(Notice),
}

/// Where events go.
#[derive(Clone, Copy)]
pub struct Events<'a>(pub &'a dyn Fn(Event));

impl Events<'_> {
    pub fn send(self, event: Event) {
        (self.0)(event);
    }

    pub fn notice(self, notice: Notice) {
        self.note(Note::Notice(notice));
    }

    pub fn note(self, note: Note) {
        self.send(Event::Note(Remark(note)));
    }
}
