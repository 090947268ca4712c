//! A line's words, less what changes from run to run.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::LazyLock;

use regex::Regex;

use crate::model::pattern::pattern;

/// Words in which runners say that something failed, without saying what.
const GENERAL: &str = "aborted aborting above after all an and are at build case cases check \
    checks code collect command completed core details due dumped duration elapsed err error \
    errors exit exited fail failed failing failure failures fatal filtered finished for found \
    from had has have ignored in info is it job log measured ms non-zero not npm of ok on one or \
    out panicked pass passed passing previous process ran result results returned run running sec \
    seconds see skipped some status step suite suites summary test tests the there thread time to \
    total warning warnings was were with";
const DATES: &str = "mon tue wed thu fri sat sun jan feb mar apr may jun jul aug sep oct nov dec \
    am pm utc gmt";
const LONGEST_WORD: usize = 80;

/// The values in a message: what is quoted, what was expected or got, and make's target.
static VALUE: LazyLock<Regex> = LazyLock::new(|| {
    let quoted = r#"(^|[^A-Za-z])('[^']*'|"[^"]*"|<[^>]*>|‘[^’]*’)"#;
    let compared = r"(?-u:\b)((?i:expected|got|want|wanted|actual|received):? )[^ ]+(,| but|$)";
    let target = r"^g?make[^ ]*: \*\*\* \[.*\]";
    pattern(&[quoted, compared, target])
});

pub fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// A sorted set of hashed words, each with whether it is specific.
#[derive(Clone, Debug, Hash)]
pub struct Words(Vec<(u64, bool)>);

impl Words {
    pub fn of(line: &str) -> Self {
        static LISTS: LazyLock<[Vec<u64>; 2]> =
            LazyLock::new(|| [GENERAL, DATES].map(|list| list.split(' ').map(hash).collect()));
        let [general, dates] = &*LISTS;
        // In a log of JSON objects, the message itself is quoted.
        let line =
            if line.starts_with("{\"") { line.into() } else { VALUE.replace_all(line, "$1$3 ") };
        let line = line.to_lowercase();
        let mut words: Vec<_> = (line.split_whitespace().map(without_folders))
            .flat_map(|token| token.split(|c: char| !c.is_alphanumeric() && c != '_' && c != '-'))
            .map(|word| word.trim_matches(['-', '_']))
            .filter(|word| (2..=LONGEST_WORD).contains(&word.chars().count()))
            .filter(|word| !word.contains(|c: char| c.is_ascii_digit()))
            .map(hash)
            .filter(|word| !dates.contains(word))
            .map(|word| (word, !general.contains(&word)))
            .collect();
        words.sort_unstable();
        words.dedup();
        Self(words)
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn are_general(&self) -> bool {
        self.0.iter().all(|&(_, is_specific)| !is_specific)
    }

    /// Whether both may be one message: with a prefix, another value or a few other words.
    pub fn resemble(&self, other: &Self) -> bool {
        let shared = || self.0.iter().filter(|word| other.0.binary_search(word).is_ok());
        if !shared().any(|&(_, is_specific)| is_specific) {
            return self.0 == other.0;
        }
        let (shared, ours, theirs) = (shared().count(), self.count(), other.count());
        shared * 10 >= (ours + theirs) * 3
            || shared == ours.min(theirs) && shared >= 2
            || ours == theirs && shared + 1 == ours
    }
}

/// A path is noise, but for the name of a source file that is given with a line, or of a method.
fn without_folders(token: &str) -> &str {
    let Some((_, name)) = token.rsplit_once(['/', '\\']) else { return token };
    let has_line = name.split_once(':').is_some_and(|(file, line)| {
        file.contains('.') && line.starts_with(|c: char| c.is_ascii_digit())
    });
    if has_line || name.contains("::") { name } else { "" }
}
