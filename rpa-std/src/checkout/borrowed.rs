//! One repository's working copy, from when it is borrowed until it is home again.

use std::collections::{BTreeSet, HashSet};
use std::fs;
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::aside::{self, Keep};
use super::undo::{Reason, UndoLog};
use super::{Context, changes, disk, record, submodules};
use crate::model::error::{At, Error, Result};
use crate::model::event::Note;
use crate::model::history::short;
use crate::model::name::Name;
use crate::vcs::{Difference, Kind, Position, WorkingCopy};

const RECORD: &str = "record";
const STATE: &str = "state";
/// Stops a move from removing the folder that the user's shell stands in.
const KEEPER: &str = ".rpa-keeps-this-folder";

#[derive(Serialize, Deserialize)]
pub struct Record {
    /// Where a submodule is, in the repository around it.
    pub path: Name,
    pub home: Position,
    /// By the clock that dates files. Anything older is the user's.
    pub since: SystemTime,
    /// The commit that we left it at.
    pub at: String,
    /// Set while it moves.
    pub to: Option<String>,
    pub is_returning: bool,
    /// Whether changes there were made during a test command.
    pub is_testing: bool,
    /// Files that another program replaced before we could set them aside.
    lost: BTreeSet<Name>,
    /// Submodules that are not to be checked out.
    pub declined: Vec<Name>,
}

pub struct Borrowed<'a> {
    pub context: Context<'a>,
    pub copy: Box<dyn WorkingCopy>,
    pub folder: PathBuf,
    pub record: Record,
    pub files: UndoLog<'a>,
}

pub fn read_record(folder: &Path) -> Result<Option<Record>> {
    record::read(&folder.join(RECORD))
}

fn paths(differences: &[Difference], wanted: impl Fn(&Difference) -> bool) -> Vec<PathBuf> {
    differences
        .iter()
        .filter(|difference| wanted(difference))
        .map(|difference| difference.path.clone())
        .collect()
}

impl<'a> Borrowed<'a> {
    pub fn open(
        context: Context<'a>,
        copy: Box<dyn WorkingCopy>,
        folder: PathBuf,
        record: Record,
    ) -> Result<Self> {
        copy.unlock();
        let files = UndoLog::open(context, copy.root(), folder.join("files"))?;
        Ok(Self { context, copy, folder, record, files })
    }

    /// Writes down where `copy` and its submodules stand. `source` is as for [`Self::move_to`].
    pub fn begin(
        context: Context<'a>,
        copy: Box<dyn WorkingCopy>,
        folder: PathBuf,
        path: &Path,
        source: &Path,
    ) -> Result<Self> {
        // Without its record, an earlier folder can only be kept.
        disk::remove(&folder.join(STATE))?;
        disk::remove(&folder.join(RECORD).with_extension("new"))?;
        if disk::exists(&folder) && !disk::remove_if_empty(&folder) {
            aside::rescue(context, &folder, context.top, &disk::entries(&folder)?)?;
        }
        let (home, state) = (copy.position()?, folder.join(STATE));
        let since =
            fs::create_dir_all(&state).and_then(|()| state.metadata()?.modified()).at(&state)?;
        copy.save_state(&state)?;
        let record = Record {
            path: Name(path.into()),
            at: home.commit.clone(),
            home,
            since,
            to: None,
            is_returning: false,
            is_testing: false,
            lost: BTreeSet::new(),
            declined: vec![],
        };
        let mut borrowed = Self::open(context, copy, folder, record)?;
        borrowed.save()?;
        submodules::borrow(&mut borrowed, source)?;
        Ok(borrowed)
    }

    pub fn save(&self) -> Result<()> {
        record::write(&self.folder.join(RECORD), &self.record)
    }

    /// Whether a move was cut short, so that only the way home is open.
    pub fn is_in_transit(&self) -> bool {
        self.record.to.is_some() || self.record.is_returning
    }

    pub fn is_where_we_left(&self, position: &Position) -> bool {
        let Record { at, to, home, is_returning, .. } = &self.record;
        let commit = &position.commit;
        commit == at || to.as_ref() == Some(commit) || *is_returning && *commit == home.commit
    }

    /// Takes in a move that a test or the user made, and deals with uncommitted changes, here and
    /// in the submodules: they are kept and undone if `discards`, and otherwise refused.
    pub fn settle(&mut self, position: &Position, discards: bool) -> Result<()> {
        self.follow(position)?;
        match discards {
            true => changes::undo(self)?,
            false => changes::require_none(&*self.copy, self.context, Some(self.record.since))?,
        }
        for mut nested in submodules::borrowed(self)? {
            nested.settle(&nested.copy.position()?, discards)?;
        }
        Ok(())
    }

