//! Recognises the commits that revert another, by their messages.

use std::sync::LazyLock;

use regex::Regex;

use crate::model::id::CommitId;
use crate::model::pattern::pattern;

/// A word for reverting and an id. Other words may stand between them if the line begins with it.
static REVERTED: LazyLock<Regex> = LazyLock::new(|| {
    let verb =
        r"revert(?:s|ed|ing)?|undo(?:es)?|back(?:s|ed|ing)?[\s-]*out|roll(?:s|ed)?[\s-]*back";
    let leading = format!(r"^\W*(?:this )?(?:{verb})\b.*?");
    let anywhere = format!(r"\b(?:{verb})(?:\s+(?:of|commit|changeset))*\W+");
    pattern(&[&format!(r"(?im)(?:{leading}|{anywhere})\b([0-9a-f]{{7,}})\b")])
});

/// A message that reverts the commit holds one of these, in any case.
pub fn keywords(commit: &CommitId) -> [&str; 2] {
    [commit.get(..7).unwrap_or(commit), "revert"]
}

/// Picks those that revert `commit` from records of an id and a message, each ended by a NUL.
pub fn parse(listed: &str, commit: &CommitId, subject: &str) -> Vec<CommitId> {
    // A squashed pull request keeps this title, and loses the id.
    let title = format!("Revert \"{subject}\"");
    let reverts = |message: &str| {
        let mut named = REVERTED.captures_iter(message).peekable();
        named.peek().is_none() && message.starts_with(&title)
            || named.any(|found| commit.starts_with(&found[1].to_ascii_lowercase()))
    };
    let fields: Vec<&str> = listed.split('\0').collect();
    let records = fields.as_chunks().0.iter();
    records.filter(|[_, message]| reverts(message)).map(|&[id, _]| id.into()).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_message_must_say_that_it_reverts_that_very_commit() {
        let commit = "0123456789abcdef0123456789abcdef01234567".into();
        for (message, reverts) in [
            ("Revert \"x\"\n\nThis reverts commit 0123456789abcdef0123456789abcdef01234567.", true),
            ("Backed out changeset 0123456789ab", true),
            ("back out\n0123456 for bustage", true),
            ("Revert \"x\" (#15)\n\nReverts org/repo#12", true),
            ("Roll back `0123456789ab`", true),
            ("Reverts https://example.com/o/r/commit/0123456789ab", true),
            ("Revert \"y\"", false),
            ("Revert \"x\"\n\nThis reverts commit 0123456fffff.", false),
            ("Mend the undo stack, which 0123456789ab broke", false),
            ("Fixes: 0123456789ab (\"x\")", false),
            ("This reverts commit 0123456fffff, which followed 0123456789ab", false),
        ] {
            let found = super::parse(&format!("id\0{message}\0"), &commit, "x");
            assert_eq!(found == ["id".into()], reverts, "{message}");
        }
    }
}
