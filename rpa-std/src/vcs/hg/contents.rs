//! Reads the files of Mercurial changesets, as they are stored.

use std::collections::HashMap;
use std::path::PathBuf;

use super::Mercurial;
use crate::model::change::{Mode, Sides, TreeEntry};
use crate::model::error::Result;
use crate::model::id::CommitId;
use crate::model::name::{path_from, prefixed};
use crate::sys::IDS_PER_COMMAND;
use crate::vcs::program::Program;
use crate::vcs::{Contents, Limits};

fn fields<const N: usize>(listed: &[u8]) -> Vec<[&[u8]; N]> {
    listed.split(|&byte| byte == 0).collect::<Vec<_>>().as_chunks().0.into()
}

impl Mercurial {
    fn modes(&self, commit: &CommitId) -> Result<HashMap<PathBuf, Mode>> {
        let listed =
            self.hg(&["manifest", "-v", "--rev", commit, r"-T{path}\0{type}\0"]).bytes()?;
        let mode = |mark: &[u8]| match mark {
            b"*" => Mode::Executable,
            b"@" => Mode::Link,
            _ => Mode::File,
        };
        Ok(fields(&listed).into_iter().map(|[path, mark]| (path_from(path), mode(mark))).collect())
    }
}

impl Contents for Mercurial {
    fn changed(&self, from: &CommitId, to: &CommitId, _: Limits) -> Result<Vec<Sides<TreeEntry>>> {
        let mut status = self.hg(&["status", "-mar", "--copies", "--rev", from, "--rev", to]);
        let listed = status.arg(r"-T{status}\0{path}\0{source}\0").bytes()?;
        let (old, new) = (self.modes(from)?, self.modes(to)?);
        let entry = |modes: &HashMap<PathBuf, Mode>, path: &[u8]| {
            let path = path_from(path);
            Some(TreeEntry { mode: *modes.get(&path)?, path, id: None })
        };
        // A copy is a rename if its source is gone, and no other file has taken that over.
        let (listed, mut files) = (fields::<3>(&listed), vec![]);
        let removed = listed.iter().filter(|[status, ..]| *status == b"R");
        let mut removed: std::collections::BTreeSet<&[u8]> = removed.map(|one| one[1]).collect();
        for &[status, path, source] in listed.iter().filter(|[status, ..]| *status != b"R") {
            let before = if status == b"A" && removed.remove(source) { source } else { path };
            files.push(Sides { old: entry(&old, before), new: entry(&new, path) });
        }
        files.extend(removed.into_iter().map(|path| Sides { old: entry(&old, path), new: None }));
        files.retain(|file| file.old.is_some() || file.new.is_some());
        Ok(files)
    }

    fn read(
        &self,
        commit: &CommitId,
        entries: &[&TreeEntry],
        limits: Limits,
    ) -> Result<Vec<Option<Vec<u8>>>> {
        let mut contents = HashMap::new();
        for batch in entries.chunks(IDS_PER_COMMAND) {
            let mut cat = self.hg(&["cat", "--rev", commit, r"-T{path}\0{data|count}\0{data}"]);
            cat.arg(format!("--exclude=set:size('>{}')", limits.file_bytes)).arg("--");
            let printed = match cat.args(batch.iter().map(|it| prefixed("path:", &it.path))).bytes()
            {
                Err(error) if error.may_pass() => return Err(error),
                // It fails if every file is too large.
                printed => printed.unwrap_or_default(),
            };
            let mut rest = &printed[..];
            while let [path, size, after] =
                rest.splitn(3, |&byte| byte == 0).collect::<Vec<_>>()[..]
                && let Ok(size) = String::from_utf8_lossy(size).parse()
                && let Some((content, after)) = after.split_at_checked(size)
            {
                contents.insert(path_from(path), content.to_vec());
                rest = after;
            }
        }
        Ok(entries.iter().map(|entry| contents.remove(&entry.path)).collect())
    }

    fn first_tag(&self, commit: &CommitId) -> Result<Option<String>> {
        let tags =
            self.log(&format!("min(tag() and {commit}::)"), r#"{tags % "{tag}\n"}"#).text()?;
        Ok(tags.lines().find(|&tag| tag != "tip").map(String::from))
    }
}
