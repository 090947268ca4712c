use rpa_core::{Options, OwnedSearch, Step};

use super::*;
use crate::failure::Digest;
use crate::model::diff::Text;
use crate::model::paths::{Role, role};

/// What evidence gets of one section of a sample of real output.
macro_rules! failure {
    ($runner:literal, $section:literal) => {{
        let all = include_str!(concat!("../failure/samples/", $runner, ".txt"));
        let output = all.split_once(concat!("@@ ", $section, "\n")).unwrap().1.split("@@ ").next();
        Digest::read(output.unwrap().as_bytes()).unwrap().text()
    }};
}

/// A line of commits, each named by its number.
fn chain(length: u32) -> History {
    let listed: String = (1..length).map(|n| format!("{n} {}\n", n - 1)).collect();
    History::parse(&listed, &[], &[]).unwrap()
}

fn search(history: &History) -> OwnedSearch {
    let mut search = OwnedSearch::new(&history.graph, Options::new()).unwrap();
    search.add_tip(history.commits().end - 1).unwrap();
    search
}

/// A copy of `search` with the weights of `evidence`, as the engine makes one.
pub fn weighed(
    evidence: &mut Evidence,
    history: &History,
    search: &OwnedSearch,
    read: Read<'_>,
) -> OwnedSearch {
    let mut copy = search.clone();
    let suspects: Vec<_> =
        copy.shares().map(|(its, share)| (history.id(its).clone(), share)).collect();
    for ((id, _), weight) in
        suspects.iter().zip(evidence.weights(history, &suspects, &[], read).unwrap())
    {
        copy.set_weight(history.number(id).unwrap(), weight).unwrap();
    }
    copy
}

pub fn likeliest_five(search: &mut OwnedSearch) -> Vec<u32> {
    let mut shares: Vec<_> = search.shares().collect();
    shares.sort_by(|one, other| other.1.total_cmp(&one.1));
    shares.into_iter().take(5).map(|(commit, _)| commit).collect()
}

/// Each commit changes one file, and adds as many lines as `file` says.
fn reader(
    file: impl Fn(u32) -> (String, u32),
) -> impl FnMut(&[CommitId], Detail) -> Result<Vec<Diff>> {
    move |names, detail| {
        let diff = |name: &CommitId| {
            let (path, added) = file(name.parse().unwrap());
            let files = vec![(path, if detail > Detail::Names { added } else { 0 })];
            Diff::new(name.clone(), detail, files)
        };
        Ok(names.iter().map(diff).collect())
    }
}

fn varied(commit: u32) -> (String, u32) {
    let path = ["src/lexer.rs", "README.md", "src/header.rs", "tests/cli.rs"][commit as usize % 4];
    (if commit % 5 < 2 { path } else { "src/other.rs" }.into(), commit * 37 % 200)
}

/// The reasons of commits that each change one of `paths`, heaviest first.
fn ranked(failure: &str, paths: &[&str]) -> Vec<(f32, String)> {
    let history = chain(paths.len() as u32 + 1);
    let suspects: Vec<_> =
        history.commits().skip(1).map(|commit| (history.id(commit).clone(), 1.0)).collect();
    let read = &mut reader(|commit| (paths[commit as usize - 1].into(), 10));
    let mut evidence = Evidence::new(failure, "");
    let weights = evidence.weights(&history, &suspects, &[], read).unwrap();
    let reasons = suspects.iter().map(|(commit, _)| evidence.reason(commit).unwrap().0);
    let mut ranked: Vec<_> = weights.into_iter().zip(reasons).collect();
    ranked.sort_by(|one, other| other.0.total_cmp(&one.0));
    ranked
}

