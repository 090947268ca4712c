//! Borrows the user's checkout, and gives it back whole.
//!
//! Every step is written down before it is taken, so that the next process can undo it. A file
//! that may be the user's is moved, never deleted.

mod shelf;

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{Repository, moves};
use crate::error::{At, Error, Result};
use crate::history::short;
use crate::store::{Store, read_if_present, write_durably};
use crate::vcs::{Position, System, Vcs, WorkingCopy};
use crate::words::{note, some_of};
use shelf::ASIDE;

const RECORD: &str = "checkout";

#[derive(Serialize, Deserialize)]
struct Record {
    origin: Position,
    /// Where we left the checkout: two commits, while it moves from one to the other.
    #[serde(default)]
    at: Vec<String>,
    /// Whether changes there were made during a test command.
    #[serde(default)]
    is_testing: bool,
    /// The `--with` files, and whether each covers a file that was there.
    #[serde(default)]
    laid: Vec<(PathBuf, bool)>,
}

pub struct Checkout<'a> {
    vcs: &'a dyn Vcs,
    copy: &'a dyn WorkingCopy,
    store: &'a Store,
    record: Record,
    has_told_of_patches: bool,
}

impl Repository {
    /// The checkout, if an earlier process has not given it back.
    pub(super) fn borrowed<'a>(&'a self, store: &'a Store) -> Result<Option<Checkout<'a>>> {
        let path = store.path(RECORD);
        let (Some(bytes), Some(copy)) = (read_if_present(&path)?, self.vcs.working_copy()) else {
            return Ok(None);
        };
        let record = serde_json::from_slice(&bytes).map_err(|error| {
            Error::input(format!("{}: {error}", path.display()))
                .hint("Delete that file, and check your branch out yourself.")
        })?;
        Ok(Some(Checkout { vcs: &*self.vcs, copy, store, record, has_told_of_patches: false }))
    }

    /// `way_forward` is the advice for a checkout that is not clean.
    pub(super) fn borrow<'a>(
        &'a self,
        store: &'a Store,
        way_forward: &str,
    ) -> Result<Checkout<'a>> {
        let copy = self.vcs.working_copy().ok_or_else(|| {
            Error::input("this repository has no checkout to move").hint(way_forward)
        })?;
        require_clean(copy, way_forward)?;
        let record =
            Record { origin: self.vcs.position()?, at: vec![], is_testing: false, laid: vec![] };
        Ok(Checkout { vcs: &*self.vcs, copy, store, record, has_told_of_patches: false })
    }

    /// Puts back a checkout that an earlier process left elsewhere.
    pub(super) fn give_back(&self, store: &Store, notes: &mut dyn Write) -> Result<()> {
        let Some(mut checkout) = self.borrowed(store)? else { return Ok(()) };
        checkout.give_back(notes)?;
        let Position { commit, branch } = self.vcs.position()?;
        note(notes, format!("The checkout is at {}.", branch.unwrap_or_else(|| short(&commit))));
        Ok(())
    }
}

fn require_clean(copy: &dyn WorkingCopy, way_forward: &str) -> Result<()> {
    let changes = copy.changes().map_err(|error| error.hint(way_forward))?;
    let names = some_of(changes.iter().map(|path| path.display().to_string()), 5);
    match changes.is_empty() {
        true => Ok(()),
        false => Err(Error::input(format!("the checkout has uncommitted changes: {names}"))
            .hint(way_forward)),
    }
}

