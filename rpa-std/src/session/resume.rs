//! Decides whether the stored verdicts may serve a new run.

use super::identity::Command;
use crate::model::entry::{Identity, Plan};
use crate::model::error::{Error, Result};
use crate::model::request::Earlier;
use crate::model::test::Test;
use crate::model::text::shell;
use crate::store::Journal;

pub const CHOICE: &str =
    "Add --fresh to archive that search and begin anew, or --reuse to keep its verdicts.";

/// Whether the run goes on with `stored`. If not, that search is archived.
pub fn resumes(
    stored: &Journal,
    plan: &Plan,
    present: &Command,
    test: &Test,
    earlier: Earlier,
) -> Result<bool> {
    let has_same_tips = stored.has_tips(plan.tips()) && plan.goal() == stored.plan.goal();
    let obstacle = match &stored.command {
        _ if stored.plan.confidence.is_some() && plan.confidence.is_none() => {
            Some("came from a search with --flaky".into())
        }
        Some(command) => difference(stored, command, present, test),
        None => (!has_same_tips).then(|| "were given by hand for other tips".into()),
    };
    match (earlier, stored.finished, obstacle) {
        (Earlier::Reuse, ..) => Ok(true),
        (Earlier::Archive, ..) => Ok(false),
        (_, Some(is_doubtful), obstacle) => {
            // What was doubtful may be just what a flaky test does.
            let turns_flaky = plan.confidence.is_some() && stored.plan.confidence.is_none();
            Ok(has_same_tips
                && obstacle.is_none()
                && (turns_flaky || !is_doubtful && stored.command.is_some()))
        }
        (_, None, None) => Ok(true),
        _ if stored.answers.is_empty() => Ok(false),
        (_, None, Some(obstacle)) => Err(Error::input(format!(
            "an unfinished search is stored, and its verdicts {obstacle}"
        ))
        .hint(CHOICE)),
    }
}

/// Why the stored tests may not be what `test` would give.
pub fn difference(
    stored: &Journal,
    command: &Identity,
    Command { identity, inputs, .. }: &Command,
    test: &Test,
) -> Option<String> {
    Some(match () {
        _ if command.words != identity.words => format!(
            "came from another command: {}",
            shell(command.words.iter().map(String::as_str))
        ),
        _ if command.files != identity.files => {
            "came from another version of the script or the --with files".into()
        }
        _ if (command.attempts, command.checks_out) != (identity.attempts, identity.checks_out) => {
            "came from a run with other --attempts or --no-checkout".into()
        }
        _ if command.options != identity.options => {
            let flags = command.options.keys().chain(identity.options.keys());
            let other = flags
                .into_iter()
                .find(|&flag| command.options.get(flag) != identity.options.get(flag));
            format!("came from a run with other --{}", other?)
        }
        _ if !stored.tests().all(|tested| test.would_give(tested)) => {
            "came from a run with other --skip-on, --bad-on or --timeout".into()
        }
        _ => format!("came from another version of {}", inputs.changed_since(&stored.inputs)?),
    })
}
