//! Temporary checkouts, one for each job. All in them is ours.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::overlay::Overlay;
use super::{Context, disk, submodules};
use crate::model::error::{At, Error, ErrorKind, Result};
use crate::model::name::{Name, bytes_of, path_from};
use crate::store::{read_if_present, write_durably};
use crate::vcs::{Git, System, Vcs, WorkingCopy};

/// Names their folder, so that those of a killed run are removed by the next.
const RECORD: &str = "worktrees";
const PREFIX: &str = "rpa-worktrees-";

pub struct Worktrees<'a> {
    vcs: &'a dyn Vcs,
    context: Context<'a>,
    folder: PathBuf,
    declined: Vec<Name>,
    slots: HashMap<usize, Slot>,
}

/// What the last test there was given, beside the commit's own files.
struct Slot {
    laid: Vec<PathBuf>,
    /// Each with the commit's name for it.
    submodules: Vec<(PathBuf, PathBuf)>,
    written: SystemTime,
}

pub fn remove(vcs: &dyn Vcs, context: Context<'_>) -> Result<()> {
    let record = context.supervisor.store.join(RECORD);
    let Some(folder) = read_if_present(&record)?.map(|bytes| path_from(&bytes)) else {
        return Ok(());
    };
    if folder.file_name().is_some_and(|name| name.to_string_lossy().starts_with(PREFIX)) {
        vcs.forget(&folder, context.supervisor.unstoppable());
        context.attempt("remove the temporary checkouts", disk::remove(&folder));
    }
    disk::remove(&record)
}

impl<'a> Worktrees<'a> {
    /// Their private folder is written down before it exists, so that no kill can orphan it.
    pub fn new(vcs: &'a dyn Vcs, context: Context<'a>) -> Result<Self> {
        let mut declined = vec![];
        if let (Ok(copy), Some(source)) = (vcs.working_copy(), context.supervisor.store.parent()) {
            let listed = copy.submodules(&copy.position()?.commit)?;
            declined = submodules::declined(context, context.top, &listed, source)?;
        }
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
            self.export(commit, &worktree, &name, earlier)
        };
        let earlier = self.slots.get(&slot);
        disk::wait_past(earlier.map(|earlier| earlier.written));
        let exported = match export(earlier) {
            // The last test may have broken the worktree.
            Err(error) if earlier.is_some() && error.kind() == ErrorKind::Failure => export(None),
            exported => exported,
        };
        self.slots.remove(&slot);
        let (submodules, laid) =
            (exported?, overlay.lay_in_worktree(self.vcs, self.context, commit, &worktree));
        let (laid, result) =
            laid.map_or_else(|error| (vec![], Err(error)), |laid| (laid, Ok(worktree)));
        self.slots.insert(slot, Slot { laid, submodules, written: SystemTime::now() });
        result
    }

    fn export(
        &self,
        commit: &str,
        worktree: &Path,
        name: &str,
        earlier: Option<&Slot>,
    ) -> Result<Vec<(PathBuf, PathBuf)>> {
        let (laid, mut old) =
            earlier.map(|slot| (&slot.laid[..], slot.submodules.clone())).unwrap_or_default();
        for path in laid.iter().filter(|path| disk::is_file(worktree, path)) {
            disk::remove(&worktree.join(path))?;
        }
        // git would leave a submodule's files behind, for the test to see.
        let mut drop_missing = |git: &Git, commit: &str| {
            let (inside, wanted) =
                (git.root().strip_prefix(worktree).unwrap_or(worktree), git.submodules(commit)?);
            let stays = |path: &Path, name: &Path| {
                wanted.iter().any(|one| inside.join(&one.path) == path && one.name == name)
            };
            let outer = old.iter().map(|(path, _)| path.clone()).collect::<Vec<_>>();
            let is_child = |path: &Path| {
                let around =
                    outer.iter().filter(|other| *other != path && path.starts_with(other)).max();
                around.map_or(Path::new(""), |around| around) == inside
            };
            for (path, _) in old.extract_if(.., |(path, name)| is_child(path) && !stays(path, name))
            {
                if disk::look(worktree, &path).is_some() {
                    disk::remove(&worktree.join(path))?;
                }
            }
            Ok::<_, Error>(wanted)
        };
        let is_git = self.vcs.layout().system == System::Git;
        if let Some(git) = Git::inside(worktree)
            .filter(|_| is_git && earlier.is_some_and(|slot| !slot.submodules.is_empty()))
        {
            drop_missing(&git, commit)?;
        }
        let (context, supervisor) = (self.context, self.context.supervisor);
        self.vcs.export(commit, worktree, name, supervisor)?;

        let Some(git) = Git::inside(worktree).filter(|_| is_git) else { return Ok(vec![]) };
        let source = supervisor.store.parent().unwrap_or(context.top).to_owned();
        let mut open: Vec<_> = git
            .submodules(commit)?
            .into_iter()
            .map(|one| (PathBuf::new(), source.clone(), one))
            .collect();
        let mut present = vec![];
        while let Some((inside, source, submodule)) = open.pop() {
            let (path, root) = (inside.join(&submodule.path), context.top.join(&inside));
            let has_folder = disk::look(worktree, &path).is_some_and(|found| found.is_dir());
            if !submodule.is_active || !has_folder || self.declined.contains(&Name(path.clone())) {
                continue;
            }
            let copy = submodule.copy_in(&root, &source);
            let shared = submodules::fetch(context, &root, &submodule, copy.as_deref())?;
            let own = worktree
                .ancestors()
                .nth(2)
                .unwrap_or(worktree)
                .join("modules")
                .join(submodules::key(&path));
            if submodules::checked_out(worktree, &path).is_none_or(|git| git.metadata() != own) {
                submodule.clone_to(&own, Some(&shared), supervisor)?;
                disk::remove(&worktree.join(&path).join(".git"))?;
                submodules::link(&worktree.join(&path), &own)?;
            }
            submodule.fetch(&own, Some(&shared), context.top, supervisor)?;
            let Some(git) = submodules::checked_out(worktree, &path) else { continue };
            let inner = drop_missing(&git, &submodule.commit)?;
            git.force(&submodule.commit, supervisor)?;
            open.extend(
                inner
                    .into_iter()
                    .map(|one| (path.clone(), copy.clone().unwrap_or_else(|| shared.clone()), one)),
            );
            present.push((path, submodule.name));
        }
        Ok(present)
    }
}
