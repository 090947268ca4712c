//! Histories merged in with their own roots.

use std::ops::Range;

use rpa_core::{Options, Status, Step, Strategy, Verdict};

use crate::shapes::{Parents, Run, branch, broken_by, finish, last, push, start};

const TRUNK: u32 = 200;
const WEIGHTED: [Strategy; 3] = [Strategy::Weighted, Strategy::Latest, Strategy::Even];

struct Project {
    graph: Parents,
    /// Each is followed by its merge.
    imports: Vec<Range<u32>>,
}

impl Project {
    /// Merges an import of `length` commits after each of the trunk's commits `at`.
    fn new(at: &[u32], length: u32) -> Self {
        let (mut graph, mut imports, mut head) = (vec![vec![]], vec![], 0);
        for position in 1..TRUNK {
            head = push(&mut graph, &[head]);
            if at.contains(&position) {
                let root = push(&mut graph, &[]);
                let top = branch(&mut graph, root, length - 1);
                head = push(&mut graph, &[head, top]);
                imports.push(root..head);
            }
        }
        Self { graph, imports }
    }

    fn is_imported(&self, commit: u32) -> bool {
        self.imports.iter().any(|import| import.contains(&commit))
    }

    fn search(
        &self,
        strategy: Strategy,
        has_good: bool,
        culprit: u32,
        is_skipped: impl Fn(u32) -> bool,
    ) -> Run {
        let mut search =
            start(&self.graph, Options::new().strategy(strategy), &[last(&self.graph)]);
        if has_good {
            search.mark(0, true).unwrap();
        }
        let is_bad = broken_by(&self.graph, culprit);
        finish(search, |commit| match is_skipped(commit) {
            true => Verdict::Skip,
            false => Verdict::from(!is_bad[commit as usize]),
        })
    }

    fn assert_imports_are_left(&self, has_good: bool) {
        let is_ordinary =
            |&commit: &u32| !self.is_imported(commit) && !self.is_imported(commit - 1);
        for culprit in (1..=last(&self.graph)).filter(is_ordinary).step_by(7) {
            for strategy in WEIGHTED {
                let run = self.search(strategy, has_good, culprit, |c| self.is_imported(c));
                let skips = run.queries.iter().filter(|&&commit| self.is_imported(commit)).count();
                assert_eq!((run.findings[0].bad(), run.findings[0].is_culprit()), (culprit, true));
                assert!(skips <= 4 && run.queries.len() <= 22, "{strategy} {culprit}: {run:?}");
            }
        }
    }
}

#[test]
fn untestable_imports_cost_few_skips_however_many_and_large() {
    let many: Vec<u32> = (5..TRUNK).step_by(6).collect();
    for (at, length) in
        [(&[3][..], 60), (&[100], 5000), (&[195], 1000), (&[20, 90, 180], 700), (&many, 50)]
    {
        for has_good in [true, false] {
            Project::new(at, length).assert_imports_are_left(has_good);
        }
    }
}

#[test]
fn a_good_commit_tells_which_side_of_a_merge_is_the_import() {
    let mut project = Project::new(&[150], 1000);
    project.graph[project.imports[0].end as usize].reverse();
    project.assert_imports_are_left(true);
}

#[test]
fn a_culprit_inside_an_import_is_found_where_it_can_be_tested() {
    let project = Project::new(&[50, 120, 190], 600);
    let testable = project.imports[1].start + 300..project.imports[1].end;
    for culprit in (testable.start + 50..=testable.end).step_by(25) {
        for (strategy, has_good) in WEIGHTED.into_iter().flat_map(|s| [(s, true), (s, false)]) {
            let is_skipped = |commit| project.is_imported(commit) && !testable.contains(&commit);
            let run = project.search(strategy, has_good, culprit, is_skipped);
            assert_eq!((run.findings[0].bad(), run.findings[0].is_culprit()), (culprit, true));
            assert!(run.queries.len() <= 32, "{strategy} {culprit}: {run:?}");
        }
    }
}

#[test]
fn an_untestable_import_and_its_merge_stay_suspects_together() {
    let project = Project::new(&[50, 120, 190], 600);
    let import = &project.imports[1];
    for culprit in [import.start, import.start + 300, import.end] {
        for (strategy, has_good) in WEIGHTED.into_iter().flat_map(|s| [(s, true), (s, false)]) {
            let run = project.search(strategy, has_good, culprit, |c| project.is_imported(c));
            assert_eq!(run.findings[0].status(), Status::Ambiguous);
            assert_eq!(run.suspects, (import.start..=import.end).rev().collect::<Vec<_>>());
        }
    }
}

#[test]
fn batches_leave_an_import_too() {
    let project = Project::new(&[190], 3000);
    let mut search = start(&project.graph, Options::new(), &[last(&project.graph)]);
    let mut skips = 0;
    let finding = loop {
        if let Step::Found(finding) = search.next_step().unwrap() {
            break finding;
        }
        for &commit in search.queries(&[], &mut [0; 4]) {
            let is_skipped = project.is_imported(commit);
            skips += u32::from(is_skipped);
            let verdict = if is_skipped { Verdict::Skip } else { Verdict::from(commit < 77) };
            search.answer(commit, verdict).unwrap();
        }
    };
    assert_eq!((finding.bad(), finding.is_culprit()), (77, true));
    assert!(skips <= 5, "{skips}");
}