#[test]
fn each_language_points_to_its_code_and_then_to_its_test() {
    let named_after = "which the failing test is named after";
    for (failure, code, test, passing) in [
        (failure!("pytest", "a"), "pkg/lexer/__init__.py", "lexer_test.py", "header_test.py"),
        (failure!("unittest", "a"), "lexer.py", "tests/test_lexer.py", "header.py"),
        (failure!("go", "a"), "demo/lexer.go", "demo/lexer_test.go", "demo/header.go"),
        (failure!("jest", "a"), "src/lexer.ts", "j/lexer.test.js", "src/header.ts"),
        (failure!("mocha", "a"), "lexer/index.js", "m/lexer.test.js", "header.js"),
        (failure!("node", "a"), "lexer.js", "n/lexer.test.js", "header.js"),
        (failure!("tap", "a"), "lexer.js", "n/lexer.test.js", "n/header.test.js"),
        (failure!("junit", "a"), "main/Lexer.java", "test/LexerTest.java", "main/Assert.java"),
    ] {
        let ranked = ranked(&failure, &[passing, "docs/lexer.md", test, code]);
        assert_eq!(ranked[0].1, format!("changes {code}, {named_after}"));
        assert_eq!(ranked[1].1, format!("changes {test}, which holds the failing test"));
        assert_eq!(ranked[3].1, "adds 10 lines to docs/lexer.md");
        assert!(ranked[0].0 > 10.0 * ranked[2].0, "{ranked:?}");
    }
}

#[test]
fn the_file_that_raised_the_error_stands_out() {
    for (failure, origin, other) in [
        (failure!("cargo", "a"), "crates/demo/src/lexer.rs", "src/header.rs"),
        (failure!("cargo", "c"), "src/lexer.rs", "src/lib.rs"),
        (failure!("make", "c"), "src/lexer.c", "src/header.c"),
        (failure!("make", "assert"), "lexer.c", "header.c"),
        (failure!("make", "asan"), "lexer.c", "libc-start.c"),
        (failure!("go", "p"), "lexer.go", "panic.go"),
        (failure!("unittest", "c"), "lexer.py", "loader.py"),
        (r"C:\work\src\lexer.cpp:7: error: no type".into(), "src/lexer.cpp", "old/lexer.c"),
    ] {
        let ranked = ranked(&failure, &[other, origin]);
        assert_eq!(ranked[0].1, format!("changes {origin}, which the failure names"));
        assert!(ranked[0].0 > 5.0 * ranked[1].0, "{ranked:?}");
    }
}

#[test]
fn words_count_where_no_file_is_named() {
    let paths = ["src/net.c", "src/gzip.c", "src/header_parser.c"];
    let ranked = ranked("FAIL parse_header\nbad gzip stream", &paths);
    assert_eq!(ranked[0].1, "changes src/header_parser.c, whose name is like the failing test's");
    assert_eq!(ranked[1].1, "changes src/gzip.c, whose name is in the failure");
}

#[test]
fn paths_have_roles() {
    for (want, paths) in [
        (Role::Code, "src/latest.rs lib/docs/render.py Contest.java"),
        (Role::Test, "t/t100.sh a/b_test.go CSVParserTest.java src/x/tests.rs a.spec.ts"),
        (Role::Docs, "NEWS README.md docs/conf.xml tool.1"),
        (Role::Other, "CMakeLists.txt Cargo.toml Makefile"),
    ] {
        paths.split(' ').for_each(|path| assert_eq!(role(path), want, "{path}"));
    }
}

#[test]
fn an_old_commit_that_the_failure_names_is_listed_first() {
    let history = chain(100);
    let read = &mut reader(|commit| match commit {
        60 => ("src/lexer.rs".into(), 200),
        _ => ("src/header.rs".into(), 5),
    });
    let mut evidence = Evidence::new(&failure!("cargo", "a"), "");
    let mut search = weighed(&mut evidence, &history, &search(&history), read);
    assert_eq!(likeliest_five(&mut search), [60, 99, 98, 97, 96]);
    assert_eq!(
        evidence.reason(&"99".into()),
        Some(("adds 5 lines to src/header.rs".into(), false))
    );
}

#[test]
fn diffs_are_read_within_the_budget_and_once_and_a_resumed_search_agrees() {
    for (failure, most_named) in
        [(String::new(), NAMED), (failure!("cargo", "a"), NAMED_WITH_CLUES)]
    {
        let history = chain(5000);
        let (mut search, mut evidence) = (search(&history), Evidence::new(&failure, ""));
        let mut asked = HashSet::new();
        let read = &mut |names: &[CommitId], detail| {
            assert!(names.len() <= if detail == Detail::Names { most_named } else { READ });
            assert!(names.iter().all(|name| asked.insert((name.clone(), detail))));
            reader(varied)(names, detail)
        };
        loop {
            search.progress();
            let mut live = weighed(&mut evidence, &history, &search, read);
            for keeps_diffs in [false, true] {
                let mut anew = Evidence::new(&failure, "");
                anew.preload(evidence.diffs.values().filter(|_| keeps_diffs).cloned());
                let read = &mut |names: &[CommitId], detail| {
                    assert!(!keeps_diffs);
                    reader(varied)(names, detail)
                };
                assert!(weighed(&mut anew, &history, &search, read).shares().eq(live.shares()));
            }
            match live.next_step().unwrap() {
                Step::Query(commit) => search.record(commit, commit < 333).unwrap(),
                Step::Found(finding) => break assert_eq!(finding.bad(), 333),
            }
        }
    }
}

