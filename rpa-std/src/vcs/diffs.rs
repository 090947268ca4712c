//! How to ask git and Mercurial what commits changed, and how to read their answers.

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use crate::model::diff::{Detail, Diff};
use crate::model::id::CommitId;

/// Keeps a partial clone from fetching. Gits before 2.44 heed only the second.
pub const GIT_ENVIRONMENT: [(&str, &str); 2] =
    [("GIT_NO_LAZY_FETCH", "1"), ("GIT_ALLOW_PROTOCOL", "none")];

/// Prints something only in a partial clone, where lines cannot be counted.
pub const GIT_IS_PARTIAL: [&str; 3] =
    ["config", "--get-regexp", r"^(remote\..*\.promisor|extensions\.partialclone)$"];

/// The commits' full ids go to standard input, each ended by a newline.
pub fn git_arguments(detail: Detail) -> Vec<&'static str> {
    // Larger files count as binary, and are not compared.
    let settings = "-c core.bigFileThreshold=1m -c core.attributesFile=/dev/null";
    let command = "diff-tree --stdin -r -z --root --always --diff-merges=first-parent \
        --no-renames --no-ext-diff --no-textconv --ignore-submodules=none";
    let format = match detail {
        Detail::Names => "--raw",
        Detail::Lines => "--numstat",
    };
    [settings, command, format].into_iter().flat_map(str::split_whitespace).collect()
}

pub fn parse_git(output: &[u8], detail: Detail) -> Vec<Diff> {
    let mut diffs: Vec<Diff> = vec![];
    let mut fields = output.split(|&byte| byte == 0).map(String::from_utf8_lossy);
    while let Some(field) = fields.next() {
        let file = if field.starts_with(':') {
            fields.next().map(|path| (path.into_owned(), 0))
        } else if let [added, _, path] = field.splitn(3, '\t').collect::<Vec<_>>()[..] {
            Some((path.to_owned(), added.parse().unwrap_or(0)))
        } else {
            let commit = (!field.is_empty()).then(|| CommitId::from(&*field));
            diffs.extend(commit.map(|commit| Diff { commit, detail, files: vec![] }));
            None
        };
        if let Some(diff) = diffs.last_mut() {
            diff.files.extend(file);
        }
    }
    diffs
}

/// `commits` are full ids, and there must be some.
pub fn hg_arguments(commits: &[CommitId], detail: Detail) -> Vec<String> {
    let patch = if detail == Detail::Lines { "{diff()}" } else { "" };
    let template = format!(r"--template={{node}}\0{{join(files, '\n')}}\0{patch}\0");
    let mut arguments = vec!["log".into(), template];
    let on = "git nobinary nodates".split(' ').map(|name| (name, 1));
    let off = "unified noprefix ignorews ignorewsamount ignorewseol ignoreblanklines merge";
    let settings = on.chain(off.split(' ').map(|name| (name, 0)));
    arguments.extend(settings.map(|(name, value)| format!("--config=diff.{name}={value}")));
    arguments.extend(commits.iter().map(|commit| format!("-r{commit}")));
    arguments
}

pub fn parse_hg(output: &[u8], detail: Detail) -> Vec<Diff> {
    let fields: Vec<_> = output.split(|&byte| byte == 0).map(String::from_utf8_lossy).collect();
    let diffs = fields.as_chunks().0.iter().map(|[commit, paths, patch]| {
        // A merge lists only the files that differ from both parents. Its patch has the others.
        let mut files: BTreeMap<_, _> = paths.lines().map(|path| (path, 0)).collect();
        files.extend(added_lines(patch));
        let files = files.into_iter().map(|(path, added)| (path.into(), added));
        Diff { commit: commit.as_ref().into(), detail, files: files.collect() }
    });
    diffs.collect()
}

fn added_lines(patch: &str) -> BTreeMap<&str, u32> {
    let (mut added, mut path, mut is_in_header) = (BTreeMap::new(), "", false);
    for line in patch.lines() {
        if line.starts_with("diff ") || line.starts_with("@@ ") {
            is_in_header = line.starts_with("diff ");
        } else if is_in_header {
            path = line.strip_prefix("+++ b/").map_or(path, |path| path.trim_end_matches('\t'));
        } else if line.starts_with('+') {
            *added.entry(path).or_default() += 1;
        }
    }
    added
}
