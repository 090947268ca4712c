use std::error::Error;

use rpa_core::{Commit, FlakyFinding, FlakyOptions, FlakySearch, FlakyStep, Verdict};

use crate::case::{Case, show};

/// More than any case records.
const VALUES: u32 = 4096;

pub fn replay(case: &Case) -> Result<(), Box<dyn Error>> {
    let settings = &case.settings;
    let (measures, jobs): (_, usize) = (settings[2] == "1", settings[5].parse()?);
    let draws: Vec<f64> =
        settings[6..].iter().map(|draw| draw.parse()).collect::<Result<_, _>>()?;
    let (good_draws, bad_draws) = draws.split_at(draws.len() / 2);

    let tip = case.commits.len() as Commit - 1;
    let options = options(settings)?.measure(if measures { VALUES } else { 0 });
    let mut search = FlakySearch::new(&case.parents, tip, options)?;
    for (commit, fields) in (0..).zip(&case.commits) {
        search.set_weight(commit, fields[2].parse()?)?;
        if fields[1] == "good" {
            search.add_good(commit)?;
        }
    }

    let mut running = Vec::new();
    for (&good_draw, &bad_draw) in good_draws.iter().zip(bad_draws).cycle() {
        show_finding(search.finding());
        for &commit in search.likeliest(&mut [0; 5]) {
            show("suspect", [commit.into(), search.probability(commit).to_bits()]);
        }
        let FlakyStep::Query(query) = search.next_step() else { break };
        show("query", [query]);
        let mut batch = vec![0; jobs - running.len()];
        running.extend(search.queries(&running, &mut batch));
        show("running", &running);

        let finished = running.remove(0);
        let verdict = case.verdict(finished);
        let draw = if verdict == Verdict::Good { good_draw } else { bad_draw };
        match verdict {
            Verdict::Skip => search.record(finished, verdict)?,
            _ if measures => search.record_value(finished, draw)?,
            _ => search.record(finished, draw != 0.0)?,
        }
    }
    Ok(())
}

fn options(settings: &[&str]) -> Result<FlakyOptions, Box<dyn Error>> {
    let mut options = FlakyOptions::new().prefer_young(settings[0] == "weighted");
    if settings[1] != "0" {
        options = options.confidence(settings[1].parse()?);
    }
    if settings[3] != "0" {
        options = options.max_skips(settings[3].parse()?);
    }
    if settings[4] != "0" {
        options = options.max_runs(settings[4].parse()?);
    }
    Ok(options)
}

fn show_finding(finding: FlakyFinding) {
    let culprit = finding.culprit().unwrap_or(Commit::MAX);
    show(&finding.status().to_string(), [culprit, finding.likeliest(), finding.runs_left()]);
    show("sure", [finding.confidence(), finding.no_culprit_probability()].map(f64::to_bits));
    for side in [finding.before(), finding.after()] {
        show("counts", [side.runs(), side.failures()]);
        show("level", [side.level(), side.spread()].map(|value| value.map_or(0, f64::to_bits)));
    }
}
