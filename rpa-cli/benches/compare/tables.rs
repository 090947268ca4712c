//! The figures of one set of cases, as Markdown tables.

use std::collections::BTreeMap;

use rpa_core::{Graph, Strategy};

use crate::baseline::Calibration;
use crate::cases::{Case, Project, Set};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Method {
    Git,
    /// `index` is in `Strategy::ALL`.
    Rpa {
        is_blind: bool,
        index: usize,
    },
}

impl Method {
    fn name(self) -> String {
        match self {
            Self::Git => "git bisect".into(),
            Self::Rpa { is_blind, index } => {
                format!("{}{}", Strategy::ALL[index], if is_blind { " --propagate" } else { "" })
            }
        }
    }
}

#[derive(Default)]
struct Figures {
    /// One for each search.
    tests: Vec<usize>,
    /// One for each tip.
    distances: Vec<usize>,
    culprits: usize,
    live: usize,
}

#[derive(Default)]
pub struct Results {
    methods: BTreeMap<Method, Figures>,
    pub calibration: Calibration,
}

pub type Curves = Vec<(String, Vec<usize>)>;

impl Results {
    pub fn add(
        &mut self,
        method: Method,
        project: &Project,
        case: &Case,
        tests: usize,
        blamed: &[(u32, u32)],
    ) {
        let figures = self.methods.entry(method).or_default();
        let is_bad = |commit: u32| case.is_bad[commit as usize];
        figures.tests.push(tests);
        for &(tip, commit) in blamed {
            let through_bad = project.distances(tip, is_bad).get(&commit).copied();
            let is_culprit = case.culprit.map_or_else(
                || !project.history.parents(commit).any(is_bad),
                |culprit| culprit == commit,
            );
            figures.culprits += usize::from(is_culprit);
            figures.live += usize::from(through_bad.is_some());
            // On a monotone history, every path from a bad commit is bad.
            figures.distances.push(
                through_bad
                    .filter(|_| case.culprit.is_some())
                    .unwrap_or_else(|| project.distances(tip, |_| true)[&commit]),
            );
        }
    }

    pub fn print(&self, set: Set) {
        let Calibration { searches, real, real_tests, halving_tests } = self.calibration;
        println!(
            "\n## {}: {searches} tips\n\nReal git ran on {real} of them, and halving stands in on the rest.",
            set.name()
        );
        if real > 0 {
            let [git, halving] =
                [real_tests, halving_tests].map(|tests| tests as f64 / real as f64);
            println!("Where both ran, git took {git:.2} tests and halving {halving:.2}.");
        }
        println!(
            "\n| | tests for each tip | most in one search | true culprit | still live | median distance |\n|{}",
            " --- |".repeat(6)
        );
        for (method, figures) in &self.methods {
            let mut distances = figures.distances.clone();
            distances.sort_unstable();
            let share = |count: usize| 100.0 * count as f64 / searches as f64;
            println!(
                "| {} | {:.2} | {} | {:.1}% | {:.1}% | {} |",
                method.name(),
                figures.tests.iter().sum::<usize>() as f64 / searches as f64,
                figures.tests.iter().max().unwrap(),
                share(figures.culprits),
                share(figures.live),
                distances[distances.len() / 2],
            );
        }
        if set != Set::CiTips {
            self.print_wins("fewer tests", |figures| &figures.tests);
            self.print_wins("closer to the tip", |figures| &figures.distances);
        }
    }

    /// The share of cases in which the row is strictly below the column.
    fn print_wins(&self, title: &str, measure: fn(&Figures) -> &Vec<usize>) {
        let names: Vec<String> = self.methods.keys().map(|method| method.name()).collect();
        println!("\n| {title} | {} |\n|{}", names.join(" | "), " --- |".repeat(names.len() + 1));
        for (method, ours) in &self.methods {
            let cell = |(other, theirs): (&Method, &Figures)| {
                let wins = measure(ours)
                    .iter()
                    .zip(measure(theirs))
                    .filter(|(ours, theirs)| ours < theirs)
                    .count();
                if other == method {
                    "-".into()
                } else {
                    format!("{:.0}%", 100.0 * wins as f64 / measure(ours).len() as f64)
                }
            };
            println!(
                "| {} | {} |",
                method.name(),
                self.methods.iter().map(cell).collect::<Vec<_>>().join(" | ")
            );
        }
    }

    /// What to plot, by its name.
    pub fn curves(&self, set: Set) -> Vec<(&'static str, Curves)> {
        let curves = |blind: bool, measure: fn(&Figures) -> &Vec<usize>| -> Curves {
            let is_shown = |method: &Method| !matches!(method, Method::Rpa { is_blind, .. } if *is_blind != blind);
            self.methods
                .iter()
                .filter(|(method, _)| is_shown(method))
                .map(|(method, figures)| (method.name(), measure(figures).clone()))
                .collect()
        };
        let second = match set {
            Set::CiTips => ("tests-propagated", curves(true, |figures| &figures.tests)),
            _ => ("distance", curves(false, |figures| &figures.distances)),
        };
        vec![("tests", curves(false, |figures| &figures.tests)), second]
    }
}
