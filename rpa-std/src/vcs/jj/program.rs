//! How jj is called, and how ids and paths are written in its languages.

use std::path::{Component, Path, PathBuf};
use std::process::Command;

use crate::model::name::prefixed;

/// Our own commits hold nothing new, and the user's habits for theirs do not apply.
const FOR_OUR_COMMITS: [&str; 7] = [
    "snapshot.auto-track='none()'",
    "snapshot.auto-update-stale=false",
    "signing.behavior=drop",
    "merge.same-change=accept",
    "templates.new_description=\"''\"",
    "experimental-advance-branches.enabled-branches=[]",
    "revset-aliases.'immutable_heads()'='none()'",
];

/// A command as the user would give it. The workspace is named, so that jj cannot climb to another.
pub fn jj(root: &Path, args: &[&str]) -> Command {
    let mut command = Command::new("jj");
    command.current_dir(root).args(args).arg(prefixed("--repository=", root));
    command.args(["--color=never", "--no-pager", "--quiet", "--config=ui.log-word-wrap=false"]);
    command
}

/// A command that neither snapshots nor writes files.
pub fn read(root: &Path, args: &[&str]) -> Command {
    let mut command = jj(root, args);
    command.arg("--ignore-working-copy");
    command
}

/// A command for a working-copy commit of our own. It tracks no new file, so it deletes none.
pub fn ours(root: &Path, args: &[&str]) -> Command {
    let mut command = jj(root, args);
    command.args(FOR_OUR_COMMITS.map(|setting| format!("--config={setting}")));
    command
}

/// The revset for a commit id, which no bookmark or alias can take over.
pub fn commit(id: &str) -> String {
    format!("commit_id({})", string(id))
}

pub fn commits(ids: &[impl AsRef<str>]) -> String {
    union(ids.iter().map(|id| commit(id.as_ref())))
}

/// Of revsets or of filesets.
pub fn union(sets: impl Iterator<Item = String>) -> String {
    format!("({})", sets.chain(["none()".into()]).collect::<Vec<_>>().join("|"))
}

/// The revset for the visible commits of a change.
pub fn change(id: &str) -> String {
    format!("change_id({})", string(id))
}

/// The fileset for a path and all under it. jj has no path that is not UTF-8.
pub fn under(path: &Path) -> String {
    let names = path.components().filter(|part| *part != Component::CurDir);
    format!("root:{}", string(&names.collect::<PathBuf>().to_string_lossy()))
}

pub fn file(path: &Path) -> String {
    format!("root-file:{}", string(&path.to_string_lossy()))
}

/// The template that prints each of these, ended by a NUL.
pub fn fields(templates: &[&str]) -> String {
    let ended = templates.iter().map(|template| format!(r#"{template} ++ "\0""#));
    ended.collect::<Vec<_>>().join(" ++ ")
}

fn string(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\""))
}
