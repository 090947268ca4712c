//! What a flaky search of the core's is asked, and what it believes.

use rpa_core::{Commit, FlakyOptions, FlakyStatus, FlakyStep, OwnedFlakySearch, Strategy};

use crate::model::history::History;
use crate::model::outcome::{Belief, Ending, MOST_LIKELY};

pub fn options(
    strategy: Strategy,
    max_skips: Option<u32>,
    confidence: f64,
    measures: bool,
) -> FlakyOptions {
    let options =
        FlakyOptions::new().confidence(confidence).prefer_young(strategy != Strategy::Even);
    let options = options.measure(if measures { 2 * FlakyOptions::DEFAULT_MAX_RUNS } else { 0 });
    max_skips.map_or(options, |most| options.max_skips(most))
}

/// The likeliest suspects, in order.
pub fn ranked(core: &mut OwnedFlakySearch) -> Vec<(Commit, f64)> {
    let commits = core.likeliest(&mut [0; MOST_LIKELY]).to_vec();
    commits.into_iter().map(|commit| (commit, core.probability(commit))).collect()
}

/// The fewest suspects that hold this share of the suspects' probability, newest first.
pub fn plausible(belief: &[(Commit, f64)], share: f64) -> Vec<Commit> {
    let mut order: Vec<usize> = (0..belief.len()).collect();
    order.sort_by(|&one, &other| belief[other].1.total_cmp(&belief[one].1));
    let mut wanted = share * belief.iter().map(|(_, probability)| probability).sum::<f64>();
    order.retain(|&index| (wanted > 0.0, wanted -= belief[index].1).0);
    order.sort_unstable();
    order.into_iter().map(|index| belief[index].0).collect()
}

pub fn ending(history: &History, core: &mut OwnedFlakySearch, confidence: f64) -> Ending {
    let suspects = |core: &mut OwnedFlakySearch| {
        plausible(&core.suspects().collect::<Vec<_>>(), confidence).into()
    };
    let FlakyStep::Found(finding) = core.next_step() else {
        return Ending::Pending(Some(suspects(core)));
    };
    let is_unsure = matches!(finding.status(), FlakyStatus::Ambiguous | FlakyStatus::Undecided);
    Ending::Flaky(Belief {
        finding,
        ranked: ranked(core),
        suspects: if is_unsure { suspects(core) } else { [].into() },
        distance: history.distance(finding.likeliest(), finding.tip()),
        behind: None,
    })
}