#[test]
fn what_cannot_be_read_is_average_and_is_not_asked_for_again() {
    let history = History::parse("1 0\n2 0\n3 1 2\n", &[], &[]).unwrap();
    let suspects: Vec<_> =
        history.commits().map(|commit| (history.id(commit).clone(), 1.0)).collect();
    let (mut evidence, mut asked) = (Evidence::new("", ""), vec![]);
    for _ in 0..2 {
        let read = &mut |names: &[CommitId], _| {
            asked.push(names.iter().map(CommitId::as_str).collect::<Vec<_>>().join(" "));
            Ok(vec![])
        };
        let weights = evidence.weights(&history, &suspects, &[], read).unwrap();
        assert_eq!(weights, [1.0, 1.0, 1.0, MERGE as f32]);
    }
    assert_eq!(asked, ["1 2"]);
}

/// Weighs a chain of 100 in which each commit has the text that `text` gives it.
fn with_text(
    mut evidence: Evidence,
    missing: &[String],
    text: impl Fn(u32) -> Text,
) -> (Vec<f32>, Evidence) {
    let history = chain(101);
    let suspects = Vec::from_iter((1..=100).rev().map(|commit| (history.id(commit).clone(), 1.0)));
    let read = &mut |names: &[CommitId], detail| {
        let mut diffs = reader(|_| ("src/all.py".into(), 10))(names, detail)?;
        diffs.iter_mut().for_each(|diff| diff.text = text(diff.commit.parse().unwrap()));
        Ok(diffs)
    };
    let mut weights = evidence.weights(&history, &suspects, missing, read).unwrap();
    weights.push(0.0);
    weights.reverse();
    (weights, evidence)
}

#[test]
fn a_rare_word_counts_and_is_named_and_a_common_one_does_not() {
    let evidence =
        Evidence::new("FAILED test_a.py::test_unicode\nValueError: bad checksum", "run(fold_case)");
    let (weights, evidence) = with_text(evidence, &[], |commit| {
        let (name, message) = match commit {
            10 => ("fold_case", ""),
            20 => ("readUnicode", ""),
            30 => ("other", "Verify checksums"),
            _ => ("other", ""),
        };
        Text {
            message: message.into(),
            names: vec!["ValueError".into(), name.into()],
            ..Text::default()
        }
    });
    for (commit, said) in [(10, "`fold_case`"), (20, "`readUnicode`"), (30, "\"checksums\"")] {
        let (reason, stands_out) = evidence.reason(&commit.to_string().into()).unwrap();
        assert!(
            weights[commit] > 3.0 * weights[40] && stands_out && reason.contains(said),
            "{reason}"
        );
    }
    assert!(!evidence.reason(&"40".into()).unwrap().1);
}

#[test]
fn the_commit_that_defines_a_missing_name_is_favoured_and_older_ones_are_not() {
    let name = vec!["chunked".to_owned()];
    let (weights, evidence) = with_text(Evidence::new("", ""), &name, |commit| match commit {
        40 => Text { new: name.clone(), defined: name.clone(), ..Text::default() },
        70 => Text { new: name.clone(), ..Text::default() },
        _ => Text::default(),
    });
    assert!(
        weights[40] > 2.0 * weights[70]
            && weights[70] > weights[50]
            && weights[50] > 10.0 * weights[30]
    );
    assert!(evidence.reason(&"40".into()).unwrap().0.starts_with("adds `chunked`"));
}

#[test]
fn a_missing_package_is_added_by_the_file_that_stands_for_its_folder() {
    let adds = |path: &str| {
        let diff = Diff::new("1".into(), Detail::Names, vec![(path.into(), 1)]);
        super::new_names::adds(&diff, &"shop".to_owned()).is_some()
    };
    assert!(adds("shop.py") && adds("src/shop/__init__.py") && adds("src/shop/mod.rs"));
    assert!(!adds("shop/cart.py"));
}
