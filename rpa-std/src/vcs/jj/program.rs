//! How jj is called, and how ids and paths are written in its languages.

use std::path::{Component, Path, PathBuf};
use std::process::Command;

use crate::model::error::{Error, Result};
use crate::model::name::prefixed;
use crate::vcs::program::Program;

/// Our own commits hold nothing new, and the user's habits for theirs do not apply.
const FOR_OUR_COMMITS: [&str; 10] = [
    "snapshot.auto-track='none()'",
    "snapshot.auto-update-stale=false",
    "signing.behavior=drop",
    "revsets.log='none()'",
    "revsets.short-prefixes='none()'",
    "revsets.log-graph-prioritize='none()'",
    "merge.same-change=accept",
    "templates.new_description=\"''\"",
    "experimental-advance-branches.enabled-branches=[]",
    "revset-aliases.'immutable_heads()'='none()'",
];

/// For a patch that `git apply` takes, whatever the user's settings.
pub const AS_PATCH: [&str; 3] = ["--git", "--context=3", "--config=diff.git.show-path-prefix=true"];

/// The functions and patterns in our revsets and filesets.
const BUILT_IN: &str = "bookmarks( change_id( coalesce( commit_id( description( files( \
    first_parent( heads( latest( merges( none( root( tags( visible_heads( working_copies( \
    exact: root: root-file: substring-i:";

/// An alias hides a built-in function of its name, and no flag of jj's sets it aside.
pub fn require_built_ins(root: &Path) -> Result<()> {
    let names = read(root, &["config", "list", r#"-Tself.name() ++ "\n""#]).text()?;
    let hides_one = |name: &&str| {
        let alias = name.strip_prefix("revset-aliases.").or(name.strip_prefix("fileset-aliases."));
        let alias = alias.unwrap_or_default().replace(['"', '\'', ' '], "");
        BUILT_IN.split(' ').any(|built_in| alias.starts_with(built_in))
    };
    names.lines().find(hides_one).map_or(Ok(()), |name| {
        Err(Error::input(format!("the jj setting {name} replaces a built-in that rpa relies on"))
            .hint("Give the alias another name."))
    })
}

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
