//! The public face: each method opens a session and makes one call.

use std::cell::RefCell;
use std::fmt;
use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use rpa_core::Verdict;

use crate::files::graph::GraphFile;
use crate::files::lines::Source;
use crate::files::{self, Format};
use crate::model::entry::Plan;
use crate::model::error::{At, Result};
use crate::model::event::{Event, Events};
use crate::model::history::History;
use crate::model::outcome::Outcome;
use crate::model::request::{Request, Scope};
use crate::model::test::Test;
use crate::session::{Session, export, from_files, import, manual, run};
use crate::sys;
use crate::vcs::{self, Listed, Vcs};

/// A git, Mercurial or Pijul repository, and the search stored in it.
///
/// Methods that change the search refuse to run while another process is changing it.
pub struct Repository {
    vcs: Box<dyn Vcs>,
    folder: PathBuf,
}

/// A closed terminal must not stop a search, so a failure to write is ignored.
fn writing_to(notes: &mut dyn Write) -> impl FnMut(&Event) {
    |event| drop(notes.write_all(format!("{event}\n").as_bytes()))
}

fn with_events<T>(observer: &mut dyn FnMut(&Event), work: impl FnOnce(Events<'_>) -> T) -> T {
    let observer = RefCell::new(observer);
    work(Events(&|event| observer.borrow_mut()(&event)))
}

/// Searches the graph in the file `graph`, looking verdicts up in the file `answers`.
///
/// One of the paths may be `-`, for standard input. With no `format`, the graph is read as edges,
/// unless it looks like a list of parents, which is an error. With no [`Request::bad`], the tips
/// are the leaves that `answers` calls bad.
pub fn search_files(
    graph: &Path,
    format: Option<Format>,
    answers: &Path,
    request: &Request,
    notes: &mut dyn Write,
) -> Result<Outcome> {
    with_events(&mut writing_to(notes), |events| {
        from_files::search(graph, format, answers, request, events)
    })
}

impl Repository {
    /// The innermost repository around `folder`, or the one that `GIT_DIR` names. Relative paths
    /// in a [`Scope`] and in [`Test::with`] start at `folder`.
    pub fn open(folder: &Path) -> Result<Self> {
        Ok(Self { vcs: vcs::open(folder)?, folder: sys::canonicalize(folder).at(folder)? })
    }

    /// In place of a repository, the names in the file `list`: one a line, oldest first.
    ///
    /// They have no files, so a test runs in `folder` and finds the name in `RPA_COMMIT`. The search
    /// is stored in the user's state folder.
    pub fn open_list(folder: &Path, list: &Path, notes: &mut dyn Write) -> Result<Self> {
        let history =
            with_events(&mut writing_to(notes), |events| files::list::read(Source(list), events))?;
        Self::listed(folder, list, &history, vec![format!("--list={}", list.display())])
    }

    /// As [`open_list`](Self::open_list), for a graph file. With no tip, every leaf is tested.
    pub fn open_graph(
        folder: &Path,
        graph: &Path,
        format: Format,
        notes: &mut dyn Write,
    ) -> Result<Self> {
        let read = |events: Events<'_>| GraphFile::read_whole(Source(graph), format, events);
        let mut flags = vec![format!("--graph={}", graph.display())];
        flags.extend((format == Format::Parents).then(|| "--format=parents".into()));
        Self::listed(folder, graph, &with_events(&mut writing_to(notes), read)?.history, flags)
    }

    fn listed(folder: &Path, file: &Path, history: &History, flags: Vec<String>) -> Result<Self> {
        let (folder, file) =
            (sys::canonicalize(folder).at(folder)?, sys::canonicalize(file).unwrap_or(file.into()));
        Ok(Self { vcs: Box::new(Listed::new(&folder, &file, history, flags)?), folder })
    }

    fn observed<T>(
        &self,
        stop: &AtomicBool,
        observer: &mut dyn FnMut(&Event),
        work: impl FnOnce(&Session<'_>) -> T,
    ) -> T {
        let (vcs, folder) = (&*self.vcs, &*self.folder);
        with_events(observer, |events| {
            let (times, has_told_of_changes) = Default::default();
            work(&Session { vcs, folder, events, stop, times, has_told_of_changes })
        })
    }

    fn noted<T>(&self, notes: &mut dyn Write, work: impl FnOnce(&Session<'_>) -> T) -> T {
        self.observed(&AtomicBool::new(false), &mut writing_to(notes), work)
    }

    /// Searches with `test`, and resumes the stored search if the same command began it.
    ///
    /// With no tip, the tip is the current commit, or those of an unfinished search by hand. Set
    /// `stop`, as from a signal handler, to end the tests and put the checkout back.
    pub fn run(
        &self,
        request: &Request,
        scope: &Scope,
        test: &Test,
        stop: &AtomicBool,
        notes: &mut dyn Write,
    ) -> Result<Outcome> {
        self.run_observed(request, scope, test, stop, &mut writing_to(notes))
    }

    /// As [`run`](Self::run), but hands each event to `observer` as it happens.
    pub fn run_observed(
        &self,
        request: &Request,
        scope: &Scope,
        test: &Test,
        stop: &AtomicBool,
        observer: &mut dyn FnMut(&Event),
    ) -> Result<Outcome> {
        self.observed(stop, observer, |session| run::run(session, request, scope, test))
    }

    /// Begins a search by hand. If `checks_out`, each commit to test is checked out in place,
    /// where the system can do so.
    ///
    /// With no tip, it waits until both a bad and a good commit are [marked](Self::mark).
    pub fn start(
        &self,
        request: &Request,
        scope: &Scope,
        checks_out: bool,
        notes: &mut dyn Write,
    ) -> Result<Outcome> {
        self.noted(notes, |session| {
            manual::begin(session, request, scope, checks_out, |_| Ok(vec![]))
        })
    }

    /// Begins a search by hand from the output of [`log`](Self::log) or of `git bisect log`, read
    /// from `log` or, for `-`, standard input.
    ///
    /// git's new term stands for the tips: bad, or good in the search for a fix.
    pub fn import(
        &self,
        log: &Path,
        request: &Request,
        scope: &Scope,
        checks_out: bool,
        notes: &mut dyn Write,
    ) -> Result<Outcome> {
        self.noted(notes, |session| import::import(session, log, request, scope, checks_out))
    }

    /// Stores a verdict on each of `revisions`, or on the current commit if there are none.
    ///
    /// Good means that the test passes, even in the search for a fix. A skip may name ranges. A
    /// bad commit that no tip descends from becomes a tip.
    pub fn mark(
        &self,
        verdict: Verdict,
        revisions: &[String],
        notes: &mut dyn Write,
    ) -> Result<Outcome> {
        self.noted(notes, |session| manual::mark(session, |_| verdict.into(), revisions))
    }

    /// As [`mark`](Self::mark), in git's neutral terms: new is like the tips, and old is not.
    pub fn mark_old_or_new(
        &self,
        is_new: bool,
        revisions: &[String],
        notes: &mut dyn Write,
    ) -> Result<Outcome> {
        let said = |plan: &Plan| if is_new { plan.new_and_old().0 } else { plan.new_and_old().1 };
        self.noted(notes, |session| manual::mark(session, said, revisions))
    }

    /// Names up to `count` commits that are best tested together, and checks out the first.
    pub fn next(&self, count: NonZeroUsize, notes: &mut dyn Write) -> Result<Outcome> {
        self.noted(notes, |session| manual::next(session, count))
    }

    /// Takes back the latest mark or test.
    pub fn undo(&self, notes: &mut dyn Write) -> Result<Outcome> {
        self.noted(notes, manual::undo)
    }

    /// Where the stored search stands. It changes nothing, and works while a search is running.
    pub fn status(&self, notes: &mut dyn Write) -> Result<Outcome> {
        self.noted(notes, manual::status)
    }

    /// Puts the checkout back, and archives the stored search.
    pub fn reset(&self, notes: &mut dyn Write) -> Result<()> {
        self.noted(notes, |session| manual::reset(session, None))
    }

    /// As [`reset`](Self::reset), and then checks out `revision`.
    pub fn reset_to(&self, revision: &str, notes: &mut dyn Write) -> Result<()> {
        self.noted(notes, |session| manual::reset(session, Some(revision)))
    }

    /// The edge list behind `revisions`. With none, that of the stored search, or of all branches.
    pub fn graph(&self, revisions: &[String], notes: &mut dyn Write) -> Result<String> {
        self.noted(notes, |session| export::graph(session, revisions))
    }

    /// The stored verdicts as an answers file. A comment gives the command that replays them.
    pub fn log(&self, notes: &mut dyn Write) -> Result<String> {
        self.noted(notes, export::log)
    }
}

impl fmt::Debug for Repository {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Repository").field(&self.vcs.layout().root).finish()
    }
}
