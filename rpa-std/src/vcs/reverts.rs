//! Recognises the commits that revert another, by their messages.

use std::sync::LazyLock;

use regex::Regex;

use crate::model::id::CommitId;

/// What `git revert`, `jj revert` and `hg backout` write, and the usual ways to say it by hand.
static REVERTED: LazyLock<Regex> = LazyLock::new(|| {
    let verb = r"revert(?:s|ed|ing)?|back(?:s|ed|ing)?[\s-]*out";
    Regex::new(&format!(r"(?i)\b(?:{verb})(?:\s+(?:of|commit|changeset))*:?\s+([0-9a-f]{{7,}})\b"))
        .unwrap_or_else(|error| unreachable!("{error}"))
});

/// The start of an id, which every message that reverts the commit must hold.
pub fn prefix(commit: &CommitId) -> &str {
    commit.get(..7).unwrap_or(commit)
}

/// Picks those that revert `commit` from records of an id and a message, each ended by a NUL.
pub fn parse(listed: &str, commit: &CommitId) -> Vec<CommitId> {
    let reverts = |message: &str| {
        let mut named = REVERTED.captures_iter(message);
        named.any(|found| commit.starts_with(&found[1].to_ascii_lowercase()))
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
            ("Fixes: 0123456789ab (\"x\")", false),
            ("This reverts commit 0123456fffff, which followed 0123456789ab", false),
        ] {
            let found = super::parse(&format!("id\0{message}\0"), &commit);
            assert_eq!(found == ["id".into()], reverts, "{message}");
        }
    }
}
