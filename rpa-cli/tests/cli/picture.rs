use crate::sandbox::{Sandbox, TEST, snapshot};

#[test]
fn the_papers_example() {
    let sandbox = crate::files::paper();
    sandbox.rpa("graph.txt answers.txt --report search.svg").exits(0);
    snapshot("picture", sandbox.read("search.svg"));
}

#[test]
fn a_long_history_stays_small() {
    let sandbox = Sandbox::new();
    sandbox
        .write("graph.txt", (1..100_000).map(|n| format!("c{} c{n}\n", n - 1)).collect::<String>());
    sandbox.write(
        "answers.txt",
        (0..100_000).map(|n| format!("c{n} {}\n", n < 41_000)).collect::<String>(),
    );
    let tests = sandbox.rpa("graph.txt answers.txt --json --report search.svg").exits(0).tests();
    let picture = sandbox.read("search.svg");
    assert_eq!(picture.matches(">test ").count(), tests);
    let collapsed = picture
        .split("⋮ ")
        .skip(1)
        .map(|rest| rest.split(' ').next().unwrap().parse::<usize>().unwrap());
    assert_eq!(collapsed.sum::<usize>() + tests + 1, 100_000);
}

#[test]
fn subjects_stay_text() {
    let sandbox = crate::fixture::chain_with(5, &[]);
    sandbox.sh(r#"touch bug; git add bug; git commit -qm "$(printf '<script>&\033]0;title\007')""#);
    let ran = sandbox.run("--report ../search.svg", TEST).exits(0).says(r"<script>&\u{1b}]0;title");
    let picture = sandbox.read("../search.svg");
    assert!(picture.contains("&lt;script&gt;&amp;") && !picture.contains("<script"));
    assert!(![ran.stdout, ran.stderr, picture].concat().contains(['\u{1b}', '\u{7}']));
}
