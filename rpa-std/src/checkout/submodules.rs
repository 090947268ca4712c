//! Keeps git submodules in step. One that the user has checked out is borrowed like the checkout
//! around it. Any other gets a git directory of our own, so that no setting of theirs changes.

use std::fs;
use std::path::{Path, PathBuf};

use super::aside::Keep;
use super::borrowed::{Borrowed, read_record};
use super::undo::UndoLog;
use super::{Context, disk};
use crate::model::error::{At, Error, Result};
use crate::model::event::Note;
use crate::model::name::{Name, bytes_of};
use crate::vcs::{Git, Submodule, WorkingCopy};

const NESTED: &str = "submodules";
/// Our git directories. They are kept, so that nothing is downloaded twice.
const CLONES: &str = "modules";

pub fn key(path: &Path) -> String {
    sha1_smol::Sha1::from(bytes_of(path)).digest().to_string()[..12].into()
}

pub fn checked_out(root: &Path, path: &Path) -> Option<Git> {
    disk::look(root, &path.join(".git")).and_then(|_| Git::inside(&root.join(path)))
}

/// Our git directory for `submodule`, with its commit in it.
pub fn fetch(
    context: Context<'_>,
    root: &Path,
    submodule: &Submodule,
    copy: Option<&Path>,
) -> Result<PathBuf> {
    let supervisor = context.supervisor;
    let clone =
        supervisor.store.join(CLONES).join(key(&context.relative(root).join(&submodule.path)));
    submodule.clone_to(&clone, copy, supervisor).map_err(Error::into_skip)?;
    submodule.fetch(&clone, copy, context.top, supervisor).map(|()| clone)
}

pub fn link(folder: &Path, metadata: &Path) -> Result<()> {
    fs::write(folder.join(".git"), [b"gitdir: ", bytes_of(metadata), b"\n"].concat()).at(folder)
}

/// The submodules of the user's own commit that they have put away, or cannot have.
pub fn declined(
    context: Context<'_>,
    root: &Path,
    submodules: &[Submodule],
    source: &Path,
) -> Result<Vec<Name>> {
    let mut declined = vec![];
    for submodule in
        submodules.iter().filter(|one| one.is_active && checked_out(root, &one.path).is_none())
    {
        let (path, copy) = (submodule.path.clone(), submodule.copy_in(root, source));
        if copy.is_some() && !submodule.is_initialised {
            declined.push(Name(path));
        } else if let Err(error) = fetch(context, root, submodule, copy.as_deref()) {
            if context.supervisor.is_stopped() {
                return Err(Error::interrupted());
            }
            let inside = context.relative(root).join(&path);
            context
                .supervisor
                .events
                .note(Note::SubmoduleLeftOut { path: inside, reason: error.reason() });
            declined.push(Name(path));
        }
    }
    Ok(declined)
}

/// Borrows the submodules that are checked out, before a test can move them.
pub fn borrow(outer: &mut Borrowed<'_>, source: &Path) -> Result<()> {
    let submodules = outer.copy.submodules(&outer.record.at)?;
    if submodules.is_empty() {
        return Ok(());
    }
    outer.record.declined = declined(outer.context, outer.copy.root(), &submodules, source)?;
    outer.save()?;
    for submodule in &submodules {
        if let Some(git) = checked_out(outer.copy.root(), &submodule.path) {
            open_or_borrow(outer, git, &submodule.path)?;
        }
    }
    Ok(())
}

fn open_or_borrow<'a>(outer: &Borrowed<'a>, git: Git, path: &Path) -> Result<Borrowed<'a>> {
    let (folder, source) = (outer.folder.join(NESTED).join(key(path)), git.metadata().to_owned());
    match read_record(&folder)? {
        Some(record) => Borrowed::open(outer.context, Box::new(git), folder, record),
        None => Borrowed::begin(outer.context, Box::new(git), folder, path, &source),
    }
}

pub fn borrowed<'a>(outer: &Borrowed<'a>) -> Result<Vec<Borrowed<'a>>> {
    let (mut all, nested, root) = (vec![], outer.folder.join(NESTED), outer.copy.root());
    for folder in disk::entries(&nested)?.iter().map(|name| nested.join(name)) {
        let Some(record) = read_record(&folder)? else {
            disk::remove(&folder.join("state"))?;
            continue;
        };
        if let Some(git) = checked_out(root, &record.path) {
            all.push(Borrowed::open(outer.context, Box::new(git), folder, record)?);
        } else {
            // Something has deleted the repository, but its files can still return.
            let inner = root.join(&*record.path);
            if disk::obstacle(root, &record.path).is_none() {
                fs::create_dir_all(&inner).at(&inner)?;
            }
            if disk::look(root, &record.path).is_some_and(|found| found.is_dir()) {
                let mut files = UndoLog::open(outer.context, &inner, folder.join("files"))?;
                files.remove_written(&files.written(), &|_| vec![])?;
                files.put_back(Keep::Original)?;
            }
            ["record", "state"].iter().try_for_each(|name| disk::remove(&folder.join(name)))?;
        }
    }
    Ok(all)
}

/// Moves each of `submodules`, which the commit just checked out in `outer` has.
pub fn follow(outer: &mut Borrowed<'_>, submodules: &[Submodule], source: &Path) -> Result<()> {
    let (context, root) = (outer.context, outer.copy.root().to_owned());
    // A sparse checkout leaves out even the folder.
    let has_folder =
        |one: &&Submodule| disk::look(&root, &one.path).is_some_and(|found| found.is_dir());
    for submodule in submodules.iter().filter(|one| one.is_active).filter(has_folder) {
        let (path, copy) = (&submodule.path, submodule.copy_in(&root, source));
        if checked_out(&root, path).is_none()
            && !outer.record.declined.contains(&Name(path.clone()))
        {
            let (clone, file) =
                (fetch(context, &root, submodule, copy.as_deref())?, [path.join(".git")]);
            outer.files.clear_the_way(&file, true)?;
            outer.files.write(&file, || link(&root.join(path), &clone))?;
        }
        let Some(git) = checked_out(&root, path) else { continue };
        let metadata = git.metadata().to_owned();
        let mut nested = open_or_borrow(outer, git, path)?;
        if nested.record.at != submodule.commit {
            submodule.fetch(&metadata, copy.as_deref(), context.top, context.supervisor)?;
        }
        nested.move_to(&submodule.commit, copy.as_deref().unwrap_or(&metadata))?;
    }
    Ok(())
}

/// Fails unless `copy` and the submodules in it are clean.
pub fn require_clean(context: Context<'_>, copy: &dyn WorkingCopy) -> Result<()> {
    super::changes::require_none(copy, context, None)?;
    for submodule in copy.submodules(&copy.position()?.commit)? {
        if let Some(git) = checked_out(copy.root(), &submodule.path) {
            require_clean(context, &git)?;
        }
    }
    Ok(())
}
