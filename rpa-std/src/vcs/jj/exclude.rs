//! Keeps the user's untracked files ignored while an old commit's `.gitignore` is in force.
//!
//! Otherwise any jj command of theirs would track those files, and the next would delete them.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use memchr::memmem::find;
use serde::{Deserialize, Serialize};

use crate::model::error::{At, Result};
use crate::model::name::Name;
use crate::own_files::{read_if_present, write_durably};

/// A block of lines in git's `info/exclude`, which jj reads too.
#[derive(Serialize, Deserialize)]
pub struct Exclusion {
    file: Name,
    had_file: bool,
    /// Tells it from that of a search in another workspace.
    label: String,
}

impl Exclusion {
    pub fn new(git_directory: &Path, label: &str) -> Self {
        let file = git_directory.join("info/exclude");
        let file = file.canonicalize().unwrap_or(file);
        Self { had_file: file.exists(), file: Name(file), label: label.into() }
    }

    fn marks(&self) -> [String; 2] {
        ["\n# rpa begins", "# rpa ends"].map(|mark| format!("{mark}: {}\n", self.label))
    }

    /// Covers all under `root` but the `tracked` files.
    pub fn add(&self, root: &Path, tracked: &[PathBuf]) -> Result<()> {
        let (mut text, [begin, end]) =
            (read_if_present(&self.file)?.unwrap_or_default(), self.marks());
        let lines = untracked(root, tracked).into_iter().filter_map(|path| pattern(&path));
        text.extend([begin, lines.collect(), end].concat().bytes());
        write_durably(&self.file, &text)
    }

    /// Lines that the user has added meanwhile stay.
    pub fn remove(&self) -> Result<()> {
        let (mut text, [begin, end]) =
            (read_if_present(&self.file)?.unwrap_or_default(), self.marks());
        let (Some(first), Some(last)) =
            (find(&text, begin.as_bytes()), find(&text, end.as_bytes()))
        else {
            return Ok(());
        };
        text.drain(first..(last + end.len()).max(first));
        match text.is_empty() && !self.had_file {
            true => fs::remove_file(&*self.file).at(&self.file),
            false => write_durably(&self.file, &text),
        }
    }
}

/// The outermost paths that hold no tracked file, so a build folder is never entered.
fn untracked(root: &Path, tracked: &[PathBuf]) -> Vec<PathBuf> {
    let above = tracked.iter().flat_map(|path| path.ancestors().skip(1));
    let folders: HashSet<&Path> = above.chain([Path::new("")]).collect();
    let files: HashSet<&Path> = tracked.iter().map(PathBuf::as_path).collect();
    let mut found = vec![];
    for folder in &folders {
        let entries = fs::read_dir(root.join(folder)).into_iter().flatten().flatten();
        found.extend(entries.map(|entry| folder.join(entry.file_name())));
    }
    found.retain(|path| !files.contains(&**path) && !folders.contains(&**path));
    found
}

/// None for a name that is not UTF-8, which jj never tracks.
fn pattern(path: &Path) -> Option<String> {
    let mut line = String::new();
    for name in path {
        line.push('/');
        for c in name.to_str()?.chars() {
            match c {
                '\n' | '\r' => line.push('?'),
                '\\' | '*' | '?' | '[' | ' ' => line.extend(['\\', c]),
                _ => line.push(c),
            }
        }
    }
    Some(line + "\n")
}