    fn follow(&mut self, position: &Position) -> Result<()> {
        if self.is_where_we_left(position) {
            return Ok(());
        }
        let supervisor = self.context.supervisor;
        if let Some(name) = self.copy.keep_current_commit(supervisor)? {
            supervisor.events.note(Note::CommitKept { commit: position.commit.clone(), name });
        }
        let differences = self.copy.differences(&self.record.at, &position.commit)?;
        // A file that was committed as it stood is still the user's.
        let is_old = |path: &Path| changes::was_there(self.copy.root(), path, self.record.since);
        let theirs = paths(&differences, |one| {
            one.to == Kind::File && !(one.from == Kind::Nothing && is_old(&one.path))
        });
        self.files.claim(&theirs)?;
        self.record
            .lost
            .extend(paths(&differences, |one| one.from == Kind::File).into_iter().map(Name));
        self.record.at = position.commit.clone();
        self.save()
    }

    /// Moves a settled copy. `source` is the git directory of the user's own copy of it.
    pub fn move_to(&mut self, commit: &str, source: &Path) -> Result<()> {
        let from = self.record.at.clone();
        let differences = if from == commit { vec![] } else { self.differences(&from, commit)? };
        self.context.pace(self.copy.root(), differences.iter().map(|one| &*one.path));
        let submodules = self.copy.submodules(commit)?;
        if from == commit && submodules.is_empty() {
            return Ok(());
        }
        self.record.to = Some(commit.into());
        self.save()?;
        if from != commit {
            self.switch(&from, commit, &differences)?;
            let mut kept_out = paths(&differences, |one| one.to == Kind::Submodule);
            kept_out.iter().try_for_each(|path| self.files.return_submodule(path))?;
            kept_out.extend(submodules.iter().map(|submodule| submodule.path.clone()));
            self.files.return_untracked(&kept_out)?;
        }
        submodules::follow(self, &submodules, source)?;
        (self.record.at, self.record.to) = (commit.into(), None);
        self.save()?;
        if from != commit {
            self.copy.run_hook(
                if from.is_empty() { commit } else { &from },
                commit,
                self.context.supervisor,
            );
        }
        Ok(())
    }

    fn differences(&self, from: &str, to: &str) -> Result<Vec<Difference>> {
        let mut differences = self.copy.differences(from, to).map_err(Error::into_skip)?;
        self.copy.require_safe(&differences)?;
        differences.retain(|one| (one.from, one.to) != (Kind::Submodule, Kind::Submodule));
        let is_name =
            |part| matches!(part, Component::Normal(name) if !name.eq_ignore_ascii_case(".git"));
        match differences.iter().find(|one| !one.path.components().all(is_name)) {
            Some(one) => Err(Error::failure(format!(
                "{} has the unsafe path {}",
                short(to),
                one.path.display()
            ))
            .into_skip()),
            None => Ok(differences),
        }
    }

    fn switch(&mut self, from: &str, to: &str, differences: &[Difference]) -> Result<()> {
        let (root, mut touched) = (self.copy.root().to_owned(), paths(differences, |_| true));
        let mut leaving = paths(differences, |one| one.from == Kind::Submodule);
        for mut nested in submodules::borrowed(self)? {
            if leaving.contains(&nested.record.path.0) {
                nested.go_home()?;
            }
        }
        let links =
            paths(differences, |one| one.from == Kind::Submodule || one.to == Kind::Submodule);
        touched.extend(links.iter().map(|path| path.join(".git")));
        self.files.note_folders(touched.iter().map(PathBuf::as_path))?;
        self.remove_written(&touched)?;

        let tracked =
            paths(differences, |one| one.from == Kind::File && disk::is_file(&root, &one.path));
        self.files.set_aside(Reason::Tracked, &tracked)?;
        leaving.retain(|path| disk::look(&root, &path.join(".git")).is_some());
        self.files.set_aside(Reason::Submodule, &leaving)?;
        self.files.clear_the_way(&paths(differences, |one| one.to != Kind::Nothing), true)?;

        let here = std::env::current_dir().unwrap_or_default();
        let is_emptied =
            |here: &&Path| !here.as_os_str().is_empty() && tracked_under(differences, here);
        let keeper = here.strip_prefix(&root).ok().filter(is_emptied).map(|here| here.join(KEEPER));
        let mut written = paths(differences, |one| one.to == Kind::File);
        written.extend(keeper.clone());
        let (keeper, copy) = (keeper.map(|keeper| root.join(keeper)), &self.copy);
        self.files.write(&written, || {
            let keeper = keeper.filter(|keeper| fs::File::create_new(keeper).is_ok());
            let switched = copy.switch(from, to, self.context.supervisor);
            let _ = keeper.map(fs::remove_file);
            switched
        })
    }

