//! The strict comparison, mostly on runners that no pattern here knows.

use rpa_core::engine::Failure;

use super::{Classifier, Output, Rule};
use crate::model::entry::Exit;
use crate::model::id::CommitId;

#[derive(Debug, PartialEq)]
enum Seen {
    Same,
    OtherValues,
    NotTheTips,
    CouldNotRun,
}

/// How the last of `runs` compares with the first, which is the tip's. Each has its commit's name,
/// and one called `pass` has passed.
fn classify(runs: &[(&str, &str)]) -> (Failure, Failure) {
    let (logs, exit) = (tempfile::tempdir().unwrap(), Exit::Status(1));
    let named: Vec<(String, CommitId)> =
        runs.iter().enumerate().map(|(number, run)| (number.to_string(), run.0.into())).collect();
    let outputs = named.iter().zip(runs).map(|((log, commit), (name, text))| {
        std::fs::write(logs.path().join(log), text).unwrap();
        let (has_failed, is_of_tip) = (*name != "pass", *name == "tip");
        Output { log, commit, has_failed, is_of_tip, exit: Some(&exit), if_lost: &[] }
    });
    let mut classifier = Classifier::new(Rule::LikeTheTip, logs.path().into());
    classifier.update(&outputs.collect::<Vec<_>>(), false);
    (classifier.failure("0"), classifier.failure(&named[runs.len() - 1].0))
}

fn last_of(runs: &[(&str, &str)]) -> Seen {
    let (tip, last) = classify(runs);
    let (tip, its) = (tip.symptoms[0], last.symptoms[0]);
    match (tip.test, tip.family, tip.message) == (its.test, its.family, its.message) {
        true if tip.details == its.details => Seen::Same,
        true => Seen::OtherValues,
        false if last.could_not_run => Seen::CouldNotRun,
        false => Seen::NotTheTips,
    }
}

fn compared(tip: &str, other: &str) -> Seen {
    last_of(&[("tip", tip), ("other", other)])
}

/// Each has NAME for the test, GOT for a value, and N for what varies from run to run.
const RUNNERS: [&str; 16] = [
    "PHPUnit 10.5\n..F  3 / 3 (100%)\nTime: 00:00.0N, Memory: 8.00 MB\nThere was 1 failure:\n\n1) Shop\\CartTest::NAME\nFailed asserting that GOT matches expected 119.\n\n/app/tests/CartTest.php:N\n\nFAILURES!\nTests: N, Assertions: N, Failures: 1.",
    "  1) test NAME (CartTest)\n     test/cart_test.exs:N\n     Assertion with == failed\n     code:  assert total == 119\n     left:  GOT\n     right: 119\n\nFinished in 0.0N seconds\nN tests, 1 failure\nRandomized with seed N",
    "-------------\nNAME\n-------------\n/src/cart.cpp:N\n.............\n\n/src/cart.cpp:N: FAILED:\n  REQUIRE( total == 119 )\nwith expansion:\n  GOT == 119\n\n=============\ntest cases: N | 1 failed",
    "Test Case '-[CartTests NAME]' started.\n/src/CartTests.swift:N: error: -[CartTests NAME] : XCTAssertEqual failed: (\"GOT\") is not equal to (\"119\")\nTest Case '-[CartTests NAME]' failed (0.0N seconds).\nExecuted N tests, with 1 failure",
    "NAME: Test Failed at /src/runtests.jl:N\n  Expression: total == 119\n   Evaluated: GOT == 119\nERROR: LoadError: Some tests did not pass: N passed, 1 failed.",
    "Failure:\nCartTest#NAME [test/cart_test.rb:N]:\nExpected: 119\n  Actual: GOT\n\nN runs, N assertions, 1 failures, 0 errors",
    "── Failure (test-cart.R:N:3): NAME ──\n`total` (`actual`) not equal to 119 (`expected`).\n  `actual`: GOT\n`expected`: 119\n[ FAIL 1 | WARN 0 | SKIP 0 | PASS N ]",
    "[info] CartSpec:\n[info] - should NAME *** FAILED ***\n[info]   GOT did not equal 119 (CartSpec.scala:N)\n[info] Run completed in N milliseconds.",
    "t/NAME.t .. 1/3\n#   Failed test at t/NAME.t line N.\n#          got: 'GOT'\n#     expected: '119'\nt/NAME.t (Wstat: 256 Tests: N Failed: 1)\nResult: FAIL",
    " FAIL  src/NAME/index.test.ts > works\nAssertionError: expected GOT to be 119\n\n Test Files  1 failed | N passed",
    "FAIL: LLVM :: CodeGen/NAME/basic.ll (2 of 2)\nerror: width GOT is not 119\nTesting Time: 0.0Ns",
    "> [FAIL]   cart   1   NAME.\n\nASSERT total\n   Expected: `119'\n   Received: `GOT'",
    "not ok 2     - NAME       N ms\n# expected 119, got GOT",
    r#"{"level":"error","msg":"NAME broke","total":GOT,"pid":N}"#,
    "error: 'cart.test.NAME' failed: expected 119, found GOT",
    "FAILED tests/NAME.py::test_total - assert GOT == 119\n1 failed, N passed in 0.Ns",
];

