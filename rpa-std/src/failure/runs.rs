//! The output of a search's runs, each read once, and how any two of their failures compare.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::ops::Index;
use std::path::PathBuf;

use super::junit::Report;
use super::strict::{Likeness, Signature, noisy_messages};
use super::words::hash;
use super::{Digest, Output, differs};
use crate::model::entry::Exit;
use crate::model::id::CommitId;

/// More runs than these add little to what is known to be noise: passing ones, failing commits, and
/// runs of one commit.
const MOST_PASSING: usize = 6;
const MOST_COMMITS: usize = 32;
const MOST_REPEATS: usize = 3;

/// A run that failed.
pub struct Run {
    pub commit: CommitId,
    pub is_of_tip: bool,
    pub digest: Digest,
    pub could_not_run: bool,
    /// It left a JUnit report in which some test passed, so every failure is listed.
    pub lists_every_test: bool,
    log: String,
    /// Its log is gone, and no line of it was kept.
    is_lost: bool,
    exit: Option<Exit>,
    /// Each failing test's full name, with its own share of the output.
    tests: Vec<(String, Digest)>,
}

/// One failing test of a run, or the whole run.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Part {
    pub run: usize,
    pub test: Option<usize>,
}

pub struct Runs {
    logs: PathBuf,
    failing: Vec<Run>,
    places: HashMap<String, usize>,
    passing: Vec<Digest>,
    /// The messages that passing runs print.
    usual: HashSet<u64>,
    /// The messages that have other values on every commit.
    noisy: HashSet<u64>,
    /// Each commit's first failing runs.
    repeats: HashMap<CommitId, Vec<usize>>,
    /// It holds until more is known of the noise.
    compared: RefCell<HashMap<(Part, Part), Option<Likeness>>>,
}

impl Run {
    pub fn is_saved(&self) -> bool {
        self.exit.is_none()
    }

    fn has_timed_out(&self) -> bool {
        matches!(self.exit, Some(Exit::Timeout(_)))
    }
}

impl Index<usize> for Runs {
    type Output = Run;

    fn index(&self, place: usize) -> &Run {
        &self.failing[place]
    }
}

impl Runs {
    pub fn new(logs: PathBuf) -> Self {
        let (failing, places, passing, usual, noisy, repeats, compared) = Default::default();
        Self { logs, failing, places, passing, usual, noisy, repeats, compared }
    }

    /// Reads the outputs that are new, and returns the places of those that failed.
    pub fn update(&mut self, outputs: &[Output<'_>], expects_reports: bool) -> Vec<usize> {
        let (failing, passing): (Vec<_>, Vec<_>) = outputs.iter().partition(|one| one.has_failed);
        // A report is compared with reports, and what passing runs print is not in those.
        let wanted = if failing.is_empty() || expects_reports { 0 } else { MOST_PASSING };
        for output in passing.into_iter().take(wanted).skip(self.passing.len()) {
            let digest = Digest::of_file(&self.logs.join(output.log));
            self.usual.extend(digest.statements.iter().map(|one| one.message));
            self.passing.push(digest);
            self.compared.get_mut().clear();
        }
        let known = self.failing.len();
        let place = |output: &Output<'_>| {
            self.place(output.log).unwrap_or_else(|| self.add(output, expects_reports))
        };
        let places = failing.into_iter().map(place).collect();
        if self.failing.len() > known {
            self.learn_noise();
        }
        places
    }

    fn learn_noise(&mut self) {
        let is_first = |&(place, run): &(usize, &Run)| {
            self.repeats.get(&run.commit).and_then(|runs| runs.first()) == Some(&place)
        };
        let commits = self.iter().filter(is_first).take(MOST_COMMITS);
        let noisy = noisy_messages(commits.map(|(_, run)| &run.digest));
        if noisy != self.noisy {
            self.noisy = noisy;
            self.compared.get_mut().clear();
        }
    }

    fn add(&mut self, output: &Output<'_>, expects_reports: bool) -> usize {
        let (path, place) = (self.logs.join(output.log), self.failing.len());
        let stored = Report::stored(&path);
        let report = stored.as_ref().filter(|report| !report.failures.is_empty());
        let digest = match report {
            Some(report) => Digest::of_report(report),
            None if path.exists() => Digest::of_file(&path),
            None => Digest::read(output.if_lost.join("\n").as_bytes()).unwrap_or_default(),
        };
        let lists_every_test = stored.as_ref().is_some_and(|report| report.passes > 0);
        let lacks_report =
            expects_reports && stored.is_none() && output.exit.is_some() && !output.is_of_tip;
        self.failing.push(Run {
            commit: output.commit.clone(),
            is_of_tip: output.is_of_tip,
            could_not_run: digest.could_not_run
                || lacks_report
                    && self
                        .failing
                        .iter()
                        .any(|run| Report::stored(&self.logs.join(&run.log)).is_some()),
            lists_every_test,
            log: output.log.into(),
            is_lost: !path.exists() && output.if_lost.is_empty(),
            exit: output.exit.cloned(),
            // A saved log may come from a larger suite than the command runs.
            tests: if output.exit.is_some() { digest.by_test() } else { vec![] },
            digest,
        });
        self.places.insert(output.log.into(), place);
        let repeats = self.repeats.entry(output.commit.clone()).or_default();
        if output.exit.is_some() && repeats.len() < MOST_REPEATS {
            repeats.push(place);
            if repeats.len() > 1 && output.is_of_tip {
                self.compared.get_mut().clear();
            }
        }
        place
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, &Run)> {
        self.failing.iter().enumerate()
    }

    pub fn place(&self, log: &str) -> Option<usize> {
        self.places.get(log).copied()
    }

