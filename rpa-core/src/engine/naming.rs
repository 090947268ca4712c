//! Turns the engine's own numbers back into the host's ids, so that no number leaves the engine.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;

use super::{
    Belief, Change, Conclusion, Course, Doubt, Ending, Explanation, Finding, History, Note,
};
use crate::{Commit, Error};

pub struct Names<'a, H: History> {
    history: &'a H,
    /// Many tips may share one long list of suspects, which is then named once.
    last_list: (Arc<[Commit]>, Arc<[H::Id]>),
}

type Named<T> = Result<T, Error>;

impl<'a, H: History> Names<'a, H> {
    pub fn new(history: &'a H) -> Self {
        Self { history, last_list: Default::default() }
    }

    pub fn id(&self, commit: Commit) -> Named<H::Id> {
        self.history.id_of(commit).cloned().ok_or(Error::UnknownCommit { commit })
    }

    pub fn pairs<T: Copy>(&self, pairs: &[(Commit, T)]) -> Named<Vec<(H::Id, T)>> {
        pairs.iter().map(|&(commit, value)| Ok((self.id(commit)?, value))).collect()
    }

    fn optional(&self, commit: Option<Commit>) -> Named<Option<H::Id>> {
        commit.map(|commit| self.id(commit)).transpose()
    }

    fn list(&mut self, commits: &Arc<[Commit]>) -> Named<Arc<[H::Id]>> {
        if commits.is_empty() {
            return Ok(Arc::default());
        } else if !Arc::ptr_eq(&self.last_list.0, commits) {
            let ids = commits.iter().map(|&commit| self.id(commit)).collect::<Named<_>>()?;
            self.last_list = (commits.clone(), ids);
        }
        Ok(self.last_list.1.clone())
    }

    pub fn conclusion(&mut self, numbered: &Conclusion<Commit>) -> Named<Conclusion<H::Id>> {
        let mut explanations = Vec::new();
        for one in &numbered.explanations {
            let others = one.others.iter().map(|other| self.explanation(other));
            let others = others.collect::<Named<_>>()?;
            explanations.push(Explanation { others, ..self.explanation(one)? });
        }
        let skipped = numbered.skipped_branches.iter().map(|&branch| self.id(branch));
        Ok(Conclusion {
            explanations,
            skipped_branches: skipped.collect::<Named<_>>()?,
            has_contradiction: numbered.has_contradiction,
            probabilities: self.pairs(&numbered.probabilities)?,
        })
    }

    fn explanation(&mut self, numbered: &Explanation<Commit>) -> Named<Explanation<H::Id>> {
        Ok(Explanation {
            tests: numbered.tests.clone(),
            is_rechecked: numbered.is_rechecked,
            notes: numbered.notes.iter().map(|note| self.note(note)).collect::<Named<_>>()?,
            course: numbered.course.as_ref().map(|course| self.course(course)).transpose()?,
            ..Explanation::new(self.id(numbered.tip)?, self.ending(&numbered.ending)?)
        })
    }

    fn ending(&mut self, ending: &Ending<Commit>) -> Named<Ending<H::Id>> {
        Ok(match ending {
            Ending::Found(finding) => Ending::Found(self.finding(finding)?),
            Ending::Changed(finding, first) => {
                Ending::Changed(self.finding(finding)?, self.finding(first)?)
            }
            Ending::Flaky(belief) => {
                let first = belief.first_failure.as_ref().map(|first| self.belief(first));
                let first_failure = first.transpose()?.map(Box::new);
                Ending::Flaky(Belief { first_failure, ..self.belief(belief)? })
            }
            Ending::NoStep => Ending::NoStep,
            Ending::Unaffected(base) => Ending::Unaffected(self.optional(*base)?),
            Ending::Pending(suspects) => {
                Ending::Pending(suspects.as_ref().map(|list| self.list(list)).transpose()?)
            }
            Ending::Shallow(cut_off) => Ending::Shallow(self.id(*cut_off)?),
            Ending::Doubtful(doubt) => Ending::Doubtful(self.doubt(doubt)?),
        })
    }

    fn finding(&mut self, finding: &Finding<Commit>) -> Named<Finding<H::Id>> {
        Ok(Finding {
            status: finding.status,
            bad: self.id(finding.bad)?,
            good: self.optional(finding.good)?,
            is_culprit: finding.is_culprit,
            is_inherited: finding.is_inherited,
            distance: finding.distance,
            suspects: self.list(&finding.suspects)?,
        })
    }

    fn belief(&mut self, belief: &Belief<Commit>) -> Named<Belief<H::Id>> {
        Ok(Belief {
            status: belief.status,
            likeliest: self.id(belief.likeliest)?,
            confidence: belief.confidence,
            before: belief.before,
            after: belief.after,
            ranked: self.pairs(&belief.ranked)?,
            suspects: self.list(&belief.suspects)?,
            distance: belief.distance,
            failing_parent: self.optional(belief.failing_parent)?,
            first_failure: None,
        })
    }

    fn course(&mut self, course: &Course<Commit>) -> Named<Course<H::Id>> {
        let changes = course.changes.iter().map(|change| {
            let Change { before, after, share, .. } = *change;
            let step = change.step.as_ref().map(|step| self.belief(step)).transpose()?;
            let (from, to) = (self.id(change.from)?, self.id(change.to)?);
            Ok(Change { from, to, before, after, share, step })
        });
        let changes = changes.collect::<Named<_>>()?;
        Ok(Course { oldest: course.oldest, newest: course.newest, changes })
    }

    fn doubt(&self, doubt: &Doubt<Commit>) -> Named<Doubt<H::Id>> {
        Ok(match *doubt {
            Doubt::Tip(tip) => Doubt::Tip(self.id(tip)?),
            Doubt::End(end) => Doubt::End(self.id(end)?),
            Doubt::Never(verdict, begins) => Doubt::Never(verdict, self.optional(begins)?),
            Doubt::Disagrees(commit, first, cause) => {
                Doubt::Disagrees(self.id(commit)?, first, cause)
            }
            Doubt::TipCannotRun(since, parent) => {
                Doubt::TipCannotRun(self.id(since)?, self.id(parent)?)
            }
            Doubt::FailedOnce(commit) => Doubt::FailedOnce(self.id(commit)?),
            Doubt::NothingBuilds => Doubt::NothingBuilds,
            Doubt::SkippedBranch => Doubt::SkippedBranch,
        })
    }

    fn note(&self, note: &Note<Commit>) -> Named<Note<H::Id>> {
        Ok(match *note {
            Note::Hidden(by, until) => Note::Hidden(self.id(by)?, self.id(until)?),
            Note::Reverted(culprit, by) => Note::Reverted(self.id(culprit)?, self.id(by)?),
            Note::ValuesChange(commit) => Note::ValuesChange(self.id(commit)?),
            Note::CouldNotRun(commit) => Note::CouldNotRun(self.id(commit)?),
        })
    }
}