impl Checkout<'_> {
    fn root(&self) -> &Path {
        &self.vcs.layout().root
    }

    fn save(&self) -> Result<()> {
        let path = self.store.path(RECORD);
        write_durably(
            &path,
            &serde_json::to_vec(&self.record).map_err(std::io::Error::other).at(&path)?,
        )
    }

    /// Checks `commit` out for a person to test.
    pub fn show(&mut self, commit: &str, way_forward: &str, notes: &mut dyn Write) -> Result<()> {
        let from = self.tidy(notes)?;
        self.record.is_testing = false;
        if from.commit == commit && from.branch.is_none() {
            self.record.at = vec![from.commit];
            return self.save();
        }
        require_clean(self.copy, way_forward)?;
        self.visit(&from, commit, notes)
    }

    fn visit(&mut self, from: &Position, commit: &str, notes: &mut dyn Write) -> Result<()> {
        self.keep_own_commit(from, notes)?;
        self.record.at = vec![from.commit.clone(), commit.into()];
        self.save()?;
        self.switch(from, &Position { commit: commit.into(), branch: None }, notes)?;
        self.record.at.remove(0);
        self.save()
    }

    fn is_where_we_left(&self, position: &Position) -> bool {
        position.branch.is_none() && self.record.at.contains(&position.commit)
    }

    /// Whether the user has gone to work elsewhere. In git, that is on a branch.
    fn is_taken_back(&self, position: &Position) -> bool {
        let is_git = self.vcs.layout().system == System::Git;
        position.branch.is_some() || !is_git && !self.is_where_we_left(position)
    }

    /// A commit made while the checkout was borrowed may be on no branch.
    fn keep_own_commit(&self, from: &Position, notes: &mut dyn Write) -> Result<()> {
        if from.branch.is_none()
            && !self.is_where_we_left(from)
            && *from != self.record.origin
            && let Some(name) = self.copy.keep_current_commit()?
        {
            note(
                notes,
                format!(
                    "note: commit {} is on no branch, and is kept as {name}",
                    short(&from.commit)
                ),
            );
        }
        Ok(())
    }

    /// Checks `commit` out for the test command, with the `overlay` files laid over it.
    pub fn prepare(
        &mut self,
        commit: &str,
        overlay: &[PathBuf],
        notes: &mut dyn Write,
    ) -> Result<()> {
        self.lift(notes)?;
        self.keep_changes(notes)?;
        self.record.is_testing = true;
        self.visit(&self.vcs.position()?, commit, notes)?;
        self.lay(overlay)
    }

    /// Ends a run: whatever the last test changed is its own doing.
    pub fn finish(mut self, notes: &mut dyn Write) -> Result<()> {
        if !self.record.is_testing {
            return Ok(());
        }
        let from = self.vcs.position()?;
        if from.branch.is_some() {
            return self.give_back(notes);
        }
        self.lift(notes)?;
        self.keep_changes(notes)?;
        self.return_to_origin(&from, notes)
    }

    fn give_back(&mut self, notes: &mut dyn Write) -> Result<()> {
        let from = self.tidy(notes)?;
        if self.is_taken_back(&from) {
            self.record.origin = from.clone();
        }
        if from != self.record.origin {
            require_clean(
                self.copy,
                "Stash or discard them, so that the checkout can be put back.",
            )?;
        }
        self.return_to_origin(&from, notes)
    }

    /// Clears away what a killed run left, and says where the checkout stands.
    fn tidy(&mut self, notes: &mut dyn Write) -> Result<Position> {
        self.lift(notes)?;
        let position = self.vcs.position()?;
        if self.record.is_testing && self.is_where_we_left(&position) {
            self.keep_changes(notes)?;
        }
        Ok(position)
    }

    fn return_to_origin(&mut self, from: &Position, notes: &mut dyn Write) -> Result<()> {
        self.keep_own_commit(from, notes)?;
        let origin = self.record.origin.clone();
        if *from != origin || self.copy.changes().is_ok_and(|changes| changes.is_empty()) {
            self.switch(from, &origin, notes)?;
        }
        self.put_back_or_rescue(ASIDE, notes)?;
        let record = self.store.path(RECORD);
        std::fs::remove_file(&record).at(&record)
    }

    fn switch(&self, from: &Position, to: &Position, notes: &mut dyn Write) -> Result<()> {
        if from.commit != to.commit {
            self.clear_the_way(&from.commit, &to.commit, notes)?;
        }
        let switched = moves::keeping_current_folder(self.root(), || self.copy.switch(to));
        self.put_back(ASIDE).and(
            switched
                .map_err(|error| error.hint("A run with --worktree leaves the checkout alone.")),
        )
    }
}
