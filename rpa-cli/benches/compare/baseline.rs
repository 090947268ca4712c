//! git bisect: the real program where it is quick enough, and halving elsewhere.

use std::collections::{HashMap, HashSet};

use rpa_core::{Graph, Options, OwnedSearch, Step, Strategy};

use crate::cases::{Case, Project};
use crate::common::{build_repository, git, git_command, read};

/// git's time for a pick grows with the suspects times their merges.
const MOST_GIT_WORK: usize = 2_000_000;
const LEAST_MERGES: usize = 100;

/// How far halving can stand in for git, from the searches where both ran.
#[derive(Default)]
pub struct Calibration {
    pub searches: usize,
    pub real: usize,
    pub real_tests: usize,
    pub halving_tests: usize,
}

pub struct Baseline<'a> {
    project: &'a Project,
    folder: tempfile::TempDir,
    ids: Vec<String>,
    commit_of: HashMap<String, u32>,
}

impl<'a> Baseline<'a> {
    pub fn new(project: &'a Project) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let ids = build_repository(&project.history, folder.path());
        Self { project, folder, commit_of: ids.iter().cloned().zip(0..).collect(), ids }
    }

    /// One bisection for each tip. As in the paper, a cache spares tests that were run before.
    pub fn search(
        &mut self,
        case: &Case,
        calibration: &mut Calibration,
    ) -> (usize, Vec<(u32, u32)>) {
        let (mut tested, mut blamed) = (HashSet::new(), vec![]);
        for &tip in &case.tips {
            let mut run = self.halve(case, tip);
            calibration.searches += 1;
            if self.is_quick(case, tip) {
                calibration.halving_tests += run.0.len();
                run = self.bisect(case, tip);
                calibration.real_tests += run.0.len();
                calibration.real += 1;
            }
            tested.extend(run.0.into_iter().filter(|commit| !case.tips.contains(commit)));
            blamed.push((tip, run.1));
        }
        (tested.len(), blamed)
    }

    fn is_quick(&self, case: &Case, tip: u32) -> bool {
        let cleared =
            case.good.map(|good| self.project.distances(good, |_| true)).unwrap_or_default();
        let suspects = self.project.distances(tip, |commit| !cleared.contains_key(&commit));
        let merges = suspects
            .keys()
            .filter(|&&commit| self.project.history.parents(commit).count() > 1)
            .count();
        suspects.len() * merges.max(LEAST_MERGES) <= MOST_GIT_WORK
    }

    /// Even weights, stopped where git stops: at one suspect, with its parents unchecked.
    fn halve(&self, case: &Case, tip: u32) -> (Vec<u32>, u32) {
        let mut search =
            OwnedSearch::new(&self.project.history, Options::new().strategy(Strategy::Even))
                .unwrap();
        search.add_tip(tip).unwrap();
        case.good.iter().for_each(|&good| search.mark(good, true).unwrap());
        let (mut tested, mut blamed) = (vec![], tip);
        while let Some(Step::Query(commit)) = search.next_step()
            && search.progress().suspects() > 1
        {
            tested.push(commit);
            blamed = if case.is_bad[commit as usize] { commit } else { blamed };
            search.answer(commit, !case.is_bad[commit as usize]).unwrap();
        }
        (tested, blamed)
    }

    fn bisect(&self, case: &Case, tip: u32) -> (Vec<u32>, u32) {
        let folder = self.folder.path();
        let ends =
            [tip].into_iter().chain(case.good).map(|commit| self.ids[commit as usize].as_str());
        let mut said = git(
            folder,
            &["bisect", "start", "--no-checkout"].into_iter().chain(ends).collect::<Vec<_>>(),
        );
        if case.good.is_none() {
            said = git(folder, &["bisect", "next"]);
        }
        let (mut tested, mut blamed) = (vec![], tip);
        while said.contains("Bisecting:") {
            let commit = self.commit_of[read(&folder.join(".git/BISECT_HEAD")).trim()];
            let is_bad = case.is_bad[commit as usize];
            tested.push(commit);
            blamed = if is_bad { commit } else { blamed };
            // git fails, and so ends, if a history that is not monotone leaves it no suspect.
            let step = git_command(folder)
                .args(["bisect", if is_bad { "bad" } else { "good" }])
                .output()
                .unwrap();
            said = String::from_utf8_lossy(&step.stdout).into();
            if said.contains("waiting for good") {
                said = git(folder, &["bisect", "next"]);
            }
        }
        git(folder, &["bisect", "reset"]);
        (tested, blamed)
    }
}
