//! Converts a stored search, once, into the engine's typed settings.

use rpa_core::engine::{Direction, Mode, Recheck, Settings, Source};
use rpa_core::{Propagation, Strategy};

use crate::failure::{Classifier, Rule};
use crate::model::entry::Plan;
use crate::model::error::{Error, Result};
use crate::model::id::CommitId;
use crate::model::request::Request;
use crate::model::text::quoted;
use crate::store::Journal;

const PROPAGATIONS: [(Propagation, &str); 3] =
    [(Propagation::Off, "off"), (Propagation::Checked, "checked"), (Propagation::Blind, "blind")];
const RECHECKS: [(Recheck, &str); 3] =
    [(Recheck::Doubt, "doubt"), (Recheck::Always, "always"), (Recheck::Never, "never")];
const DIRECTIONS: [(Direction, &str); 2] = [(Direction::Up, "up"), (Direction::Down, "down")];

fn parse<T: Copy>(names: &[(T, &str)], stored: Option<&str>) -> Option<T> {
    names.iter().find(|(_, name)| stored == Some(name)).map(|&(value, _)| value)
}

fn name<T: PartialEq>(names: &[(T, &str)], value: T) -> Option<String> {
    names.iter().find(|(known, _)| *known == value).map(|&(_, name)| name.into())
}

pub fn propagation_name(propagation: Propagation) -> Option<String> {
    name(&PROPAGATIONS, propagation)
}

pub fn recheck_name(recheck: Recheck) -> Option<String> {
    name(&RECHECKS, recheck)
}

pub fn direction_name(direction: Direction) -> Option<String> {
    name(&DIRECTIONS, direction)
}

pub fn strategy(plan: &Plan) -> Result<Strategy> {
    let parse = |name: &str| {
        name.parse()
            .map_err(|_| Error::input(format!("the stored strategy {} is unknown", quoted(name))))
    };
    plan.strategy.as_deref().map_or(Ok(Strategy::default()), parse)
}

/// The settings for a person to go on with.
pub fn of(journal: &Journal) -> Result<Settings<CommitId>> {
    let (plan, strategy) = (&journal.plan, strategy(&journal.plan)?);
    let request = Request {
        strategy: Some(strategy),
        propagation: parse(&PROPAGATIONS, plan.propagation.as_deref()),
        max_skips: plan.max_skips,
        ..Request::default()
    };
    let mut settings = Settings::default();
    (settings.tips, settings.ends) = (journal.ends(plan.new_and_old().0), journal.old_ends());
    settings.branches.clone_from(&plan.candidates);
    settings.weights = plan.weights.iter().map(|(id, &weight)| (id.clone(), weight)).collect();
    (settings.goal, settings.options) = (plan.goal(), request.options());
    settings.mode = match (plan.confidence, plan.measure) {
        (None, _) => Mode::Steady,
        (Some(confidence), None) => Mode::Flaky { confidence },
        (Some(confidence), Some(_)) => Mode::Measure { confidence },
    };
    settings.direction = parse(&DIRECTIONS, plan.direction.as_deref()).unwrap_or_default();
    (settings.first_parent, settings.waits_for_end) = (plan.first_parent, plan.waits_for_ends);
    (settings.has_command, settings.answered_by) = (journal.command.is_some(), Source::Person);
    settings.tests_tips = plan.tests_tips;
    settings.recheck = parse(&RECHECKS, plan.recheck.as_deref()).unwrap_or(Recheck::Never);
    // The even strategy makes no bets, so there is nothing for evidence to sharpen.
    settings.asks_for_weights =
        plan.evidence && strategy.uses_weights() && strategy != Strategy::Even;
    settings.asks_for_facts = true;
    Ok(settings)
}

/// Whether the search has the end points that it needs.
pub fn has_begun(journal: &Journal) -> bool {
    of(journal).is_ok_and(|settings| settings.has_begun())
}

/// How the stored command tells the tips' failure from others.
pub fn classifier(journal: &Journal) -> Result<Classifier> {
    // The tips of a search for a fix pass, so they have no failure to compare with.
    let compares = journal.option("no-compare").is_none() && !journal.plan.find_fix;
    Ok(Classifier::new(Rule::new(journal.option("match"), compares)?, journal.logs()))
}
