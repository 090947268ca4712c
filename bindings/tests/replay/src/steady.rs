use std::error::Error;

use rpa_core::{Commit, Options, Propagation, Search, Status, Step};

use crate::case::{Case, show};

pub fn replay(case: &Case) -> Result<(), Box<dyn Error>> {
    let settings = &case.settings;
    let (jobs, records): (usize, _) = (settings[4].parse()?, settings[5] == "1");
    let mut search = Search::new(&case.parents, options(settings)?)?;
    for (commit, fields) in (0..).zip(&case.commits) {
        search.set_weight(commit, fields[2].parse()?)?;
        match fields[1] {
            "tip" => search.add_tip(commit)?,
            "candidate" => search.add_candidate(commit)?,
            "mark" => search.mark(commit, case.verdict(commit))?,
            _ => {}
        }
    }

    let (mut running, mut turn) = (Vec::new(), 0);
    while let Some(step) = search.next_step() {
        match step {
            Step::Query(commit) => {
                let progress = search.progress();
                let tip = progress.tip().unwrap_or(Commit::MAX);
                let (tips_left, tests_left) = (progress.tips_left(), progress.tests_left());
                show("query", [commit, tip, tips_left, progress.suspects(), tests_left]);
                show("suspects", search.suspects());
                turn += 1;
                if records && turn % 3 == 0 {
                    let unasked = 7 * turn % case.commits.len() as Commit;
                    search.record(unasked, case.verdict(unasked))?;
                    continue;
                }
                if jobs == 1 {
                    running.push(commit);
                } else {
                    running.retain(|&commit| search.needs(commit));
                    let mut batch = vec![0; jobs - running.len()];
                    running.extend(search.queries(&running, &mut batch));
                    show("running", running.iter().copied());
                }
                let finished = running.remove(0);
                match records {
                    true => search.record(finished, case.verdict(finished))?,
                    false => search.answer(finished, case.verdict(finished))?,
                }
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