fn output(runner: &str, name: &str, got: u32, noise: u32) -> String {
    let text = runner.replace("NAME", name).replace("GOT", &got.to_string());
    regex::Regex::new(r"(\b|0)N(s?)\b")
        .unwrap()
        .replace_all(&text, format!("${{1}}{noise}${{2}}"))
        .into()
}

#[test]
fn the_name_the_values_and_the_noise_are_told_apart_under_any_runner() {
    let mut mistakes = vec![];
    for runner in RUNNERS {
        let tip = output(runner, "addsTheTax", 100, 12);
        let seen = |name, got| compared(&tip, &output(runner, name, got, 47));
        let all = [seen("addsTheTax", 100), seen("addsTheTax", 90), seen("keepsTheOrder", 100)];
        if all != [Seen::Same, Seen::OtherValues, Seen::NotTheTips] {
            mistakes.push((runner, all));
        }
    }
    assert!(mistakes.is_empty(), "{mistakes:#?}");
}

#[test]
fn a_test_may_be_named_in_quotes_or_by_its_module_alone() {
    for runner in [
        "#   Failed test 'NAME'\n#   at t/cart.t line N.\n#          got: 'GOT'\n#     expected: '119'",
        "   FAIL  \"NAME\"\n    Expected values to be strictly equal:\n        ++119\n        --GOT",
        "FAIL: test_tax (NAME.Tests.test_tax)\nAssertionError: GOT != 119",
        "--- FAIL: TestTax (0.0Ns)\n    x_test.go:N: total = GOT, want 119\nFAIL\tshop/NAME\t0.0Ns",
        "==== NAME FAILED\n==== Contents of test case:\na\n---- Result was:\nGOT",
        "not ok 1 NAME\n# (in test file cart.bats, line N)\n#   `[ $n = 119 ]' failed\n# total GOT",
    ] {
        let tip = output(runner, "tax_of_cart", 100, 12);
        let seen = |name, got| compared(&tip, &output(runner, name, got, 47));
        let all = [seen("tax_of_cart", 100), seen("tax_of_cart", 90), seen("tax_of_order", 100)];
        assert_eq!(all, [Seen::Same, Seen::OtherValues, Seen::NotTheTips], "{runner}");
    }
}

#[test]
fn the_heading_above_a_failure_may_be_all_that_sets_it_apart() {
    let list =
        |tax, order| format!("# adds tax\n{tax} 1 is equal\n# keeps order\n{order} 2 is equal");
    let (tip, pass) = (list("not ok", "ok"), list("ok", "ok"));
    let seen = |other: &str| last_of(&[("tip", &tip), ("pass", &pass), ("other", other)]);
    assert_eq!(seen(&list("not ok", "ok")), Seen::Same);
    assert_eq!(seen(&list("ok", "not ok")), Seen::OtherValues);
}

#[test]
fn an_error_in_place_of_a_value_is_another_failure() {
    let failed = |how| format!("Failed example:\n    total()\n{how}\n1 items had failures:");
    let raised = failed("Exception raised:\n    RuntimeError: the queue is empty");
    assert_eq!(compared(&failed("Expected:\n    119\nGot:\n    100"), &raised), Seen::NotTheTips);
}

#[test]
fn a_run_that_lacks_what_all_others_print_never_reached_the_tests() {
    let (tip, pass) = ("checking the cart\nerror: the sum is low", "checking the cart");
    let seen = |other: &str| last_of(&[("tip", tip), ("pass", pass), ("other", other)]);
    assert_eq!(seen("Error: Unbound module Tax"), Seen::CouldNotRun);
    assert_eq!(seen("checking the cart\nError: the queue is stuck"), Seen::NotTheTips);
}

#[test]
fn a_mark_alone_may_say_which_test_failed() {
    let list = |tax, order| format!("  [{tax}] adds the tax\n  [{order}] keeps the order\n");
    let (tip, pass) = (list('-', '+'), list('+', '+'));
    let seen = |other: &str| last_of(&[("tip", &tip), ("pass", &pass), ("other", other)]);
    assert_eq!(seen(&list('-', '+')), Seen::Same);
    assert_eq!(seen(&list('+', '-')), Seen::NotTheTips);
}

