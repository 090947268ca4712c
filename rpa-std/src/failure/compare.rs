//! Decides whether two runs failed in different ways. In doubt, they did not.

use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;

use regex::bytes::Regex;

use super::digest::{Digest, Line, ending};
use super::kind::{Kind, any_of, case};
use super::words::hash;

/// Broad ways to fail: a check, a crash, or something that is not there.
static CAUSES: LazyLock<[Regex; 3]> = LazyLock::new(|| {
    [
        r"\b(assert|expect|want\b|got\b|mismatch|differ)|assertion|comparisonfailure",
        r"segmentation|segfault|core dumped|sanitizer|\bsig(segv|bus|ill)|runtime error|out of bounds",
        r"unrecogni[sz]ed|unknown|undefined|undeclared|no such|not found|cannot find|unsupported",
    ]
    .map(|words| any_of(&[&format!("(?i){words}")]))
});
static EXCEPTION: LazyLock<Regex> = LazyLock::new(|| any_of(&[r"\b[A-Z]\w+(Error|Exception)\b"]));

/// Whether `other` clearly fails in another way than `tip`. What a run in `passing` printed too
/// is left out.
pub fn differs(tip: &Digest, other: &Digest, passing: &[Digest]) -> bool {
    if tip.is_partial || other.is_partial {
        return false;
    }
    let (tip, other) = (Run(tip.without(passing)), Run(other.without(passing)));
    if tip.names_a_test_of(&other) || other.names_a_test_of(&tip) {
        // A test also fails where what it tests does not exist yet.
        let (ours, theirs) = (tip.causes(), other.causes());
        return !ours.is_empty() && !theirs.is_empty() && ours.is_disjoint(&theirs);
    } else if tip.tests().next().is_some() && other.tests().next().is_some() {
        return true;
    }
    let has_alarm = tip.failures().chain(other.failures()).next().is_some();
    (has_alarm || end_alike(passing))
        && tip.stands_apart_from(&other)
        && other.stands_apart_from(&tip)
}

/// Where even passing runs each end in their own words, an ending says nothing.
fn end_alike(passing: &[Digest]) -> bool {
    let [.., one, another] = passing else { return true };
    let (one, another) = (Run(one.without(&[])), Run(another.without(&[])));
    !one.stands_apart_from(&another) || !another.stands_apart_from(&one)
}

struct Run<'a>(Vec<&'a Line>);

impl Run<'_> {
    fn tests(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|line| line.test())
    }

    fn failures(&self) -> impl Iterator<Item = &Line> {
        self.0.iter().copied().filter(|line| line.kind.is_failure())
    }

    /// Also in a form that is not known as a test's, since the runner may be another.
    fn names_a_test_of(&self, other: &Self) -> bool {
        let tokens = self.failures().flat_map(|line| line.text.split([' ', ':']));
        // A file of tests is often named as one of them is.
        let words = (tokens.filter(|token| !token.ends_with(".py")))
            .flat_map(|token| token.split(|c: char| !c.is_alphanumeric() && c != '_'));
        // An ordinary word may be in a message by chance.
        let names = words.filter(|word| word.contains(|c: char| c == '_' || c.is_uppercase()));
        let names: HashSet<&str> = names.chain(self.tests()).collect();
        let (ours, theirs) = (self.cases(), other.cases());
        let is_other_case = |test: &str| {
            ours.get(test).zip(theirs.get(test)).is_some_and(|(one, two)| one.is_disjoint(two))
        };
        other.tests().any(|test| names.contains(test) && !is_other_case(test))
    }

    /// The cases that failed, of each test that has several.
    fn cases(&self) -> HashMap<&str, HashSet<u64>> {
        let mut cases: HashMap<&str, HashSet<u64>> = HashMap::new();
        for line in &self.0 {
            if let Some((name, case)) =
                line.test().and_then(|name| Some((name, case(&line.text, name)?)))
            {
                cases.entry(name).or_default().insert(hash(case));
            }
        }
        cases
    }

    fn causes(&self) -> HashSet<&[u8]> {
        let mut causes = HashSet::new();
        for line in self.failures() {
            // A test's own name is no cause.
            let name = line.test().filter(|_| !line.text.contains("Assertion "));
            let message = name.and_then(|name| line.text.rsplit_once(name));
            let message = message.map_or(&*line.text, |(_, after)| after).as_bytes();
            let broad = CAUSES.iter().filter(|cause| cause.is_match(message));
            causes.extend(broad.map(|cause| cause.as_str().as_bytes()));
            causes.extend(EXCEPTION.find_iter(message).map(|name| name.as_bytes()));
        }
        causes
    }

    /// Whether this run says something of its failure, and `other` does not say the same.
    fn stands_apart_from(&self, other: &Self) -> bool {
        if self.failures().next().is_some() {
            let is_shared =
                |line: &Line| other.failures().any(|its| its.words.resemble(&line.words));
            return !self.failures().any(is_shared);
        }
        let other_has_alarm = other.failures().next().is_some();
        ending(&self.0)
            .filter(|line| other_has_alarm || line.kind == Kind::Plain && line.words.count() > 1)
            .any(|line| !other.0.iter().any(|its| its.words.resemble(&line.words)))
    }
}
