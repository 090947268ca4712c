use std::io::{Read, repeat};

use regex::bytes::Regex;

use super::stream::BLOCK;
use super::{Digest, differs, matches};

/// Real output, trimmed. Under `@@ none` all passes; `a` and `b` are two tests failing, `a2` has
/// other values, `a3` other options and `ab` both; under `c` the code does not compile or load.
const RUNNERS: [&str; 8] = [CARGO, PYTEST, UNITTEST, GO, JEST, MOCHA, NODE, TAP];
const CARGO: &str = include_str!("samples/cargo.txt");
const PYTEST: &str = include_str!("samples/pytest.txt");
const UNITTEST: &str = include_str!("samples/unittest.txt");
const GO: &str = include_str!("samples/go.txt");
const JEST: &str = include_str!("samples/jest.txt");
const MOCHA: &str = include_str!("samples/mocha.txt");
const NODE: &str = include_str!("samples/node.txt");
const TAP: &str = include_str!("samples/tap.txt");
const JUNIT: &str = include_str!("samples/junit.txt");
/// Builds and runs that each fail in their own way, but for `bc`, which is `b` and `c`.
const MAKE: &str = include_str!("samples/make.txt");

fn sample<'a>(runner: &'a str, name: &str) -> Option<&'a str> {
    runner.split_once(&format!("@@ {name}\n"))?.1.split("@@ ").next()
}

fn digest(output: impl AsRef<[u8]>) -> Digest {
    Digest::read(output.as_ref()).unwrap()
}

#[track_caller]
fn check(want: bool, one: &str, other: &str, passing: &[&str]) {
    let passing: Vec<_> = passing.iter().map(digest).collect();
    for (tip, other) in [(one, other), (other, one)] {
        assert_eq!(differs(&digest(tip), &digest(other), &passing), want, "{tip}\n---\n{other}");
    }
}

fn from_ci(output: &str) -> String {
    let log =
        format!("Error: cache not found\n{output}##[error]Process completed with exit code 1.");
    let log = log.replace("/project", "/home/runner/work/demo").replace(":3", ":118");
    let stamp = |(n, line)| format!("2031-05-06T07:08:{:02}.1234567Z {line}\r\n", n % 60);
    log.lines().enumerate().map(stamp).collect()
}

#[test]
fn runners_fail_alike_only_where_the_same_test_does() {
    for runner in RUNNERS.into_iter().chain([JUNIT]) {
        let tip = sample(runner, "a").unwrap();
        let none = Vec::from_iter(sample(runner, "none"));
        let cases = [("a", false), ("a2", false), ("a3", false), ("ab", false)];
        for (name, want) in cases.into_iter().chain([("b", true), ("c", true)]) {
            let Some(other) = sample(runner, name) else { continue };
            check(want, tip, other, &[]);
            check(want, tip, other, &none);
            check(want, &from_ci(tip), other, &[]);
        }
    }
}

#[test]
fn one_test_is_known_under_another_runner() {
    check(false, sample(PYTEST, "a").unwrap(), sample(UNITTEST, "a2").unwrap(), &[]);
    check(false, sample(NODE, "a").unwrap(), sample(TAP, "a").unwrap(), &[]);
}

#[test]
fn builds_and_crashes_under_make_are_told_apart() {
    let names = ["assert", "b", "c", "asan", "segv", "link"];
    for one in names {
        for other in names {
            check(
                one != other,
                &from_ci(sample(MAKE, one).unwrap()),
                sample(MAKE, other).unwrap(),
                &[],
            );
        }
    }
    check(false, sample(MAKE, "b").unwrap(), sample(MAKE, "bc").unwrap(), &[]);
}

#[test]
fn one_test_may_fail_for_another_cause() {
    check(true, sample(GO, "a").unwrap(), sample(GO, "p").unwrap(), &[]);
    let failed = |why| format!("FAILED t.py::test_expected_zip - {why}");
    let tip = failed("assert 'ab' == 'cd'");
    check(true, &tip, &failed("AttributeError: module 'tool' has no attribute 'zip'"), &[]);
    check(false, &tip, &failed("AssertionError: lists are not equal"), &[]);
}

