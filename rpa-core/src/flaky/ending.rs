//! Decides whether the answers are enough.

use super::FlakyStatus;
use super::answers::Answers;
use super::belief::Belief;
use super::math::{exp, ln};
use super::range::Range;
use super::rates::RAREST;
use super::skips::Skips;
use crate::history::History;
use crate::memory::Node;

/// The doubt at which the search stops. It is less than `confidence` allows, since a search that
/// stops as soon as it can is wrong more often at some rates than at others. The margin is wider in
/// a long search, where a few more runs cost little.
pub fn doubt_allowed(confidence: f64, runs: u32) -> f64 {
    (1.0 - confidence) * (32.0 / f64::from(runs.max(1))).clamp(0.42, 0.8)
}

/// The chance that the rarest bug would have shown in `runs`.
pub fn chance_to_show(runs: u32) -> f64 {
    1.0 - exp(f64::from(runs) * ln(1.0 - RAREST))
}

/// One of the oldest commits that has yet to run. They all must, before nobody is blamed.
pub fn untried_end(
    history: &History<'_>,
    range: &Range<'_>,
    belief: &Belief<'_>,
    answers: &Answers<'_>,
    skips: &Skips<'_>,
) -> Option<Node> {
    let has_run_good = range.good().any(|node| answers.runs(node) > 0);
    let roots = range.suspects().filter(|&node| history.parents(node).len() == 0);
    // If the ends are skipped, the oldest suspect that is likely to run stands in.
    let stand_ins = (range.suspects().filter(|_| !has_run_good))
        .filter(|&node| belief.is_one_sided(node) && skips.chance(node, range, answers) >= 0.5);
    let mut ends = range.good().filter(|_| !has_run_good).chain(roots).chain(stand_ins);
    ends.find(|&node| skips.may_try(node, answers))
}

/// The status and its probability, if that has reached `threshold`.
pub fn conclude(
    likeliest: Node,
    threshold: f64,
    range: &Range<'_>,
    belief: &Belief<'_>,
    answers: &Answers<'_>,
    skips: &Skips<'_>,
) -> Option<(FlakyStatus, f64)> {
    // The probability of some suspects, once none of them is left to try.
    let settled = |belongs: &dyn Fn(Node) -> bool| {
        let mut members = range.suspects().filter(|&node| belongs(node));
        members.try_fold(0.0, |sum, node| {
            (!skips.may_try(node, answers)).then(|| sum + belief.probability(node))
        })
    };
    let has_good = range.good().next().is_some();
    let is_hidden = |node: Node| belief.is_one_sided(node) && answers.runs(node) == 0;
    // A lone root that fails like the tip is no culprit. Behind skips, there may be one.
    let like_none = settled(&|node| belief.is_one_sided(node));
    let like_none_status = match has_good || range.suspects().any(is_hidden) {
        true => FlakyStatus::Ambiguous,
        false => FlakyStatus::NoCulprit,
    };
    let is_told_apart = !belief.is_one_sided(likeliest);
    let group = belief.group(likeliest);
    let claims = [
        (FlakyStatus::Found, is_told_apart.then(|| belief.probability(likeliest))),
        (FlakyStatus::NoCulprit, Some(belief.no_culprit())),
        (like_none_status, like_none.map(|share| share + belief.no_culprit())),
        (
            FlakyStatus::Ambiguous,
            settled(&|node| belief.group(node) == group).filter(|_| skips.any()),
        ),
    ];
    claims.into_iter().find_map(|(status, probability)| {
        probability.filter(|&sure| sure >= threshold).map(|sure| (status, sure.min(1.0)))
    })
}
