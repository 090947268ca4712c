//! A whole run on one real history, and the time to choose a first test there beside git's.

use std::path::Path;

use rpa_core::Graph;

use crate::common::{build_repository, oldest_first, parse_edges, read};
use crate::{RPA, measure_files, median, timed};

pub fn run(folder: &Path, graph: &Path) {
    let edges = read(graph);
    let history = parse_edges(&edges);
    let order = oldest_first(&history);
    let (root, culprit, tip) = (order[0], order[order.len() / 2], order[order.len() - 1]);
    let mut is_bad = vec![false; order.len()];
    let mut answers = String::new();
    for &commit in &order {
        is_bad[commit as usize] =
            commit == culprit || history.parents(commit).any(|parent| is_bad[parent as usize]);
        answers += &format!("{} {}\n", history.name(commit).unwrap(), !is_bad[commit as usize]);
    }
    for (name, text) in
        [("graph.txt", edges), ("answers.txt", answers), ("none.txt", String::new())]
    {
        std::fs::write(folder.join(name), text).unwrap();
    }
    let [root_name, tip_name] = [root, tip].map(|commit| history.name(commit).unwrap().as_str());
    measure_files(folder, &format!("{} commits", order.len()), 11, &["--bad", tip_name]);

    let ids = build_repository(&history, folder);
    let [root, tip] = [root, tip].map(|commit| ids[commit as usize].as_str());
    let git =
        median(3, |_| timed(folder, "git", &["bisect", "start", "--no-checkout", tip, root]).0);
    println!("| git bisect start | {git:.3} s | |");
    let commands: [(&str, &str, &[&str]); 3] = [
        (
            "rpa-cli on files",
            RPA,
            &["graph.txt", "none.txt", "--bad", tip_name, "--good", root_name],
        ),
        ("rpa-cli start", RPA, &["start", "--no-checkout", tip, root]),
        ("git rev-list alone", "git", &["rev-list", "--parents", "--date-order", "--reverse", tip]),
    ];
    for (title, program, args) in commands {
        let seconds = median(11, |_| timed(folder, program, args).0);
        println!("| {title} | {seconds:.3} s | {:.0} times less |", git / seconds);
    }
    crate::common::git(folder, &["commit-graph", "write", "--reachable"]);
    let git =
        median(3, |_| timed(folder, "git", &["bisect", "start", "--no-checkout", tip, root]).0);
    let seconds = median(11, |_| timed(folder, RPA, commands[1].2).0);
    println!("| git bisect start, with a commit-graph file | {git:.3} s | |");
    println!(
        "| rpa-cli start, with a commit-graph file | {seconds:.3} s | {:.0} times less |",
        git / seconds
    );
}