#[test]
fn one_test_may_fail_in_another_case() {
    let pytest = |id: &str| {
        format!("____ test_golden[{id}] ____\nFAILED t.py::test_golden[{id}] - assert 1")
    };
    let go =
        |id: &str| format!("--- FAIL: TestGolden (0.00s)\n    --- FAIL: TestGolden/{id} (0.00s)");
    for failed in [&pytest as &dyn Fn(&str) -> String, &go] {
        check(true, &failed("tables"), &failed("dates"), &[]);
        check(false, &failed("tables"), &format!("{}\n{}", failed("dates"), failed("tables")), &[]);
        check(false, &failed("port8123"), &failed("port9001"), &[]);
    }
    check(false, &pytest("tables"), "FAILED t.py::test_golden - assert 1", &[]);
}

#[test]
fn an_assertion_is_known_by_its_expression() {
    let failed =
        |place: &str, what: &str| format!("t: {place}: main: Assertion `{what}' failed.\nAborted");
    let tip = failed("t.c:5", "parse(text) == 1");
    check(true, &tip, &failed("t.c:9", "width(text) < 2"), &[]);
    check(false, &tip, &failed("src/u.c:71", "parse(text) == 1"), &[]);
    let ctest =
        |output: &str| format!("{output}\nThe following tests FAILED:\n\t  3 - lexer (Failed)");
    check(true, &ctest(&tip), &ctest("Segmentation fault"), &[]);
    check(true, &ctest(""), &ctest("").replace("3 - lexer", "4 - parser"), &[]);
    check(false, &ctest(""), &ctest("").replace("3 - ", "12 - "), &[]);
}

#[test]
fn scripts_that_fail_alike() {
    for (one, other) in [
        ("", "error: no such file"),
        ("building 7 in /a/b\nerror: no such file", "building 9 in /c"),
        ("expected apple, got pear", "expected plum, got fig"),
        ("error: 'one two three' is invalid", "error: 'four' is invalid"),
        ("lookup failed for alice", "lookup failed for bob"),
        ("Mon Jan 3 job 9f3ac1e: sum is 41", "Tue Feb 14 job 77b0d2c: sum is 7"),
        ("cannot lock /x/tmp.QwErTy", "\x1b[1;31mcannot\x1b[0m lock /y/tmp.aSdFgH"),
        ("FAILED job-8f3a9c1: disk is full", "FAILED job-77d01e2: disk is full"),
        ("FAIL alpha: bad sum", "FAIL beta: too slow\nFAIL alpha: bad sum"),
        ("FAIL: out/run.AbCd/tables.txt differs", "FAIL: out/run.XyZw/tables.txt differs"),
        ("FAIL: out/run.AbCdEf differs", "FAIL: out/run.XyZwVu differs"),
        ("1a2b3c4 Add a parser", "5d6e7f8 Fix wrong error in the lexer"),
    ] {
        check(false, one, other, &[]);
    }
}

#[test]
fn scripts_that_fail_differently() {
    for (one, other) in [
        ("start\nchecksum differs at byte 9\ndone", "start\ntool: unrecognized option '-z'\ndone"),
        ("FAIL alpha: expected 1, got 2\n1 of 9 tests failed", "FAIL beta: expected 1, got 2"),
        ("FAIL: tests/golden/tables.txt differs", "FAIL: tests/golden/dates.txt differs"),
        (
            "FAILED test_dates.py::test_zone - assert 1",
            "FAILED test_dates.py::test_dates - assert 1",
        ),
        (
            "FAILED tests/a.py::test_zone - assert 1 == 2",
            "FAILED tests/a.py::test_leap - assert 1 == 2",
        ),
        (
            "bad sum\n ELIFECYCLE  Test failed. See above.",
            "no such table\n ELIFECYCLE  Test failed. See above.",
        ),
        (
            "TypeError: bad header\nnpm ERR! code 1\nNode.js v20.1.2",
            "Error: Cannot find module 'x'\nnpm ERR! code 1\nNode.js v20.1.2",
        ),
        (
            "the sum is too low\nnpm ERR! Test failed.  See above for more details.",
            "needs libfoo first\nnpm ERR! Test failed.  See above for more details.",
        ),
        ("alpha ... FAIL\nbeta ... ok", "alpha ... ok\nbeta ... FAIL"),
        ("compiling\nFAIL", "compiling\na.c:3: error: unknown type name 'len_t'"),
        ("setting up\nthe sum is too low\ndone", "setting up\nneeds libfoo first\ndone"),
        ("bad magic number\nERROR: tests failed", "no such table: users\nERROR: tests failed"),
        (
            "thread 'main' panicked at src/main.rs:4:5:\nqueue is empty",
            "thread 'main' panicked at src/main.rs:9:5:\nneeds a config file",
        ),
    ] {
        check(true, one, other, &[]);
    }
}

