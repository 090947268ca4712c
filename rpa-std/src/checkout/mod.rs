//! Makes every change to a working copy, and destroys no byte that it did not write.
//!
//! Before a move, whatever stands at the paths that it touches is renamed into the store. The way
//! home removes our files and renames those back, so it needs no filter, hook or network.

mod aside;
pub mod bisect_head;
mod borrowed;
mod disk;
mod format_1;
mod in_place;
mod overlay;
mod record;
mod submodules;
mod undo;
mod worktrees;

use std::cell::Cell;
use std::path::{Path, PathBuf};

use crate::model::error::{ErrorKind, Result};
use crate::model::event::Note;
use crate::model::test::Place;
use crate::vcs::{Supervisor, Vcs};
pub use disk::{content, files_under};
pub use in_place::InPlace;
pub use overlay::Overlay;
use worktrees::Worktrees;

/// What every step needs.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// The top folder of the user's checkout.
    pub top: &'a Path,
    pub supervisor: Supervisor<'a>,
    /// Whether tests follow each other so fast that file times must be kept apart.
    pub is_paced: bool,
    pub has_told_of_changes: &'a Cell<bool>,
}

impl<'a> Context<'a> {
    /// The git directory, which holds those of the submodules.
    fn metadata(self) -> &'a Path {
        self.supervisor.store.parent().unwrap_or(self.top)
    }

    fn unstoppable(self) -> Self {
        Self { supervisor: self.supervisor.unstoppable(), ..self }
    }

    fn relative(self, root: &Path) -> &Path {
        root.strip_prefix(self.top).unwrap_or(Path::new(""))
    }

    /// Call it before these files are replaced.
    fn pace<'p>(self, root: &Path, paths: impl IntoIterator<Item = &'p Path>) {
        if self.is_paced {
            disk::wait_past(disk::latest(root, paths));
        }
    }

    /// For a step whose failure must not stop the way home. One that was interrupted is tried again.
    fn attempt(self, what: &'static str, result: Result<()>) -> Result<()> {
        let Err(error) = result else { return Ok(()) };
        let reason = error.reason();
        if error.kind() == ErrorKind::Interrupted
            || reason.contains("failed (signal")
            || reason.ends_with("interrupted!")
        {
            return Err(error);
        }
        self.supervisor.events.note(Note::Failed { what, reason });
        Ok(())
    }
}

/// Undoes all that an earlier process left, and says whether it held the checkout.
pub fn clean_up(vcs: &dyn Vcs, context: Context<'_>) -> Result<bool> {
    worktrees::remove(vcs, context)?;
    bisect_head::restore(vcs, context)?;
    let was_borrowed = InPlace { vcs, context }.give_back(false)?;
    overlay::clean_up(context).map(|()| was_borrowed)
}

/// Where the tests of one run get their commits.
pub struct Checkouts<'a> {
    vcs: &'a dyn Vcs,
    context: Context<'a>,
    overlay: Overlay,
    place: Place,
    /// Only one test runs at a time.
    is_alone: bool,
    worktrees: Option<Worktrees<'a>>,
}

impl<'a> Checkouts<'a> {
    /// Call [`close`](Self::close) whatever happens after this.
    pub fn new(
        vcs: &'a dyn Vcs,
        context: Context<'a>,
        place: Place,
        is_alone: bool,
        overlay: Overlay,
    ) -> Result<Self> {
        overlay.snapshot(context)?;
        Ok(Self { vcs, context, overlay, place, is_alone, worktrees: None })
    }

    pub fn place(&self) -> Place {
        self.place
    }

    /// Gets `commit` ready for the job numbered `slot`, and returns the folder to test in.
    pub fn prepare(&mut self, slot: usize, commit: &str) -> Result<PathBuf> {
        let (vcs, context) = (self.vcs, self.context);
        vcs.require_testable(commit)?;
        match (self.place, &mut self.worktrees) {
            (Place::Nowhere, _) if self.is_alone => bisect_head::set(vcs, context, commit)?,
            (Place::Nowhere, _) => {}
            (Place::Checkout, _) => {
                InPlace { vcs, context }.check_out(commit, true)?;
                self.overlay.lay_in_place(vcs, context, commit)?;
            }
            (Place::Worktree, Some(worktrees)) => {
                return worktrees.prepare(slot, commit, &self.overlay);
            }
            (Place::Worktree, none) => {
                return none.insert(Worktrees::new(vcs, context)?).prepare(
                    slot,
                    commit,
                    &self.overlay,
                );
            }
        }
        Ok(context.top.into())
    }

    pub fn close(self) -> Result<()> {
        let (vcs, context) = (self.vcs, self.context);
        worktrees::remove(vcs, context)?;
        bisect_head::restore(vcs, context)?;
        InPlace { vcs, context }.give_back(true)?;
        overlay::clean_up(context)
    }
}
