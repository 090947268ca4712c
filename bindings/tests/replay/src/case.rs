//! The input and the output, which `cases.py` describes.

use std::error::Error;
use std::fmt::Display;

use rpa_core::{Commit, Verdict};

pub struct Case<'a> {
    pub settings: Vec<&'a str>,
    pub commits: Vec<Vec<&'a str>>,
    pub parents: Vec<Vec<Commit>>,
}

impl<'a> Case<'a> {
    pub fn parse(input: &'a str) -> Result<Self, Box<dyn Error>> {
        let mut lines = input.lines().map(|line| line.split(' ').collect());
        let settings = lines.next().ok_or("no case")?;
        let commits: Vec<Vec<&str>> = lines.collect();
        let parents =
            commits.iter().map(|fields| fields[4..].iter().map(|id| id.parse()).collect());
        Ok(Self { settings, parents: parents.collect::<Result<_, _>>()?, commits })
    }

    pub fn verdict(&self, commit: Commit) -> Verdict {
        match self.commits[commit as usize][0] {
            "good" => Verdict::Good,
            "bad" => Verdict::Bad,
            _ => Verdict::Skip,
        }
    }
}

pub fn show(label: &str, numbers: impl IntoIterator<Item = impl Display>) {
    let numbers: String = numbers.into_iter().map(|number| format!(" {number}")).collect();
    println!("{label}{numbers}");
}