    pub fn path(&self, run: usize) -> PathBuf {
        self.logs.join(&self[run].log)
    }

    /// Whether `run`'s log is lost, or is a saved one that is empty or that the tip's own run replaces.
    pub fn says_nothing(&self, run: usize) -> bool {
        let whole = |run| Part { run, test: None };
        let own = self.repeats.get(&self[run].commit).and_then(|runs| runs.first());
        self[run].is_lost
            || self[run].is_saved()
                && (self[run].digest.statements.is_empty()
                    || own.is_some_and(|&own| self.likeness(whole(run), whole(own)).is_some()))
    }

    /// One for each failing test, or one for the whole run if it names none.
    pub fn parts(&self, run: usize) -> Vec<Part> {
        match self[run].tests.len() {
            0 => vec![Part { run, test: None }],
            count => (0..count).map(|test| Part { run, test: Some(test) }).collect(),
        }
    }

    pub fn name_of(&self, part: Part) -> Option<&str> {
        Some(&self[part.run].tests[part.test?].0)
    }

    /// The engine's number for the test.
    pub fn test_of(&self, part: Part) -> u64 {
        self.name_of(part).map_or(0, hash)
    }

    pub fn names_tests(&self, run: usize) -> bool {
        !self[run].tests.is_empty()
    }

    pub fn names(&self, run: usize, test: Part) -> bool {
        self[run].tests.iter().any(|(name, _)| Some(name.as_str()) == self.name_of(test))
    }

    /// What of `run` is to be compared with a part of a tip. None if it lists other tests only.
    pub fn counterpart(&self, tip: Part, run: usize) -> Option<Part> {
        let test =
            self[run].tests.iter().position(|(name, _)| Some(name.as_str()) == self.name_of(tip));
        let is_one_of_several = self[tip.run].tests.len() > 1 && tip.test.is_some();
        let lists_others = self[run].lists_every_test && tip.test.is_some()
            || is_one_of_several && self.names_tests(run);
        (test.is_some() || !lists_others).then_some(Part { run, test })
    }

    fn digest(&self, part: Part) -> &Digest {
        let run = &self[part.run];
        part.test.filter(|_| run.tests.len() > 1).map_or(&run.digest, |test| &run.tests[test].1)
    }

    pub fn key_lines(&self, part: Part) -> Vec<String> {
        self.digest(part).key_lines(&self.passing)
    }

    /// Whether its output says anything of how it failed.
    pub fn has_text(&self, part: Part) -> bool {
        !self[part.run].has_timed_out()
            && !Signature::new(self.digest(part), &self.usual, &[]).is_silent()
    }

    /// None if `other` clearly fails in another way than `tip`.
    pub fn likeness(&self, tip: Part, other: Part) -> Option<Likeness> {
        if let Some(&known) = self.compared.borrow().get(&(tip, other)) {
            return known;
        }
        let likeness = self.compare(tip, other);
        self.compared.borrow_mut().insert((tip, other), likeness);
        likeness
    }

    fn compare(&self, tip_part: Part, part: Part) -> Option<Likeness> {
        let (tip, other) = (&self[tip_part.run], &self[part.run]);
        let (ours, theirs) = (self.digest(tip_part), self.digest(part));
        // A test that was cut off had no chance to print the failure.
        if other.has_timed_out() {
            let is_same = tip.has_timed_out() || tip.is_saved();
            return Some(if is_same { Likeness::Same } else { Likeness::Similar });
        } else if differs(ours, theirs, &self.passing) {
            return None;
        } else if ours.is_partial || theirs.is_partial {
            return Some(Likeness::Same);
        }
        let repeats = self.alike_repeats(tip_part);
        let signature = Signature::new(ours, &self.usual, &repeats);
        let its = Signature::new(theirs, &self.usual, &[]);
        let likeness = match signature.likeness(&its, &repeats, &self.noisy) {
            _ if tip.is_saved() => signature.likeness_to_saved(&its),
            _ if tip.has_timed_out() => Likeness::Similar,
            Likeness::Same if tip.exit != other.exit && signature.is_silent() => {
                Likeness::SameMessage
            }
            // What is missing is the whole of such a failure, though it is quoted like a value.
            Likeness::SameMessage if tip.could_not_run => Likeness::Similar,
            likeness => likeness,
        };
        // A failed import or compile, or a missing name, is never the failure of a tip that got further.
        let stops_sooner = other.could_not_run && !tip.could_not_run
            || other.digest.lacks_name && !tip.digest.lacks_name;
        (!stops_sooner || likeness != Likeness::Similar).then_some(likeness)
    }

    /// Whether `run` names no test, and lacks all that `tip` and the passing runs both print. Then
    /// it never got as far as the tests, whatever its words for that.
    pub fn stops_before_tests(&self, tip: usize, run: usize) -> bool {
        let of_any_run = self[tip].digest.statements.iter().map(|one| one.message);
        let of_any_run: HashSet<u64> = of_any_run.filter(|one| self.usual.contains(one)).collect();
        let stated = &self[run].digest.statements;
        !of_any_run.is_empty()
            && !self.names_tests(run)
            && !stated.iter().any(|one| of_any_run.contains(&one.message))
    }

    /// The other runs of the same commit that fail alike. They show what varies from run to run.
    fn alike_repeats(&self, part: Part) -> Vec<&Digest> {
        let runs = self.repeats.get(&self[part.run].commit).into_iter().flatten();
        let others = runs.filter(|&&run| run != part.run && !self[run].has_timed_out());
        let digests =
            others.filter_map(|&run| self.counterpart(part, run)).map(|one| self.digest(one));
        digests.filter(|other| !differs(self.digest(part), other, &self.passing)).collect()
    }
}
