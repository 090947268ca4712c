//! Borrows the user's own checkout, and gives it back whole.

use std::path::{Path, PathBuf};

use super::aside::Keep;
use super::borrowed::{Borrowed, read_record, require_clean};
use super::{Context, format_1, overlay};
use crate::model::error::{Error, ErrorKind, Result};
use crate::vcs::{Position, Vcs, WorkingCopy};

const FOLDER: &str = "borrowed";

/// All its state is on disk, so any process can go on from where another stopped.
#[derive(Clone, Copy)]
pub struct InPlace<'a> {
    pub vcs: &'a dyn Vcs,
    pub context: Context<'a>,
}

impl<'a> InPlace<'a> {
    fn copy(self) -> Result<Box<dyn WorkingCopy>> {
        self.vcs
            .working_copy()
            .map_err(|why| Error::input(format!("the checkout cannot be moved: {why}")))
    }

    fn folder(self) -> PathBuf {
        self.context.supervisor.store.join(FOLDER)
    }

    fn open(self) -> Result<Option<Borrowed<'a>>> {
        let open = |record| Borrowed::open(self.context, self.copy()?, self.folder(), record);
        read_record(&self.folder())?.map(open).transpose()
    }

    pub fn is_borrowed(self) -> bool {
        format_1::is_borrowed(self.context) || !matches!(read_record(&self.folder()), Ok(None))
    }

    /// The commit that a move was leaving when it was cut short.
    pub fn half_left(self) -> Result<Option<String>> {
        let record = read_record(&self.folder())?;
        Ok(record
            .filter(|record| record.to.is_some() || record.is_returning)
            .map(|record| record.at))
    }

    pub fn require_clean(self) -> Result<()> {
        require_clean(self.context, &*self.copy()?)
    }

    pub fn changed_files(self) -> Vec<PathBuf> {
        let changes = self.copy().and_then(|copy| copy.changes(self.context.supervisor));
        changes.into_iter().flatten().map(|change| change.path).collect()
    }

    /// Checks `commit` out, for a test command if `is_testing` and otherwise for a person. If the
    /// commit cannot be had, the checkout is home again.
    pub fn check_out(self, commit: &str, is_testing: bool) -> Result<()> {
        let mut position = self.copy()?.position()?;
        let mut borrowed = self.open()?;
        let cannot_go_on =
            |borrowed: &Borrowed<'_>| borrowed.is_in_transit() || position.branch.is_some();
        if format_1::is_borrowed(self.context) || borrowed.as_ref().is_some_and(cannot_go_on) {
            self.give_back(false)?;
            (borrowed, position) = (None, self.copy()?.position()?);
        }
        let mut borrowed = match borrowed {
            Some(borrowed)
                if !is_testing
                    && !borrowed.record.is_testing
                    && borrowed.record.at == commit
                    && position.commit == commit =>
            {
                return Ok(());
            }
            Some(mut borrowed) => {
                borrowed.files.restamp(&overlay::lift(self.context, Keep::Original)?)?;
                borrowed.settle(&position, borrowed.record.is_testing)?;
                borrowed
            }
            None => {
                self.require_clean()?;
                Borrowed::begin(
                    self.context,
                    self.copy()?,
                    self.folder(),
                    Path::new(""),
                    self.context.metadata(),
                )?
            }
        };
        if borrowed.record.is_testing != is_testing {
            borrowed.record.is_testing = is_testing;
            borrowed.save()?;
        }
        // From here until it is home, a branch means that the user has taken the checkout back.
        if position.branch.is_some() {
            borrowed.copy.detach(&position.commit, self.context.supervisor)?;
        }
        borrowed.move_to(commit, self.context.metadata()).map_err(|error| {
            match self.give_back(true) {
                Ok(_) => error,
                Err(also) => Error::failure(error.to_string()).hint(also),
            }
        })
    }

    /// The one way home. Says whether there was anything to do. A move off the commit that we
    /// left is the user's, unless it `is_ours`: made while this process held the checkout.
    pub fn give_back(self, is_ours: bool) -> Result<bool> {
        let this = Self { context: self.context.unstoppable(), ..self };
        let mut result = this.go_home(is_ours);
        // Another Ctrl-C also ends the programs that we run.
        for _ in 0..3 {
            if self.context.supervisor.is_stopped()
                && result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Failure)
            {
                result = this.go_home(is_ours);
            }
        }
        result
    }

    fn go_home(self, is_ours: bool) -> Result<bool> {
        if format_1::is_borrowed(self.context) {
            return format_1::give_back(self.context, &*self.copy()?).map(|()| true);
        }
        let Some(mut borrowed) = self.open()? else { return Ok(false) };
        let position = borrowed.copy.position()?;
        let has_left = !is_ours
            && borrowed.copy.has_anonymous_heads()
            && !borrowed.is_where_we_left(&position);
        if position.branch.is_some() || has_left {
            overlay::lift(self.context, Keep::Newcomer)?;
            return borrowed.hand_over(&position).map(|()| true);
        }
        borrowed.copy.require_unlocked()?;
        borrowed.files.restamp(&overlay::lift(self.context, Keep::Original)?)?;
        match borrowed.record.is_testing {
            _ if borrowed.is_in_transit() => {}
            true => {
                self.context
                    .attempt("undo what the test changed", borrowed.settle(&position, true))?;
            }
            false => match borrowed.settle(&position, false) {
                Err(error) if error.kind() == ErrorKind::Input => {
                    return Err(
                        error.hint("Stash or discard them, so that the checkout can be put back.")
                    );
                }
                settled => self.context.attempt("look for changes", settled)?,
            },
        }
        borrowed.go_home().map(|()| true)
    }

    /// Moves a checkout that is home, as the user would.
    pub fn leave_at(self, position: &Position) -> Result<()> {
        let (copy, supervisor) = (self.copy()?, self.context.supervisor);
        let from = copy.position()?.commit;
        copy.check_out(position, supervisor)?;
        copy.run_hook(&from, &position.commit, supervisor);
        Ok(())
    }
}
