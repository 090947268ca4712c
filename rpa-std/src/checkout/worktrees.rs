//! Temporary checkouts, one for each job. All in them is ours.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::overlay::Overlay;
use super::{Context, disk, submodules};
use crate::model::error::{At, ErrorKind, Result};
use crate::model::name::{bytes_of, path_from};
use crate::own_files::{read_if_present, write_durably};
use crate::vcs::{Git, System, Vcs, WorkingCopy};

/// Names their folder, so that those of a killed run are removed by the next.
const RECORD: &str = "worktrees";
const PREFIX: &str = "rpa-worktrees-";

pub struct Worktrees<'a> {
    vcs: &'a dyn Vcs,
    context: Context<'a>,
    folder: PathBuf,
    declined: Vec<PathBuf>,
    slots: HashMap<usize, Slot>,
}

/// What the last test there was given, beside the commit's own files.
struct Slot {
    laid: Vec<PathBuf>,
    written: SystemTime,
}

pub fn remove(vcs: &dyn Vcs, context: Context<'_>) -> Result<()> {
    let record = context.supervisor.store.join(RECORD);
    let Some(folder) = read_if_present(&record)?.map(|bytes| path_from(&bytes)) else {
        return Ok(());
    };
    if folder.file_name().is_some_and(|name| name.to_string_lossy().starts_with(PREFIX)) {
        vcs.forget(&folder, context.supervisor.unstoppable());
        context.attempt("remove the temporary checkouts", disk::remove(&folder))?;
    }
    disk::remove(&record)
}

impl<'a> Worktrees<'a> {
    /// Their private folder is written down before it exists, so that no kill can orphan it.
    pub fn new(vcs: &'a dyn Vcs, context: Context<'a>) -> Result<Self> {
        let declined = match vcs.working_copy() {
            Ok(copy) => declined(context, &*copy, context.metadata())?,
            Err(_) => vec![],
        };
        let make = |path: &Path| {
            write_durably(&context.supervisor.store.join(RECORD), bytes_of(path))
                .map_err(std::io::Error::other)?;
            let mut folder = std::fs::DirBuilder::new();
            #[cfg(unix)]
            std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
            folder.create(path).map(|()| path.to_owned())
        };
        let made = tempfile::Builder::new().prefix(PREFIX).disable_cleanup(true).make(make);
        let folder = made.map(tempfile::NamedTempFile::into_file).at(&std::env::temp_dir())?;
        Ok(Self { vcs, context, folder, declined, slots: HashMap::new() })
    }

    /// Gets `commit` ready for the job numbered `slot`, and returns the folder to test in.
    pub fn prepare(&mut self, slot: usize, commit: &str, overlay: &Overlay) -> Result<PathBuf> {
        let job = self.folder.join(slot.to_string());
        // Named as the checkout is, since some builds go by their folder's name.
        let worktree =
            job.join("files").join(self.context.top.file_name().unwrap_or("checkout".as_ref()));
        let name = format!("{}-{slot}", self.folder.file_name().unwrap_or_default().display());
        let export = |earlier: Option<&Slot>| {
            if earlier.is_none() {
                disk::remove(&job)?;
                std::fs::create_dir_all(job.join("files")).at(&job)?;
            }
            for path in earlier.iter().flat_map(|slot| &slot.laid) {
                if disk::is_file(&worktree, path) {
                    disk::remove(&worktree.join(path))?;
                }
            }
            let git = || Git::inside(&worktree).filter(|_| self.vcs.layout().system == System::Git);
            git().map(|git| remove_submodules_missing_from(&git, commit)).transpose()?;
            self.vcs.export(commit, &worktree, &name, self.context.supervisor)?;
            git().map_or(Ok(()), |git| {
                self.fill(&job, &git, commit, Path::new(""), self.context.metadata())
            })
        };
        let earlier = self.slots.get(&slot);
        disk::wait_past(earlier.map(|earlier| earlier.written));
        let exported = match export(earlier) {
            // The last test may have broken the worktree.
            Err(error) if earlier.is_some() && error.kind() == ErrorKind::Failure => export(None),
            exported => exported,
        };
        self.slots.remove(&slot);
        exported?;
        let (laid, result) =
            match overlay.lay_in_worktree(self.vcs, self.context, commit, &worktree) {
                Ok(laid) => (laid, Ok(worktree)),
                Err(error) => (vec![], Err(error)),
            };
        self.slots.insert(slot, Slot { laid, written: SystemTime::now() });
        result
    }

    /// Checks out the submodules of `outer`, which is at `inside` in the worktree of `job`.
    /// `source` is the git directory of the user's own copy of it.
    fn fill(
        &self,
        job: &Path,
        outer: &Git,
        commit: &str,
        inside: &Path,
        source: &Path,
    ) -> Result<()> {
        let (context, supervisor) = (self.context, self.context.supervisor);
        let theirs = context.top.join(inside);
        for submodule in outer.submodules(commit)? {
            let path = inside.join(&submodule.path);
            let has_folder = disk::folder_mode(outer.root(), &submodule.path).is_some();
            if !submodule.is_active || !has_folder || self.declined.contains(&path) {
                continue;
            }
            let copy = submodule.copy_in(&theirs, source);
            let shared = submodules::fetch(context, &theirs, &submodule, copy.as_deref())?;
            let own = job.join("modules").join(submodules::key(&path));
            let git = match submodules::checked_out(outer.root(), &submodule.path) {
                Some(git) if git.metadata() == own => git,
                _ => {
                    let folder = outer.root().join(&submodule.path);
                    submodule.clone_to(&own, Some(&shared), supervisor)?;
                    disk::remove(&folder.join(".git"))?;
                    Git::link(&folder, &own)?
                }
            };
            submodule.fetch(&own, Some(&shared), context.top, supervisor)?;
            remove_submodules_missing_from(&git, &submodule.commit)?;
            git.force(&submodule.commit, supervisor)?;
            self.fill(job, &git, &submodule.commit, &path, copy.as_ref().unwrap_or(&shared))?;
        }
        Ok(())
    }
}

/// The submodules, at any depth, that the user does without.
fn declined(context: Context<'_>, copy: &dyn WorkingCopy, source: &Path) -> Result<Vec<PathBuf>> {
    let (root, listed) = (copy.root(), copy.submodules(&copy.position()?.commit)?);
    let inside = context.relative(root);
    let names = submodules::declined(context, root, &listed, source)?;
    let mut paths: Vec<PathBuf> = names.iter().map(|name| inside.join(&name.0)).collect();
    for submodule in listed {
        if !submodule.is_active {
            paths.push(inside.join(&submodule.path));
        } else if let Some(git) = submodules::checked_out(root, &submodule.path) {
            paths.extend(declined(context, &git, git.metadata())?);
        }
    }
    Ok(paths)
}

/// git would leave their files behind, for the test to see.
fn remove_submodules_missing_from(git: &Git, commit: &str) -> Result<()> {
    if !disk::exists(&git.root().join(".gitmodules")) {
        return Ok(());
    }
    let wanted = git.submodules(commit)?;
    for old in git.submodules(&WorkingCopy::position(git)?.commit)? {
        let stays = wanted.iter().any(|one| one.path == old.path && one.name == old.name);
        if !stays && disk::look(git.root(), &old.path).is_some() {
            disk::remove(&git.root().join(&old.path))?;
        }
    }
    Ok(())
}
