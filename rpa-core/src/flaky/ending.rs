//! Decides whether the answers are enough.

use super::FlakyStatus;
use super::answers::Answers;
use super::belief::Belief;
use super::math::{exp, ln};
use super::range::Range;
use super::rates::RAREST;
use super::skips::Skips;
use crate::memory::Node;

/// In runs.
const SHORT_SEARCH: f64 = 14.0;
const MOST_MARGIN: f64 = 3.0;

/// The probability at which the search stops. It is above `confidence` in a long search, where a
/// few more runs cost little and the rates, being low, are easily overestimated.
pub fn threshold(confidence: f64, runs: u32) -> f64 {
    1.0 - (1.0 - confidence) / (f64::from(runs) / SHORT_SEARCH).clamp(1.0, MOST_MARGIN)
}

/// The chance that the rarest bug would have shown in `runs`.
pub fn chance_to_show(runs: u32) -> f64 {
    1.0 - exp(f64::from(runs) * ln(1.0 - RAREST))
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
    let has_tried_good = !has_good
        || range.good().any(|node| answers.runs(node) > 0)
        || !range.good().any(|node| skips.may_try(node, answers));
    let is_hidden = |node: Node| belief.is_one_sided(node) && answers.runs(node) == 0;
    // A lone root that fails like the tip is no culprit. Behind skips, there may be one.
    let like_none = settled(&|node| belief.is_one_sided(node)).filter(|_| has_tried_good);
    let like_none_status = match has_good || range.suspects().any(is_hidden) {
        true => FlakyStatus::Ambiguous,
        false => FlakyStatus::NoCulprit,
    };
    let is_told_apart = !belief.is_one_sided(likeliest);
    let group = belief.group(likeliest);
    let claims = [
        (FlakyStatus::Found, is_told_apart.then(|| belief.probability(likeliest))),
        (FlakyStatus::NoCulprit, has_tried_good.then(|| belief.no_culprit())),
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
