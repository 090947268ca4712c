//! Each notice as a line for a person. The event that holds it makes it safe for a terminal.

use std::fmt::{self, Display, Formatter};

use crate::model::notice::Notice;
use crate::model::text::quoted;

impl Display for Notice {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let text = match self {
            Self::Terms { terms: [new_term, old_term], words: [new, old] } => {
                format!("{} is called {new} here, and {} {old}", quoted(new_term), quoted(old_term))
            }
            Self::PathsIgnored => {
                "the paths in the log are left out; --path makes their commits likelier".into()
            }
            Self::ChangesUndone { folder } => format!(
                "tracked files were changed; such changes are undone, and kept whole and as patches in {}",
                folder.display()
            ),
            Self::StraysKept { folder } => {
                format!(
                    "new files would have joined your commit, and are kept in {}",
                    folder.display()
                )
            }
            Self::CommitKept { commit, name } => {
                format!("commit {} is on no branch, and is kept as {name}", commit.short())
            }
            Self::HookFailed { output } => format!("a hook failed after the checkout: {output}"),
            Self::SubmoduleLeftOut { path, reason } => {
                format!("the submodule {} is left out: {reason}", path.display())
            }
            Self::Failed { what, reason } => format!("could not {what}: {reason}"),
            Self::StillRunning { command, output } if output.is_empty() => {
                format!("waiting for {command}; Ctrl-C stops it")
            }
            Self::StillRunning { command, output } => {
                format!("waiting for {command}, which says: {output}")
            }
            Self::LockRemoved { path } => {
                format!("removed {}, which a killed search left", path.display())
            }
        };
        write!(f, "note: {text}")
    }
}
