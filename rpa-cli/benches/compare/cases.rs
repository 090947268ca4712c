//! Real cases, from a corpus folder or from the `Fixes:` trailers of a git clone.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rpa_core::Graph;

use crate::common::{History, git, git_command, oldest_first, parse_edges, read};

/// Taken evenly from a clone that has more.
const MOST_FIXES: usize = 300;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Set {
    Regressions,
    Ranged,
    Ci,
    CiTips,
}

impl Set {
    pub fn name(self) -> &'static str {
        ["regressions", "ranged", "ci", "ci-tips"][self as usize]
    }
}

pub struct Project {
    pub name: String,
    pub history: History,
    pub cases: Vec<Case>,
}

pub struct Case {
    pub set: Set,
    pub tips: Vec<u32>,
    pub good: Option<u32>,
    /// By commit.
    pub is_bad: Rc<[bool]>,
    pub culprit: Option<u32>,
}

pub fn load(source: &Path) -> Box<dyn Iterator<Item = Project>> {
    if source.join(".git").exists() || source.join("objects").exists() {
        return Box::new([from_clone(source)].into_iter());
    }
    let folders = |name: &str| -> BTreeSet<PathBuf> {
        let entries = std::fs::read_dir(source.join(name)).into_iter().flatten().flatten();
        entries.map(|entry| entry.path()).filter(|path| path.is_dir()).collect()
    };
    Box::new(
        folders("regressions")
            .into_iter()
            .map(from_cases)
            .chain(folders("ci").into_iter().map(from_verdicts)),
    )
}

fn project(folder: &Path, history: History) -> Project {
    Project {
        name: folder.file_name().unwrap_or_default().display().to_string(),
        history,
        cases: vec![],
    }
}

impl Project {
    fn id(&self, name: &str) -> u32 {
        self.history.id(name).unwrap_or_else(|| panic!("{}: no commit {name}", self.name))
    }

    /// The length of a shortest path to `tip` from each ancestor reached through commits that are `open`.
    pub fn distances(&self, tip: u32, open: impl Fn(u32) -> bool) -> HashMap<u32, usize> {
        let (mut distances, mut queue) = (HashMap::from([(tip, 0)]), VecDeque::from([(tip, 0)]));
        while let Some((commit, distance)) = queue.pop_front() {
            for parent in self.history.parents(commit).filter(|&parent| open(parent)) {
                distances.entry(parent).or_insert_with(|| {
                    queue.push_back((parent, distance + 1));
                    distance + 1
                });
            }
        }
        distances
    }

    /// The culprit and its descendants are bad.
    fn spread(&self, order: &[u32], culprit: u32) -> Rc<[bool]> {
        let mut is_bad = vec![false; order.len()];
        for &commit in order {
            is_bad[commit as usize] = commit == culprit
                || self.history.parents(commit).any(|parent| is_bad[parent as usize]);
        }
        is_bad.into()
    }

    fn add_regression(&mut self, is_bad: Rc<[bool]>, culprit: u32, tip: u32, release: Option<u32>) {
        let case = |set, good| Case {
            set,
            tips: vec![tip],
            good,
            is_bad: is_bad.clone(),
            culprit: Some(culprit),
        };
        self.cases.push(case(Set::Regressions, None));
        self.cases.extend(
            release
                .filter(|&release| !is_bad[release as usize])
                .map(|good| case(Set::Ranged, Some(good))),
        );
    }
}

fn from_cases(folder: PathBuf) -> Project {
    let mut project = project(&folder, parse_edges(&read(&folder.join("graph.txt"))));
    let order = oldest_first(&project.history);
    for line in read(&folder.join("cases.tsv")).lines().skip(1) {
        let [culprit, tip, good] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let culprit = project.id(culprit);
        project.add_regression(
            project.spread(&order, culprit),
            culprit,
            project.id(tip),
            project.history.id(good),
        );
    }
    project
}

fn from_verdicts(folder: PathBuf) -> Project {
    let mut project = project(&folder, parse_edges(&read(&folder.join("graph.txt"))));
    let commits = 0..project.history.commit_count();
    let mut is_bad = vec![false; commits.len()];
    for name in
        read(&folder.join("answers.txt")).lines().filter_map(|line| line.strip_suffix(" bad"))
    {
        is_bad[project.id(name) as usize] = true;
    }
    let parents: BTreeSet<u32> =
        commits.clone().flat_map(|commit| project.history.parents(commit)).collect();
    let tips: Vec<u32> =
        commits.filter(|commit| is_bad[*commit as usize] && !parents.contains(commit)).collect();
    let is_bad: Rc<[bool]> = is_bad.into();
    let case = |set, tips| Case { set, tips, good: None, is_bad: is_bad.clone(), culprit: None };
    project.cases = tips.iter().map(|&tip| case(Set::Ci, vec![tip])).collect();
    project.cases.extend((!tips.is_empty()).then(|| case(Set::CiTips, tips)));
    project
}

fn from_clone(folder: &Path) -> Project {
    let mut history = History::new();
    for line in git(folder, &["rev-list", "--parents", "--date-order", "--reverse", "HEAD"]).lines()
    {
        let ids: Vec<u32> =
            line.split(' ').map(|name| history.insert(name.into()).unwrap()).collect();
        ids[1..].iter().for_each(|&parent| history.add_edge(parent, ids[0]).unwrap());
    }
    let mut project = project(folder, history);
    let order = oldest_first(&project.history);
    let ask = |args: &[&str]| {
        let output = git_command(folder)
            .args(args)
            .output()
            .ok()
            .filter(|output| output.status.success())?;
        Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
    };
    let commit_named =
        |name: &str| ask(&["rev-parse", "--verify", "--quiet", &format!("{name}^{{commit}}")]);

    let log =
        git(folder, &["log", "-z", "--no-merges", "-i", "--grep=^ *Fixes: ", "--format=%P%n%B"]);
    let fixes: Vec<(&str, &str)> = log.split('\0').filter_map(sole_blame).collect();
    for &(tip, blamed) in fixes.iter().step_by(fixes.len().div_ceil(MOST_FIXES).max(1)) {
        let find = |name: Option<String>| project.history.id(&name?);
        let (Some(culprit), Some(tip_id)) = (find(commit_named(blamed)), project.history.id(tip))
        else {
            continue;
        };
        let is_bad = project.spread(&order, culprit);
        if is_bad[tip_id as usize] {
            let release = find(
                ask(&["describe", "--tags", "--abbrev=0", tip]).and_then(|tag| commit_named(&tag)),
            );
            project.add_regression(is_bad, culprit, tip_id, release);
        }
    }
    project
}

/// A fix's parent, and the commit that its message blames, if it blames just one.
fn sole_blame(entry: &str) -> Option<(&str, &str)> {
    let (parent, message) = entry.split_once('\n')?;
    let trailers = message
        .lines()
        .filter_map(|line| line.trim().split_once(':'))
        .filter(|(key, _)| key.eq_ignore_ascii_case("fixes"));
    let words =
        trailers.filter_map(|(_, value)| value.split_whitespace().find(|&word| word != "commit"));
    let blamed: BTreeSet<&str> = words
        .filter(|word| word.len() >= 7 && word.bytes().all(|byte| byte.is_ascii_hexdigit()))
        .collect();
    blamed.first().filter(|_| blamed.len() == 1).map(|&blamed| (parent, blamed))
}