    fn remove_written(&mut self, paths: &[PathBuf]) -> Result<()> {
        let (copy, commits) = (&self.copy, [Some(&self.record.at), self.record.to.as_ref()]);
        self.files.remove_written(paths, &|doubtful| {
            let in_commit =
                |commit: &String| copy.committed(commit, copy.root(), doubtful).unwrap_or_default();
            commits.into_iter().flatten().flat_map(in_commit).collect()
        })
    }

    /// Puts everything back as it was. It works from any state, and may be cut short and repeated.
    pub fn go_home(&mut self) -> Result<()> {
        let (supervisor, position) = (self.context.supervisor, self.copy.position()?);
        self.follow(&position)?;
        let written = self.files.written();
        self.context.pace(self.copy.root(), written.iter().map(PathBuf::as_path));
        self.record.is_returning = true;
        self.save()?;
        submodules::borrowed(self)?.iter_mut().try_for_each(Borrowed::go_home)?;
        self.remove_written(&written)?;
        self.files.put_back(Keep::Original)?;

        let home = &self.record.home;
        self.copy.restore_state(&self.folder.join(STATE), &home.commit, supervisor)?;
        let lost = self.record.lost.iter().map(|path| path.0.clone());
        let missing: Vec<PathBuf> =
            lost.filter(|path| disk::obstacle(self.copy.root(), path).is_none()).collect();
        if !missing.is_empty() && !home.commit.is_empty() {
            self.context
                .attempt("write some tracked files again", self.copy.revert(&missing, supervisor));
        }
        if self.record.is_testing {
            self.context.attempt("look for new files", changes::rescue_strays(self));
        }
        if let Err(error) = self.copy.attach(home, supervisor) {
            // A lock may pass, so the record stays for another try.
            self.copy.require_idle()?;
            match error.reason().contains(".lock") || error.reason().contains("signal") {
                true => return Err(error),
                false => self.context.attempt("return to the branch", Err(error)),
            }
        }
        self.end()?;
        if position.commit != home.commit && !home.commit.is_empty() && !position.commit.is_empty()
        {
            self.copy.run_hook(&position.commit, &home.commit, supervisor);
        }
        Ok(())
    }

    /// The user has gone on to work at `position`. Their files return, and nothing else changes.
    pub fn hand_over(&mut self, position: &Position) -> Result<()> {
        let (root, home) = (self.copy.root().to_owned(), self.record.home.commit.clone());
        for mut nested in submodules::borrowed(self)? {
            let place = nested.copy.position()?;
            let is_unused = nested.is_where_we_left(&place)
                && nested
                    .copy
                    .changes(self.context.supervisor)
                    .is_ok_and(|changes| changes.is_empty());
            if position.commit == home && is_unused {
                nested.go_home()?;
                self.remove_written(&[nested.record.path.join(".git")])?;
            } else {
                nested.hand_over(&place)?;
            }
        }
        let batches = self.files.batches(Some(Reason::Tracked))?;
        let differences = if batches.is_empty() {
            vec![]
        } else {
            self.copy.differences(&home, &position.commit)?
        };
        let differing: HashSet<&Path> = differences.iter().map(|one| &*one.path).collect();
        for batch in batches {
            let (mut outdated, mut current): (Vec<_>, Vec<_>) =
                disk::files_under(&batch, Path::new(""))?
                    .into_iter()
                    .partition(|path| differing.contains(&**path));
            current.retain(|path| disk::is_file(&root, path));
            for (commit, folder, paths) in
                [(&home, &batch, &outdated), (&position.commit, &root, &current)]
            {
                let committed = self.copy.committed(commit, folder, paths).unwrap_or_default();
                committed.iter().try_for_each(|path| disk::remove(&folder.join(path)))?;
            }
            // Where the user has edited a file since, an original that a commit holds is not needed.
            current.retain(|path| disk::is_file(&root, path));
            let committed = self.copy.committed(&home, &batch, &current).unwrap_or_default();
            committed.iter().try_for_each(|path| disk::remove(&batch.join(path)))?;
            outdated.retain(|path| disk::is_file(&batch, path));
            aside::rescue(self.context, &batch, &root, &outdated)?;
            disk::remove_if_empty(&batch);
        }
        self.files.put_back(Keep::Newcomer)?;
        self.end()
    }

    pub fn end(&self) -> Result<()> {
        self.copy.release(self.context.supervisor)?;
        disk::remove(&self.folder.join(RECORD))?;
        disk::remove(&self.folder.join(STATE))?;
        disk::remove_if_empty(&self.folder);
        Ok(())
    }
}

fn tracked_under(differences: &[Difference], folder: &Path) -> bool {
    differences.iter().any(|one| one.to == Kind::Nothing && one.path.starts_with(folder))
}
