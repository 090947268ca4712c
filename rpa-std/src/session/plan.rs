//! Turns what a user asked for into a plan of full ids, which means the same after HEAD moves.

use rpa_core::{Options, Propagation, Strategy};

use super::{Session, range};
use crate::model::entry::{Plan, TestResult};
use crate::model::error::{Error, Result};
use crate::model::event::Note;
use crate::model::history::{History, short};
use crate::model::id::CommitId;
use crate::model::request::{Request, Scope, require_weighted};
use crate::model::text::quoted;
use crate::store::Journal;

const PROPAGATIONS: [(Propagation, &str); 3] =
    [(Propagation::Off, "off"), (Propagation::Checked, "checked"), (Propagation::Blind, "blind")];

pub fn options(plan: &Plan) -> Result<Options> {
    let mut request = Request { max_skips: plan.max_skips, ..Request::default() };
    request.strategy = Some(strategy(plan)?);
    request.propagation = PROPAGATIONS
        .iter()
        .find(|(_, name)| plan.propagation.as_deref() == Some(name))
        .map(|&(mode, _)| mode);
    Ok(request.options())
}

/// The flags that change what a finding means.
pub fn flags(plan: &Plan) -> impl Iterator<Item = String> {
    let is_flaky = plan.confidence.is_some() && plan.measure.is_none();
    let flags = [
        (plan.find_fix, "--find-fix"),
        (plan.first_parent, "--first-parent"),
        (is_flaky, "--flaky"),
    ];
    flags.into_iter().filter(|(is_set, _)| *is_set).map(|(_, flag)| flag.into())
}

pub fn strategy(plan: &Plan) -> Result<Strategy> {
    let parse = |name: &str| {
        name.parse()
            .map_err(|_| Error::input(format!("the stored strategy {} is unknown", quoted(name))))
    };
    plan.strategy.as_deref().map_or(Ok(Strategy::default()), parse)
}

/// The commits that `revision` names. A range is for skips alone.
pub fn resolve(session: &Session<'_>, revision: &str, said: TestResult) -> Result<Vec<CommitId>> {
    if revision.starts_with('^') {
        return Err(Error::input(format!(
            "{}: only `start` takes a ^, for an older end",
            quoted(revision)
        )));
    }
    let commits = session.vcs.resolve(revision)?;
    if let [commit] = &commits[..]
        && session.vcs.is_ambiguous(revision)
    {
        session
            .events
            .note(Note::Ambiguous { revision: revision.into(), commit: commit.to_string() });
    }
    if commits.is_empty() {
        return Err(Error::input(format!("{} holds no commit", quoted(revision))));
    } else if said != TestResult::Skip
        && revision.contains("..")
        && !session.vcs.takes_ranges_as_ends()
    {
        return Err(Error::input(format!(
            "{} is a range, and only a skip takes one",
            quoted(revision)
        )));
    }
    Ok(commits)
}

/// `plan`, with all that was asked for added. Its weights come later.
pub fn extend(
    session: &Session<'_>,
    mut plan: Plan,
    request: &Request,
    scope: &Scope,
) -> Result<Plan> {
    if scope.first_parent {
        session.vcs.require_first_parents()?;
    }
    plan.first_parent |= scope.first_parent;
    plan.find_fix |= scope.find_fix;
    plan.evidence = !scope.no_evidence && (plan.evidence || plan.tips().is_empty());
    let asked =
        request.confidence(request.flaky || plan.confidence.is_some() || plan.measure.is_some())?;
    plan.confidence = plan.confidence.filter(|_| request.confidence.is_none()).or(asked);
    plan.max_skips = request.max_skips.or(plan.max_skips);
    plan.strategy = request.strategy.map(|strategy| strategy.name().into()).or(plan.strategy);
    let propagation = PROPAGATIONS.iter().find(|&&(mode, _)| request.propagation == Some(mode));
    plan.propagation = propagation.map(|&(_, name)| name.into()).or(plan.propagation);
    for (flag, is_used) in [
        ("--weights", request.weights.is_some()),
        ("--path", !scope.paths.is_empty()),
        ("--flaky", plan.confidence.is_some()),
    ] {
        if is_used {
            require_weighted(strategy(&plan)?, flag)?;
        }
    }
    for (revisions, said) in [(&request.bad, TestResult::Bad), (&request.good, TestResult::Good)] {
        for revision in revisions {
            let commits = resolve(session, revision, said)?;
            if said == TestResult::Bad { &mut plan.bad } else { &mut plan.good }.extend(commits);
        }
    }
    plan.labels.clear();
    for (name, commit) in session.vcs.branches()? {
        plan.candidates.extend(scope.all_branches.then(|| commit.clone()));
        plan.labels.entry(commit).or_default().push(name);
    }
    for commits in [&mut plan.bad, &mut plan.good, &mut plan.candidates] {
        let mut seen = std::collections::HashSet::new();
        commits.retain(|commit| seen.insert(commit.clone()));
    }
    Ok(plan)
}

/// The history behind `journal`, if its ends make sense there.
pub fn checked_history(session: &Session<'_>, journal: &Journal) -> Result<History> {
    let history = range::read(session, journal, &[])?;
    check_ends(journal, &history)?;
    Ok(history)
}

/// Refuses ends that contradict each other, or that look swapped.
pub fn check_ends(journal: &Journal, history: &History) -> Result<()> {
    let (plan, bad, good) =
        (&journal.plan, &journal.ends(TestResult::Bad), &journal.ends(TestResult::Good));
    if let Some(both) = bad.iter().find(|commit| good.contains(commit)) {
        return Err(Error::input(format!("{} is given as both bad and good", short(both))));
    }
    let ids = |names: &[&str]| names.iter().filter_map(|name| history.id(name)).collect::<Vec<_>>();
    let (tips, older) = if plan.find_fix { (ids(good), ids(bad)) } else { (ids(bad), ids(good)) };
    let (behind_older, behind_tips) =
        (history.ancestry(older.iter().copied()), history.ancestry(tips.iter().copied()));
    let are_swapped = tips.iter().all(|&tip| behind_older[tip as usize])
        && !older.iter().any(|&old| behind_tips[old as usize]);
    match (tips.first(), plan.new_and_old()) {
        (Some(&tip), (new, old)) if are_swapped && plan.candidates.is_empty() => {
            Err(Error::input(format!("the {new} commit {} is an ancestor of a {old} one", history.short(tip))).hint(match plan.find_fix {
                true => "With --find-fix, good still means that the test passes: give the older, failing commit as bad.",
                false => "Are they swapped? To find the commit that made the test pass, add --find-fix.",
            }))
        }
        _ => Ok(()),
    }
}
