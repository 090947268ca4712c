//! Our folder in the repository's metadata. `docs/stored-search.md` describes its format.

mod fact;
mod journal;

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::model::entry::Entry;
use crate::model::error::{At, Error, Result};
use crate::model::text::hinted;
pub use fact::{Fact, Source};
pub use journal::Journal;

/// The right to change the store and the checkout. The system drops it when the process dies.
pub struct Store {
    folder: PathBuf,
    lock: File,
}

pub fn journal_path(store: &Path) -> PathBuf {
    store.join("search").join("journal")
}

impl Store {
    pub fn lock(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder).at(folder)?;
        let path = folder.join("lock");
        let mut lock = File::options().create(true).append(true).open(&path).at(&path)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::Error(error)) => return Err(error).at(&path),
            Err(TryLockError::WouldBlock) => {
                let holder = fs::read_to_string(&path).unwrap_or_default();
                return Err(Error::failure(format!(
                    "another search is running in this repository (process {})",
                    holder.trim()
                ))
                .hint(format!(
                    "Wait for it, or stop it. {} shows how far it is.",
                    hinted("status")
                )));
            }
        }
        lock.set_len(0).and_then(|()| writeln!(lock, "{}", std::process::id())).at(&path)?;
        Ok(Self { folder: folder.into(), lock })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// Replaces the search. The one before is archived.
    pub fn begin(&self, entries: Vec<Entry>) -> Result<Journal> {
        self.archive()?;
        Journal::create(&journal_path(&self.folder), entries)
    }

    /// Moves the search out of the way, and says where to.
    pub fn archive(&self) -> Result<Option<PathBuf>> {
        let search = self.path("search");
        if !search.exists() {
            return Ok(None);
        }
        let past = unused(&self.path("past"))?;
        fs::rename(&search, &past).at(&search)?;
        Ok(Some(past))
    }
}

impl Drop for Store {
    /// Closing is not enough while another thread's child, not yet started, shares the file.
    fn drop(&mut self) {
        let _ = self.lock.unlock();
    }
}

/// A path in `folder` with a higher number than any there.
pub fn unused(folder: &Path) -> Result<PathBuf> {
    let entries = fs::create_dir_all(folder).and_then(|()| fs::read_dir(folder)).at(folder)?;
    let numbers = entries.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse::<u32>().ok());
    Ok(folder.join((numbers.max().map_or(0, u64::from) + 1).to_string()))
}

/// After a crash, `path` holds either all of `content` or what it held before.
pub fn write_durably(path: &Path, content: &[u8]) -> Result<()> {
    let write = || -> io::Result<()> {
        let (folder, draft) = (path.parent().unwrap_or(path), path.with_extension("new"));
        fs::create_dir_all(folder)?;
        let mut file = File::create(&draft)?;
        file.write_all(content)?;
        file.sync_all()?;
        fs::rename(&draft, path)?;
        // Not every system can sync a folder.
        for folder in folder.ancestors().take(2) {
            let _ = File::open(folder).and_then(|folder| folder.sync_all());
        }
        Ok(())
    };
    write().at(path)
}

pub fn read_if_present(path: &Path) -> Result<Option<Vec<u8>>> {
    match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        read => read.map(Some).at(path),
    }
}