#[test]
fn what_passing_runs_print_is_noise() {
    let usual = "error: cannot read the config, using defaults\n";
    let (tip, other) = (format!("{usual}wrong sum"), format!("{usual}unknown option"));
    check(false, &tip, &other, &[]);
    check(true, &tip, &other, &[usual]);
    assert_eq!(digest(&tip).key_lines(&[digest(usual)]), ["wrong sum"]);
    check(false, "speed up lexing", "drop old flags", &["add a parser", "tidy some docs"]);
}

#[test]
fn key_lines_name_the_test_and_the_trouble() {
    assert_eq!(
        digest(sample(CARGO, "a3").unwrap()).key_lines(&[]),
        [
            "test lexer::tests::splits_words ... FAILED",
            "assertion `left == right` failed",
            "left: 3",
            "right: 2"
        ]
    );
    for runner in RUNNERS {
        let lines = digest(sample(runner, "a").unwrap()).key_lines(&[]);
        assert!(lines.len() <= 5 && lines[0].to_lowercase().contains("splits"), "{lines:?}");
    }
    assert_eq!(
        digest("one a\ntwo b\nthree c\nfour d").key_lines(&[]),
        ["two b", "three c", "four d"]
    );
}

#[test]
fn the_text_leaves_out_what_passed() {
    for runner in RUNNERS {
        let text = digest(sample(runner, "a").unwrap()).text();
        assert!(text.contains("splits") || text.contains("Splits"), "{text}");
        assert!(!text.contains("header"), "{text}");
    }
    assert!(!digest(sample(MAKE, "c").unwrap()).text().contains("unused"));
}

#[test]
fn a_failure_is_found_anywhere_in_long_output() {
    let filler: String =
        (0..12_000).map(|n| format!("step {n} of the long job is under way\n")).collect();
    let mut seed = 1_u64;
    let mut byte = || {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (seed >> 56) as u8
    };
    let binary: Vec<u8> = (0..3 * BLOCK).map(|_| byte()).collect();
    let failure = b" error: the index is corrupt ".as_slice();
    let (same, other) = (digest(failure), digest("fatal: no such table"));
    for (filler, end) in [(filler.as_bytes(), "\n"), (&binary, "\n"), (&vec![b'.'; 3 * BLOCK], "")]
    {
        for place in 0..3 {
            let mut parts = vec![filler; 2];
            parts.splice(place..place, [failure, end.as_bytes()]);
            let long = digest(parts.concat());
            assert!(long.key_lines(&[]).concat().contains("the index is corrupt"));
            assert!(!differs(&long, &same, &[]) && differs(&long, &other, &[]));
        }
    }
    assert!(!differs(&digest(&binary[..BLOCK]), &digest(&binary[BLOCK..]), &[]));
}

#[test]
fn too_many_failures_prove_nothing() {
    let many: String = (0..30_000).map(|n| format!("test case_{n} ... FAILED\n")).collect();
    let many = digest(many);
    assert!(many.lines.len() <= 2000 && many.text().len() <= super::digest::TEXT_BYTES);
    assert!(!differs(&digest("test case_15000 ... FAILED"), &many, &[]));
}

#[test]
fn a_pattern_matches_lines_without_their_colour() {
    let found = |output: &[u8], pattern| matches(output, &Regex::new(pattern).unwrap()).unwrap();
    assert!(found(b"\xff\n\x1b[31mbad\x1b[0m sum\r\nend", "^bad sum$"));
    assert!(!found(b"bad\nsum", r"bad\ssum"));
    assert!(!found(b"", "^"));
    let pattern = Regex::new("bad sum").unwrap();
    for before in BLOCK - 8..=BLOCK {
        let output = repeat(b'.').take(before as u64).chain(&b"bad sum"[..]).chain(repeat(b'.'));
        assert!(matches(output.take(3 * BLOCK as u64), &pattern).unwrap());
    }
}
