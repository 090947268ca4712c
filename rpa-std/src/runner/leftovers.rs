//! Notices a build that may have kept what was built for another commit.
//!
//! It compares the folder's files before and after each trial. What changed before is the
//! checkout's doing, and what changed after is the build's.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use walkdir::WalkDir;

use crate::model::paths::{Role, is_among, role, stem_and_ending};
use crate::model::test::Test;

/// A larger folder takes too long to look through, so any build there may be stale.
const MOST_FILES: usize = 20_000;
/// Files that others include, which a build often does not know that it depends on.
const INCLUDED: &str = "h hh hpp hxx cuh inc inl ipp tpp tcc def mk in proto td vh svh pxd pxi";
/// These are kept by their content, or are no part of a build.
const IGNORED_FOLDERS: &str = "__pycache__ node_modules";

type Files = HashMap<PathBuf, (u64, Option<SystemTime>)>;

#[derive(Default)]
pub struct Leftovers {
    /// As last seen. None if there are too many.
    files: Option<Files>,
    /// The files that the latest checkout changed, without the docs.
    checked_out: Vec<String>,
    /// Some trial has written files here.
    pub has_products: bool,
    has_had_trial: bool,
}

fn list(folder: &Path) -> Option<Files> {
    let walk = WalkDir::new(folder).min_depth(1).into_iter().filter_entry(|entry| {
        let name = entry.file_name().to_string_lossy();
        !name.starts_with('.') && !is_among(&name, IGNORED_FOLDERS)
    });
    let files = walk.flatten().filter(|entry| !entry.file_type().is_dir()).filter_map(|entry| {
        let found = entry.metadata().ok()?;
        Some((entry.path().strip_prefix(folder).ok()?.into(), (found.len(), found.modified().ok())))
    });
    Some(files.take(MOST_FILES).collect::<Files>()).filter(|files| files.len() < MOST_FILES)
}

impl Leftovers {
    /// The files that are new or changed since the last look.
    fn look(&mut self, folder: &Path) -> Vec<String> {
        let is_too_large = self.has_had_trial && self.files.is_none();
        let now = if is_too_large { None } else { list(folder) };
        let before = std::mem::replace(&mut self.files, now).unwrap_or_default();
        let changed =
            self.files.iter().flatten().filter(|&(path, now)| before.get(path) != Some(now));
        changed.map(|(path, _)| path.to_string_lossy().replace('\\', "/")).collect()
    }

    /// Call it when the trial's files are in place.
    pub fn look_before(&mut self, folder: &Path) {
        self.checked_out = self.look(folder);
        self.checked_out.retain(|path| role(path) != Role::Docs);
    }

    /// Call it when the test has run.
    pub fn may_be_stale(&mut self, folder: &Path, test: &Test) -> bool {
        let has_build = test.build.is_some();
        let is_first = !std::mem::replace(&mut self.has_had_trial, true);
        let report = test.junit.as_ref().map(|path| folder.join(path));
        let is_report = |path: &String| {
            report.as_ref().is_some_and(|report| folder.join(path).starts_with(report))
        };
        let wrote_nothing = self.look(folder).iter().all(is_report);
        let had_products = self.has_products;
        self.has_products |= !wrote_nothing;
        let is_included = |path: &String| is_among(stem_and_ending(path).1, INCLUDED);
        match self.files {
            _ if is_first => false,
            None => has_build,
            Some(_) => {
                (has_build || had_products) && self.checked_out.iter().any(is_included)
                    || had_products && wrote_nothing && !self.checked_out.is_empty()
            }
        }
    }
}
