//! Moves and copies files between a checkout and the store, by their paths from the top folder.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::error::{At, Error, Result};

pub fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Whether `root/path` is reached through no link, and so lies under `root`.
pub fn is_direct(root: &Path, path: &Path) -> bool {
    folders_above(path).all(|folder| !root.join(folder).is_symlink())
}

pub fn folders_above(path: &Path) -> impl Iterator<Item = &Path> {
    path.ancestors().skip(1).filter(|folder| !folder.as_os_str().is_empty())
}

/// The files and links at or under `root/path`.
pub fn files_under(root: &Path, path: &Path) -> Result<Vec<PathBuf>> {
    if !exists(&root.join(path)) {
        return Ok(vec![]);
    }
    let start: PathBuf = root.join(path).components().collect();
    let walk = WalkDir::new(start).follow_root_links(false).sort_by_file_name().into_iter();
    let mut files = vec![];
    for entry in walk.filter_entry(|entry| {
        ![".git", ".hg", ".pijul"].iter().any(|name| entry.file_name() == *name)
    }) {
        let entry = entry.map_err(|error| Error::failure(error.to_string()))?;
        if entry.file_type().is_file() || entry.file_type().is_symlink() {
            files.extend(entry.path().strip_prefix(root).map(PathBuf::from));
        }
    }
    Ok(files)
}

/// A file's bytes, or where a link points.
pub fn content(path: &Path) -> io::Result<Vec<u8>> {
    match path.is_symlink() {
        true => Ok(fs::read_link(path)?.into_os_string().into_encoded_bytes()),
        false => fs::read(path),
    }
}

pub fn are_same(one: &Path, other: &Path) -> bool {
    let read =
        |path: &Path| Some((content(path).ok()?, path.symlink_metadata().ok()?.permissions()));
    read(one).is_some_and(|file| Some(file) == read(other))
}

/// Replaces `to/path`. The copy is new to build tools that go by date.
pub fn copy(from: &Path, to: &Path, path: &Path) -> Result<()> {
    let (source, target) = (from.join(path), to.join(path));
    if !is_direct(to, path) {
        return Err(Error::failure(format!(
            "cannot write {}: a folder above it is a link",
            target.display()
        )));
    }
    let copy = || {
        fs::create_dir_all(target.parent().unwrap_or(to))?;
        if exists(&target) {
            fs::remove_file(&target)?;
        }
        #[cfg(unix)]
        if source.is_symlink() {
            return std::os::unix::fs::symlink(fs::read_link(&source)?, &target);
        }
        io::copy(&mut fs::File::open(&source)?, &mut fs::File::create(&target)?)?;
        fs::set_permissions(&target, source.metadata()?.permissions())
    };
    copy().at(&target)
}

pub fn relocate(from: &Path, to: &Path, path: &Path) -> Result<()> {
    let target = to.join(path);
    fs::create_dir_all(target.parent().unwrap_or(to)).at(&target)?;
    if fs::rename(from.join(path), &target).is_err() {
        // They may be on different file systems.
        copy(from, to, path)?;
    }
    remove(from, path)
}

/// Removes the file, and the folders that this leaves empty.
pub fn remove(root: &Path, path: &Path) -> Result<()> {
    let file = root.join(path);
    if exists(&file) {
        fs::remove_file(&file).at(&file)?;
    }
    let here = std::env::current_dir().unwrap_or_default();
    let folders = folders_above(path).map(|folder| root.join(folder));
    let _ = folders.take_while(|folder| *folder != here).try_for_each(fs::remove_dir);
    Ok(())
}

/// Runs `change` so that it cannot remove the folder that the user's shell stands in.
pub fn keeping_current_folder<T>(root: &Path, change: impl FnOnce() -> T) -> T {
    let here = std::env::current_dir().ok().filter(|here| here != root && here.starts_with(root));
    let keeper = here
        .map(|here| here.join(".rpa-keeps-this-folder"))
        .filter(|keeper| fs::write(keeper, "").is_ok());
    let result = change();
    let _ = keeper.map(fs::remove_file);
    result
}

pub fn remove_folder(folder: &Path) -> Result<()> {
    if exists(folder) { fs::remove_dir_all(folder).at(folder) } else { Ok(()) }
}