#[test]
fn a_bare_error_is_told_apart_by_where_it_was_raised() {
    let thrown = |place: &str| format!("java.lang.NullPointerException\n\tat shop.Cart.{place}");
    let tip = thrown("tax(Cart.java:12)");
    assert_eq!(compared(&tip, &thrown("tax(Cart.java:47)")), Seen::Same);
    assert_eq!(compared(&tip, &thrown("order(Cart.java:12)")), Seen::OtherValues);
}

#[test]
fn values_of_another_kind_are_another_failure() {
    let failed =
        |value| format!("FAILED t.py::test_label - AssertionError: assert {value} == 'ab'");
    assert_eq!(compared(&failed("'a'"), &failed("'abab'")), Seen::OtherValues);
    assert_eq!(compared(&failed("'a'"), &failed("''")), Seen::NotTheTips);
    assert_eq!(compared(&failed("'a'"), &failed("None")), Seen::NotTheTips);
}

#[test]
fn what_could_not_be_loaded_or_compiled_is_never_the_failure_of_a_test_that_ran() {
    let tip = "FAILED t.py::test_total - AttributeError: 'Cart' object has no attribute 'tax'";
    for unrun in [
        "___ ERROR collecting t.py ___\nE   AttributeError: module 'shop' has no attribute 'Cart'\nERROR: found no collectors for t.py::test_total",
        "An error occurred while loading ./spec/cart_spec.rb.\nLoadError:\n  cannot load such file -- shop",
        "Cart.cs(12,9): error CS0246: The type or namespace name 'Tax' could not be found",
        "./cart.go:7:2: undefined: Tax\nFAIL\tshop [build failed]",
        "** (CompileError) lib/cart.ex:4: undefined function tax/1",
        "Error: Cannot find module './tax'",
    ] {
        assert_eq!(compared(tip, unrun), Seen::CouldNotRun, "{unrun}");
    }
}

#[test]
fn a_name_that_does_not_exist_yet_is_noticed() {
    let lacks_name =
        |other| classify(&[("tip", "error: the sum is low"), ("other", other)]).1.lacks_name;
    assert!(lacks_name("AttributeError: module 'shop' has no attribute 'tax'"));
    assert!(lacks_name("shop: unrecognized option '--tax'"));
    assert!(!lacks_name("AttributeError: 'NoneType' object has no attribute 'tax'"));
}

#[test]
fn a_second_run_of_the_tip_shows_what_varies() {
    let failed =
        |worker: &str| format!("worker {worker} gave up waiting\nerror: the queue is stuck");
    let (tip, again, other) = (failed("brave-otter"), failed("calm-heron"), failed("shy-lynx"));
    assert_eq!(compared(&tip, &other), Seen::NotTheTips);
    assert_eq!(last_of(&[("tip", &tip), ("tip", &again), ("other", &other)]), Seen::Same);
}

#[test]
fn what_differs_on_every_commit_is_noise() {
    let outputs = ["alpha", "beta", "gamma", "delta"]
        .map(|name| format!("edition {name} here\nerror: the queue is stuck"));
    let runs: Vec<_> =
        ["tip", "a", "b", "c"].into_iter().zip(outputs.iter().map(String::as_str)).collect();
    assert_eq!(last_of(&runs[..3]), Seen::NotTheTips);
    assert_eq!(last_of(&runs), Seen::Same);
}

#[test]
fn one_noisy_line_does_not_hide_the_values_in_another() {
    let failed =
        |name: &str, key: &str| format!("error: '{name}' is stuck\nfatal: no lock '{key}'");
    let outputs = [("tax", "a"), ("order", "b"), ("order", "c"), ("order", "d"), ("tax", "e")]
        .map(|(name, key)| failed(name, key));
    let runs: Vec<_> =
        ["tip", "a", "b", "c", "d"].into_iter().zip(outputs.iter().map(String::as_str)).collect();
    assert_eq!(last_of(&runs[..4]), Seen::OtherValues);
    assert_eq!(last_of(&runs), Seen::Same);
}

#[test]
fn progress_and_quoted_source_are_not_the_failure() {
    let tip = "building the index\nlinking the tool\nerror: the queue is stuck";
    assert_eq!(compared(tip, "error: the queue is stuck"), Seen::Same);
    let failed = |source| {
        format!(
            "____ test_sum ____\n\n    def total():\n        {source}\n>       return 1 / n\nE       ZeroDivisionError: division by zero"
        )
    };
    assert_eq!(
        compared(&failed("# Missing rows are wrong."), &failed("check(expected)")),
        Seen::Same
    );
}

#[test]
fn a_silent_failure_is_not_one_that_has_a_message() {
    assert_eq!(compared("", ""), Seen::Same);
    assert_eq!(compared("", "error: no space left on device"), Seen::NotTheTips);
    assert_eq!(compared("the sum is too low", ""), Seen::NotTheTips);
    assert_eq!(
        last_of(&[("tip", "starting up"), ("pass", "starting up"), ("other", "")]),
        Seen::Same
    );
}
