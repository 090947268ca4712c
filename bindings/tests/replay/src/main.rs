//! Replays one parity case through the Rust API. `cases.py` describes the input and the output.

use std::error::Error;
use std::io;

use rpa_core::{Commit, Options, Propagation, Search, Status, Step, Verdict};

fn main() -> Result<(), Box<dyn Error>> {
    let input = io::read_to_string(io::stdin())?;
    let lines: Vec<Vec<&str>> = input.lines().map(|line| line.split(' ').collect()).collect();
    let (settings, commits) = lines.split_first().ok_or("no case")?;
    let jobs: usize = settings[4].parse()?;

    let parents = commits.iter().map(|fields| fields[4..].iter().map(|id| id.parse()).collect());
    let parents: Vec<Vec<Commit>> = parents.collect::<Result<_, _>>()?;
    let verdict = |commit: Commit| match commits[commit as usize][0] {
        "good" => Verdict::Good,
        "bad" => Verdict::Bad,
        _ => Verdict::Skip,
    };
    let mut search = Search::new(&parents, options(settings)?)?;
    for (commit, fields) in (0..).zip(commits) {
        search.set_weight(commit, fields[2].parse()?)?;
        match fields[1] {
            "tip" => search.add_tip(commit)?,
            "candidate" => search.add_candidate(commit)?,
            "mark" => search.mark(commit, verdict(commit))?,
            _ => {}
        }
    }

    let mut running = Vec::new();
    while let Some(step) = search.next_step() {
        match step {
            Step::Query(commit) => {
                let progress = search.progress();
                let tip = progress.tip().unwrap_or(Commit::MAX);
                let (tips_left, tests_left) = (progress.tips_left(), progress.tests_left());
                show("query", [commit, tip, tips_left, progress.suspects(), tests_left]);
                show("suspects", search.suspects());
                if jobs == 1 {
                    running.push(commit);
                } else {
                    running.retain(|&commit| search.needs(commit));
                    let mut batch = vec![0; jobs - running.len()];
                    running.extend(search.queries(&running, &mut batch));
                    show("running", running.iter().copied());
                }
                let finished = running.remove(0);
                search.answer(finished, verdict(finished))?;
            }
            Step::Found(finding) => {
                let ends = [finding.tip(), finding.bad(), finding.good().unwrap_or(Commit::MAX)];
                let rest = [finding.is_culprit().into(), finding.is_inherited().into()];
                let numbers = ends.into_iter().chain(rest).chain([finding.distance()]);
                show(&finding.status().to_string(), numbers);
                if finding.status() == Status::Ambiguous {
                    show("suspects", search.suspects());
                }
            }
        }
    }
    Ok(())
}

fn options(settings: &[&str]) -> Result<Options, Box<dyn Error>> {
    let mut options =
        Options::new().strategy(settings[0].parse()?).confirm_marks(settings[3] == "1");
    if settings[2] != "0" {
        options = options.max_skips(settings[2].parse()?);
    }
    Ok(match settings[1] {
        "off" => options.propagation(Propagation::Off),
        "checked" => options.propagation(Propagation::Checked),
        "blind" => options.propagation(Propagation::Blind),
        _ => options,
    })
}

fn show(label: &str, numbers: impl IntoIterator<Item = u32>) {
    let numbers: String = numbers.into_iter().map(|number| format!(" {number}")).collect();
    println!("{label}{numbers}");
}
