//! Keeps jj from tracking the user's untracked files while an old commit's `.gitignore` is in force.
//!
//! Otherwise any jj command of theirs would track those files, and the next would delete them.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use memchr::memmem::find;
use serde::{Deserialize, Serialize};

use super::Jujutsu;
use super::program::{under, union};
use crate::model::error::{At, Result};
use crate::model::name::Name;
use crate::own_files::{read_if_present, write_durably};
use crate::sys;
use crate::vcs::program::Program;

/// A block in the workspace's settings, which narrows `snapshot.auto-track`. No ignore file can
/// outrank that, and no other workspace reads it. Earlier releases wrote to git's `info/exclude`.
#[derive(Serialize, Deserialize)]
pub struct Exclusion {
    file: Name,
    had_file: bool,
    label: String,
    /// The file that leads jj to the settings, if the workspace had none before.
    #[serde(default)]
    new_link: Option<Name>,
}

impl Exclusion {
    pub fn new(jj: &Jujutsu, label: &str) -> Result<Self> {
        let link = jj.layout.root.join(".jj/workspace-config-id");
        let new_link = (!link.exists()).then_some(Name(link));
        let file = jj.read(&["config", "path", "--workspace"]).path()?;
        let file = sys::canonicalize(&file).unwrap_or(file);
        Ok(Self { had_file: file.exists(), file: Name(file), label: label.into(), new_link })
    }

    fn marks(&self) -> [String; 2] {
        ["\n# rpa begins", "# rpa ends"].map(|mark| format!("{mark}: {}\n", self.label))
    }

    /// Covers all in the checkout but the `tracked` files.
    pub fn add(&self, jj: &Jujutsu, tracked: &[PathBuf]) -> Result<()> {
        let (mut text, [begin, end]) =
            (read_if_present(&self.file)?.unwrap_or_default(), self.marks());
        let theirs = jj.read(&["config", "get", "snapshot.auto-track"]).line()?;
        let paths = union(untracked(&jj.layout.root, tracked).iter().map(|path| under(path)));
        // A JSON string is also a TOML string, once this one character is escaped.
        let value = serde_json::Value::from(format!("({theirs}) ~ {paths}")).to_string();
        let value = value.replace('\x7f', r"\u007f");
        // The end is marked on the setting's own line, so `jj config set` adds nothing inside.
        text.extend(format!("{begin}[[--scope]]\nsnapshot.auto-track = {value} {end}").bytes());
        write_durably(&self.file, &text)
    }

    /// Lines that the user has added meanwhile stay.
    pub fn remove(&self) -> Result<()> {
        let (mut text, [begin, end]) =
            (read_if_present(&self.file)?.unwrap_or_default(), self.marks());
        if let Some((first, last)) = find(&text, begin.as_bytes()).zip(find(&text, end.as_bytes()))
        {
            text.drain(first..(last + end.len()).max(first));
            match text.is_empty() && !self.had_file {
                true => fs::remove_file(&*self.file).at(&self.file)?,
                false => write_durably(&self.file, &text)?,
            }
        }
        if let Some(link) = self.new_link.as_ref().filter(|_| !self.file.exists()) {
            // What is left behind if this fails is only an empty set of settings.
            let _ = fs::remove_file(&**link);
            let _ = fs::remove_file(self.file.with_file_name("metadata.binpb"));
            let _ = self.file.parent().map(fs::remove_dir);
        }
        Ok(())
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
