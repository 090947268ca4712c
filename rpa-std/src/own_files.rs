//! Reads and writes the small files that rpa keeps for itself.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::model::error::{At, Result};
use crate::sys;

/// A path in `folder` with a higher number than any there.
pub fn next_numbered_dir(folder: &Path) -> Result<PathBuf> {
    let entries = fs::create_dir_all(folder).and_then(|()| fs::read_dir(folder)).at(folder)?;
    let numbers = entries.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse::<u32>().ok());
    Ok(folder.join((numbers.max().map_or(0, u64::from) + 1).to_string()))
}

/// After a crash, `path` holds either all of `content` or what it held before.
pub fn write_whole(path: &Path, content: &[u8]) -> Result<()> {
    let write = || -> io::Result<()> {
        let draft = path.with_extension("new");
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        let mut file = File::create(&draft)?;
        file.write_all(content)?;
        sync(&file)?;
        fs::rename(&draft, path)
    };
    write().at(path)
}

/// As [`write_whole`], and once this returns, no crash brings the old content back.
pub fn write_durably(path: &Path, content: &[u8]) -> Result<()> {
    // The folder of a new file may be new too.
    let folders = if path.exists() { 1 } else { 2 };
    write_whole(path, content)?;
    for folder in path.ancestors().skip(1).take(folders) {
        // Not every system can sync a folder.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
    }
    Ok(())
}

/// Flushes a file to disk. Some network file systems, such as SMB, refuse to, which is no failure.
pub fn sync(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|error| if sys::is_unsupported(&error) { Ok(()) } else { Err(error) })
}

pub fn read_if_present(path: &Path) -> Result<Option<Vec<u8>>> {
    match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        read => read.map(Some).at(path),
    }
}
