//! Sorts the failures of a search into the classes that the engine compares.
//!
//! Each failing test of each tip is a reference. Every other failure is compared with those:
//! leniently to find its family, and strictly to see whether it is the very same.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::path::PathBuf;

use regex::bytes::{Regex, RegexBuilder};
use rpa_core::engine::{Failure, Symptom};

use super::output;
use super::runs::{Part, Run, Runs};
use super::strict::{ALL_DIFFERENT, Likeness};
use super::words::hash;
use crate::model::entry::Exit;
use crate::model::error::{Error, Result};
use crate::model::id::CommitId;
use crate::model::text::quoted;

/// Of a tip's failing tests, this many are followed.
const MOST_TESTS: usize = 50;
const LAST_LINES: usize = 200;

/// How a failure is known to be the one searched for.
pub enum Rule {
    Any,
    LikeTheTip,
    Matching(Regex),
}

impl Rule {
    pub fn new(pattern: Option<&str>, compares: bool) -> Result<Self> {
        let Some(pattern) = pattern else {
            return Ok(if compares { Self::LikeTheTip } else { Self::Any });
        };
        RegexBuilder::new(pattern).multi_line(true).build().map(Self::Matching).map_err(|error| {
            let message = format!("--match {} is not a regular expression", quoted(pattern));
            Error::input(message).hint(error)
        })
    }
}

/// What one run printed.
pub struct Output<'a> {
    /// Its name among the logs.
    pub log: &'a str,
    pub commit: &'a CommitId,
    pub has_failed: bool,
    pub is_of_tip: bool,
    /// None for a log that the user saved.
    pub exit: Option<&'a Exit>,
    /// The lines to go by if the log is gone.
    pub if_lost: &'a [String],
}

/// One way in which a tip fails.
struct Reference {
    part: Part,
    symptom: Symptom,
}

pub struct Classifier {
    rule: Rule,
    runs: Runs,
    references: Vec<Reference>,
    /// By the place of the run.
    failures: HashMap<usize, Failure>,
    /// The runs that show none of the tips' failures.
    others: HashSet<usize>,
    /// Whether `--match` finds its pattern, by the place of the run.
    matches: HashMap<usize, bool>,
}

impl Classifier {
    pub fn new(rule: Rule, logs: PathBuf) -> Self {
        let (references, failures, others, matches) = Default::default();
        Self { rule, runs: Runs::new(logs), references, failures, others, matches }
    }

