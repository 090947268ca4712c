//! What the benchmarks share: their arguments, and git repositories of a given shape.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use rpa_core::{Graph, NamedGraph};

pub type History = NamedGraph<String>;

/// Without the flag that `cargo bench` adds.
pub fn arguments() -> Vec<String> {
    std::env::args().skip(1).filter(|argument| argument != "--bench").collect()
}

/// cargo runs a benchmark in its package, so a relative path starts at the shell's folder.
pub fn user_path(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("PWD").unwrap_or_default()).join(path)
}

pub fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

pub fn git_command(folder: &Path) -> Command {
    let mut command = Command::new("git");
    command.current_dir(folder).env("LC_ALL", "C").env("GIT_CONFIG_GLOBAL", "/dev/null");
    command
}

pub fn git(folder: &Path, args: &[&str]) -> String {
    let output = git_command(folder).args(args).output().expect("git runs");
    assert!(output.status.success(), "git {args:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into()
}

pub fn parse_edges(text: &str) -> History {
    let mut history = History::new();
    for (parent, child) in text.lines().filter_map(|line| line.split_once(' ')) {
        let [parent, child] = [parent, child].map(|name| history.insert(name.into()).unwrap());
        history.add_edge(parent, child).unwrap();
    }
    history
}

/// Every commit after its parents, and otherwise by id.
pub fn oldest_first(history: &History) -> Vec<u32> {
    let mut is_placed = vec![false; history.commit_count() as usize];
    let (mut order, mut stack) = (vec![], Vec::from_iter((0..history.commit_count()).rev()));
    while let Some(&commit) = stack.last() {
        match history.parents(commit).find(|&parent| !is_placed[parent as usize]) {
            Some(parent) => stack.push(parent),
            None if std::mem::replace(&mut is_placed[commit as usize], true) => drop(stack.pop()),
            None => order.push(commit),
        }
    }
    order
}

/// Makes a git repository of this shape in `folder`, and returns each commit's id there. Its one
/// file, `number`, holds the commit's number.
pub fn build_repository(history: &History, folder: &Path) -> Vec<String> {
    build_repository_with(history, folder, |commit| commit.to_string())
}

/// The same, with the text that `content` gives for each commit.
pub fn build_repository_with(
    history: &History,
    folder: &Path,
    content: impl Fn(u32) -> String,
) -> Vec<String> {
    git(folder, &["init", "--quiet", "--initial-branch=main"]);
    let mut import = git_command(folder)
        .args(["fast-import", "--quiet", "--export-marks=.git/marks"])
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stream = BufWriter::new(import.stdin.take().unwrap());
    for (commit, time) in oldest_first(history).into_iter().zip(1_000_000_000..) {
        let link = |(index, parent)| {
            format!("{} :{}\n", if index == 0 { "from" } else { "merge" }, parent + 1)
        };
        let links: String = history.parents(commit).enumerate().map(link).collect();
        let head = format!(
            "commit refs/heads/main\nmark :{}\ncommitter <> {time} +0000\ndata 0",
            commit + 1
        );
        writeln!(
            stream,
            "reset refs/heads/main\n{head}\n{links}M 644 inline number\ndata <<END\n{}\nEND",
            content(commit)
        )
        .unwrap();
    }
    drop(stream);
    assert!(import.wait().unwrap().success());
    let mut ids = vec![String::new(); history.commit_count() as usize];
    for (mark, id) in
        read(&folder.join(".git/marks")).lines().filter_map(|line| line[1..].split_once(' '))
    {
        ids[mark.parse::<usize>().unwrap() - 1] = id.into();
    }
    ids
}
