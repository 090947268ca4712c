//! The names that a test uses and a commit lacks, as compilers and interpreters report them.

use std::sync::LazyLock;

use regex::Regex;

use super::Digest;
use crate::model::pattern::pattern;

/// Later errors mostly follow from the first ones.
const MOST_NAMES: usize = 3;

/// What stands before such a name, and what stands after one.
const BEFORE: &str = "has no attribute|unexpected keyword argument|cannot import name|no module named\
    |cannot find (?:module|function|value|type|macro|struct[^`]*|trait)|no (?:method|field|member|variant|function)[a-z ]* named\
    |unresolved import|undefined(?::| reference to| method| symbol:?| local variable or method)|uninitialized constant\
    |implicit declaration of function|undeclared (?:identifier|function)|unknown type name|symbol: +(?:method|class|variable)\
    |(?:unrecogni[sz]ed|unknown|invalid|no such|unexpected) (?:option|argument|command|flag)s?:?";
const AFTER: &str =
    "is not (?:defined|a function|a constructor)|undeclared|was not declared|undefined \\(type";

static MISSING: LazyLock<Regex> = LazyLock::new(|| {
    let name = r"[\w./:-]*\w";
    pattern(&[&format!(r#"(?i)(?:{BEFORE}) +['"`‘]?({name})|({name})['"`’]? (?:{AFTER})"#)])
});

impl Digest {
    /// Each is the last part of what was named, with a flag spelt as code would spell it.
    pub(super) fn missing_names(&self) -> Vec<String> {
        let mut names = vec![];
        for found in self.lines.iter().filter_map(|line| MISSING.captures(&line.text)) {
            let whole = found.get(1).or(found.get(2)).map_or("", |name| name.as_str());
            let name = whole
                .rsplit(['.', '/', ':'])
                .next()
                .unwrap_or(whole)
                .trim_start_matches('-')
                .replace('-', "_");
            names.extend((name.len() > 2 && !names.contains(&name)).then_some(name));
        }
        names.truncate(MOST_NAMES);
        names
    }
}

#[cfg(test)]
mod tests {
    use super::Digest;

    #[test]
    fn each_language_names_what_is_missing() {
        for line in [
            "AttributeError: module 'pkg' has no attribute 'fold_case'",
            "TypeError: Range.__init__() got an unexpected keyword argument 'fold_case'",
            "ImportError: cannot import name 'fold_case' from 'pkg' (/src/pkg/__init__.py)",
            "ModuleNotFoundError: No module named 'pkg.fold_case'",
            "error[E0425]: cannot find function `fold_case` in this scope",
            "error[E0432]: unresolved import `pkg::fold_case`",
            "a.c:3:5: error: implicit declaration of function ‘fold_case’",
            "a.c:(.text+0x9): undefined reference to `fold_case'",
            "./a_test.go:9:6: undefined: pkg.fold_case",
            "TypeError: pkg.fold_case is not a function",
            "tool: error: unrecognized arguments: --fold-case",
        ] {
            assert_eq!(
                Digest::read(line.as_bytes()).unwrap().missing_names(),
                ["fold_case"],
                "{line}"
            );
        }
        assert!(Digest::read(&b"AssertionError: 1 != 2"[..]).unwrap().missing_names().is_empty());
    }
}
