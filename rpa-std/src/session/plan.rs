//! Turns what a user asked for into a plan of full ids, which means the same after HEAD moves.

use std::collections::BTreeMap;
use std::path::PathBuf;

use rpa_core::{Commit, Graph, Options, Propagation, Strategy};

use super::{Session, search};
use crate::files::{lines::Source, weights};
use crate::model::entry::{Plan, Said};
use crate::model::error::{Error, Result};
use crate::model::history::{History, short};
use crate::model::request::{Request, Scope, require_weighted};
use crate::model::text::quoted;
use crate::store::Journal;
use crate::vcs::{Range, System};

/// Large enough to try those commits first, small enough to recover in ten tests if that is wrong.
const PATH_WEIGHT: f32 = 1000.0;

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

fn strategy(plan: &Plan) -> Result<Strategy> {
    let parse = |name: &str| {
        name.parse()
            .map_err(|_| Error::input(format!("the stored strategy {} is unknown", quoted(name))))
    };
    plan.strategy.as_deref().map_or(Ok(Strategy::default()), parse)
}

/// The commits that `revision` names. A range is for skips alone.
pub fn resolve(session: &Session<'_>, revision: &str, said: Said) -> Result<Vec<String>> {
    let commits = session.vcs.resolve(revision)?;
    if commits.is_empty() {
        return Err(Error::input(format!("{} holds no commit", quoted(revision))));
    } else if said != Said::Skip
        && revision.contains("..")
        && session.vcs.layout().system != System::Jujutsu
    {
        return Err(Error::input(format!(
            "{} is a range, and only a skip takes one",
            quoted(revision)
        )));
    }
    Ok(commits)
}

/// `plan`, with all that was asked for added. Its weights come later, from [`weigh`].
pub fn extend(
    session: &Session<'_>,
    mut plan: Plan,
    request: &Request,
    scope: &Scope,
) -> Result<Plan> {
    if scope.first_parent && session.vcs.layout().system == System::Pijul {
        return Err(Error::input(
            "--first-parent does not apply to Pijul, whose channels have no merges",
        ));
    }
    plan.first_parent |= scope.first_parent;
    plan.find_fix |= scope.find_fix;
    plan.max_skips = request.max_skips.or(plan.max_skips);
    plan.strategy = request.strategy.map(|strategy| strategy.name().into()).or(plan.strategy);
    let propagation = PROPAGATIONS.iter().find(|&&(mode, _)| request.propagation == Some(mode));
    plan.propagation = propagation.map(|&(_, name)| name.into()).or(plan.propagation);
    for (flag, is_used) in
        [("--weights", request.weights.is_some()), ("--path", !scope.paths.is_empty())]
    {
        if is_used {
            require_weighted(strategy(&plan)?, flag)?;
        }
    }
    for (revisions, said) in [(&request.bad, Said::Bad), (&request.good, Said::Good)] {
        for revision in revisions {
            let commits = resolve(session, revision, said)?;
            if said == Said::Bad { &mut plan.bad } else { &mut plan.good }.extend(commits);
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
    let history = search::history(session, journal)?;
    check_ends(&journal.plan, &history, &journal.ends(Said::Bad), &journal.ends(Said::Good))?;
    Ok(history)
}

/// Works out the plan's weights, from `--weights` and `--path`.
pub fn weigh(
    session: &Session<'_>,
    plan: &mut Plan,
    request: &Request,
    scope: &Scope,
) -> Result<()> {
    let ends: Vec<&str> =
        plan.bad.iter().chain(&plan.good).chain(&plan.candidates).map(String::as_str).collect();
    if request.weights.is_none() && scope.paths.is_empty() {
        return Ok(());
    }
    // The tips may be marked later, so every branch is weighed.
    let (current, branches) = (session.current_commit().ok(), session.vcs.branches()?);
    let heads: Vec<&str> = ends
        .into_iter()
        .chain(current.as_deref())
        .chain(branches.iter().map(|(_, tip)| tip.as_str()))
        .collect();
    let history = session.history_behind(&heads, false)?;
    let mut weights = match &request.weights {
        Some(file) => weights::read(Source(file), &history, session.events)?,
        None => BTreeMap::new(),
    };
    if !scope.paths.is_empty() {
        let relative = |path| Ok(PathBuf::from(".").join(session.require_inside("--path", path)?));
        let paths = scope.paths.iter().map(|path| relative(path)).collect::<Result<Vec<_>>>()?;
        let mut touching: Vec<Commit> = session
            .vcs
            .touching(Range::behind(&heads), &paths)?
            .lines()
            .filter_map(|id| history.id(id))
            .collect();
        if touching.is_empty() {
            let paths: Vec<String> =
                scope.paths.iter().map(|path| path.display().to_string()).collect();
            return Err(Error::input(format!("--path: no commit touches {}", paths.join(" or "))));
        }
        if plan.first_parent {
            let tips = plan.bad.iter().chain(&plan.good).chain(&plan.candidates).chain(&current);
            let merge_of = bringing_merges(&history, tips.filter_map(|tip| history.id(tip)));
            touching =
                touching.into_iter().filter_map(|commit| merge_of[commit as usize]).collect();
        }
        touching.sort_unstable();
        touching.dedup();
        for commit in touching {
            let weight = weights.entry(commit).or_insert(1.0);
            *weight = (*weight * PATH_WEIGHT).min(f32::MAX);
        }
    }
    plan.weights =
        weights.into_iter().map(|(commit, weight)| (history.name(commit).into(), weight)).collect();
    Ok(())
}

/// For each commit, the oldest commit on a first-parent chain of `tips` that contains it.
fn bringing_merges(history: &History, tips: impl Iterator<Item = Commit>) -> Vec<Option<Commit>> {
    let mut merge_of = vec![None; history.commits().len()];
    tips.for_each(|tip| merge_of[tip as usize] = Some(tip));
    for commit in history.commits().rev() {
        let Some(merge) = merge_of[commit as usize] else { continue };
        for (index, parent) in history.graph.parents(commit).enumerate() {
            let through = if index == 0 && merge == commit { parent } else { merge };
            merge_of[parent as usize] =
                Some(merge_of[parent as usize].map_or(through, |other: Commit| other.min(through)));
        }
    }
    merge_of
}

/// Refuses ends that contradict each other, or that look swapped.
fn check_ends(plan: &Plan, history: &History, bad: &[&str], good: &[&str]) -> Result<()> {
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
