//! Compiles the regular expressions that are written in this crate.

use regex::Regex;

/// It matches any of `parts`.
pub fn pattern(parts: &[&str]) -> Regex {
    Regex::new(&parts.join("|")).expect("the pattern is valid")
}