    /// `outputs` are all the runs so far, in order.
    pub fn update(&mut self, outputs: &[Output<'_>], expects_reports: bool) {
        let failing = self.runs.update(outputs, expects_reports);
        (self.references, self.failures, self.others) = Default::default();
        match &self.rule {
            Rule::Any => {}
            Rule::Matching(pattern) => {
                for run in failing {
                    let log = self.runs.path(run);
                    // An empty `--failure` file vouches for the tip, and a lost log proves nothing.
                    let is_vouching = || {
                        self.runs[run].is_saved()
                            && log.metadata().is_ok_and(|file| file.len() == 0)
                    };
                    let read = || File::open(&log).and_then(|file| super::matches(file, pattern));
                    if !*self
                        .matches
                        .entry(run)
                        .or_insert_with(|| is_vouching() || read().unwrap_or(true))
                    {
                        self.failures.entry(run).or_default().is_unwanted = true;
                        self.others.insert(run);
                    }
                }
            }
            Rule::LikeTheTip => self.compare(&failing),
        }
    }

    fn compare(&mut self, failing: &[usize]) {
        let mut failing = failing.to_vec();
        failing.retain(|&run| !self.runs.says_nothing(run));
        let mut tips = HashSet::new();
        let (of_tips, rest): (Vec<usize>, Vec<usize>) = failing.iter().partition(|&&run| {
            self.runs[run].is_of_tip && tips.insert(self.runs[run].commit.clone())
        });
        for &run in &of_tips {
            self.add_references(run);
        }
        let likenesses: Vec<_> =
            (0..self.references.len()).map(|one| self.likenesses(one, &rest)).collect();
        let mut strangers: Vec<Part> = vec![];
        for (place, &run) in rest.iter().enumerate() {
            let mut failure = self.against_references(run, likenesses.iter().map(|of| of[place]));
            if failure.symptoms.is_empty() {
                failure.could_not_run |=
                    of_tips.iter().any(|&tip| self.runs.stops_before_tests(tip, run));
                // The engine may ask where this failure begins, so it needs a family too.
                let whole = Part { run, test: None };
                let known =
                    strangers.iter().copied().find(|&one| self.runs.likeness(one, whole).is_some());
                strangers.extend(known.is_none().then_some(whole));
                failure.symptoms.push(Symptom::new(0, hash(known.unwrap_or(whole)), 0, 0));
            }
            if !self.references.is_empty()
                && likenesses.iter().all(|of| of[place] < Some(Likeness::SameMessage))
            {
                self.others.insert(run);
            }
            self.failures.insert(run, failure);
        }
        for run in of_tips {
            let passed = self.passed_tests(run, &self.failures[&run]);
            self.failures.entry(run).or_default().passed = passed;
        }
    }

    /// A tip that fails like an earlier one gets the same classes, as far as they are alike.
    fn add_references(&mut self, run: usize) {
        let mut failure = Failure::default();
        failure.could_not_run = self.runs[run].could_not_run;
        for part in self.runs.parts(run).into_iter().take(MOST_TESTS) {
            let (test, own) = (self.runs.test_of(part), hash(part));
            let of_test = self.references.iter().filter(|one| one.symptom.test == test);
            let alike =
                of_test.filter_map(|one| Some((self.runs.likeness(one.part, part)?, one.symptom)));
            let best = alike.rev().max_by_key(|&(likeness, _)| likeness);
            let symptom = best.map_or(Symptom::new(test, own, own, own), |(likeness, its)| {
                like(its, likeness, own)
            });
            // Tips that each fail in their own words would otherwise all be compared with each other.
            if best.is_none_or(|(likeness, _)| likeness != Likeness::Same) {
                self.references.push(Reference { part, symptom });
            }
            failure.symptoms.push(symptom);
        }
        self.failures.insert(run, failure);
    }

    /// How each of `runs` compares with one reference, once the noise among them is known.
    fn likenesses(&self, reference: usize, runs: &[usize]) -> Vec<Option<Likeness>> {
        let tip = self.references[reference].part;
        let parts: Vec<Option<Part>> =
            runs.iter().map(|&run| self.runs.counterpart(tip, run)).collect();
        let mut likenesses: Vec<_> =
            parts.iter().map(|part| self.runs.likeness(tip, (*part)?)).collect();
        let has_text = |part: &Option<Part>| part.is_some_and(|part| self.runs.has_text(part));
        let mut commits = HashSet::from([&self.runs[tip.run].commit]);
        let alike =
            parts.iter().zip(&likenesses).filter(|(part, its)| its.is_some() && has_text(part));
        let alike = alike
            .filter_map(|(&part, _)| part.filter(|one| commits.insert(&self.runs[one.run].commit)));
        let alike: Vec<Part> = [tip].into_iter().chain(alike).collect();
        let is_noise = |level: Likeness| {
            let mut earlier = alike.iter().enumerate().map(|(place, &one)| (&alike[..place], one));
            alike.len() >= ALL_DIFFERENT
                && earlier.all(|(earlier, one)| {
                    earlier.iter().all(|&other| self.runs.likeness(other, one) < Some(level))
                })
        };
        let (is_message_noise, are_values_noise) =
            (is_noise(Likeness::SameMessage), is_noise(Likeness::Same));
        // Once a second commit has the tip's very words, other words are surely another failure.
        let is_confirmed =
            alike[1..].iter().any(|&one| self.runs.likeness(tip, one) == Some(Likeness::Same));
        for (_, likeness) in parts.iter().zip(&mut likenesses).filter(|(part, _)| has_text(part)) {
            *likeness = match *likeness {
                Some(Likeness::Similar) if is_message_noise => Some(Likeness::Same),
                Some(Likeness::Similar) if is_confirmed && self.runs.has_text(tip) => None,
                Some(Likeness::SameMessage) if are_values_noise => Some(Likeness::Same),
                likeness => likeness,
            };
        }
        likenesses
    }

    fn against_references(
        &self,
        run: usize,
        likenesses: impl Iterator<Item = Option<Likeness>>,
    ) -> Failure {
        let mut failure = Failure::default();
        failure.could_not_run = self.runs[run].could_not_run;
        failure.lacks_name = self.runs[run].digest.lacks_name;
        for (reference, likeness) in self.references.iter().zip(likenesses) {
            failure
                .symptoms
                .extend(likeness.map(|likeness| like(reference.symptom, likeness, hash(run))));
        }
        failure.passed = self.passed_tests(run, &failure);
        failure
    }

    /// A test that is not among the failures has passed, if the run is known to have reached it:
    /// by its report, or by failing another of the tests that fail together on a tip.
    fn passed_tests(&self, run: usize, failure: &Failure) -> Vec<u64> {
        let shows =
            |one: &Reference| failure.symptoms.iter().any(|own| own.test == one.symptom.test);
        let is_reached = |one: &&Reference| {
            let mut siblings =
                self.references.iter().filter(|other| other.part.run == one.part.run);
            !failure.could_not_run
                && (self.runs[run].lists_every_test
                    || self.runs.names_tests(run) && siblings.any(shows))
        };
        let absent = self.references.iter().filter(|one| one.symptom.test != 0 && !shows(one));
        let absent = absent.filter(|one| !self.runs.names(run, one.part));
        absent.filter(is_reached).map(|one| one.symptom.test).collect()
    }

    /// How the run with this log failed.
    pub fn failure(&self, log: &str) -> Failure {
        self.runs.place(log).and_then(|run| self.failures.get(&run)).cloned().unwrap_or_default()
    }

    /// The key lines of this log, if it shows none of the tips' failures.
    pub fn other_failure(&self, log: &str) -> Option<Vec<String>> {
        let run = self.runs.place(log).filter(|run| self.others.contains(run))?;
        Some(self.runs.key_lines(Part { run, test: None }))
    }

    /// The run that stands for how `commit` fails: its own if there is one, and like a tip's if one is.
    fn typical_run(&self, commit: &CommitId) -> Option<(usize, &Run)> {
        let failing = self.runs.iter().filter(|(_, run)| run.commit == *commit);
        failing.min_by_key(|(place, run)| (self.others.contains(place), run.is_saved()))
    }

    /// The failure of `tip` with its messages and traces, and without the noise around it.
    pub fn text_of_tip(&self, tip: &CommitId) -> String {
        self.typical_run(tip).map(|(_, run)| run.digest.text()).unwrap_or_default()
    }

    /// Each commit that fails, unlike the tips, for lack of some names, with those names.
    pub fn missing_names(&self) -> Vec<(CommitId, Vec<String>)> {
        let others = self.runs.iter().filter(|(place, _)| self.others.contains(place));
        let missing = others.map(|(_, run)| (run.commit.clone(), run.digest.missing_names()));
        missing.filter(|(_, names)| !names.is_empty()).collect()
    }

    /// The end of what the first of `commits` to have failed printed, with its traces and sources.
    pub fn output_of(&self, commits: &[&CommitId]) -> String {
        let run = commits.iter().find_map(|commit| self.typical_run(commit));
        let of_run = |(place, run): (usize, &Run)| {
            run.digest.text() + &output::last_lines(&self.runs.path(place), LAST_LINES).join("\n")
        };
        run.map(of_run).unwrap_or_default()
    }

    /// The key lines that each of `commits` printed: in all, and for each test that a tip fails.
    pub fn key_lines_of(
        &self,
        commits: &HashSet<&CommitId>,
    ) -> HashMap<(CommitId, Option<u64>), Vec<String>> {
        let mut lines = HashMap::new();
        for (run, Run { commit, .. }) in
            commits.iter().filter_map(|commit| self.typical_run(commit))
        {
            lines.insert((commit.clone(), None), self.runs.key_lines(Part { run, test: None }));
            for reference in self.references.iter().filter(|one| one.part.test.is_some()) {
                if let Some(part) = self.runs.counterpart(reference.part, run) {
                    lines
                        .entry((commit.clone(), Some(reference.symptom.test)))
                        .or_insert_with(|| self.runs.key_lines(part));
                }
            }
        }
        lines
    }

    pub fn test_names(&self) -> HashMap<u64, String> {
        let named = |one: &Reference| Some((one.symptom.test, self.runs.name_of(one.part)?.into()));
        self.references.iter().filter_map(named).collect()
    }
}

/// A symptom that shares as many classes with `symptom` as `likeness` says, and has its `own` after.
fn like(symptom: Symptom, likeness: Likeness, own: u64) -> Symptom {
    let class = |shared, least| if likeness >= least { shared } else { own };
    let (message, details) =
        (class(symptom.message, Likeness::SameMessage), class(symptom.details, Likeness::Same));
    Symptom::new(symptom.test, symptom.family, message, details)
}
