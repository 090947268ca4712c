//! One [`Search`](crate::Search), fed with the log as a phase reads it.

use alloc::sync::Arc;
use alloc::vec::Vec;

use hashbrown::{HashMap, HashSet};

use super::{MOST_KEPT, Open};
use crate::engine::context::{Context, Flow, Waiting};
use crate::engine::dag::{Dag, Set};
use crate::engine::log::Entry;
use crate::engine::{Ending, Finding, Source};
use crate::{Commit, Error, OwnedSearch, Status, Step, Verdict};

/// What one sub-search looks for.
pub struct Question<'a> {
    pub tips: &'a [Commit],
    pub branches: &'a [Commit],
    /// The only commits that may be suspects, if not all may.
    pub within: Option<&'a Set>,
    /// What an entry of the log means here.
    pub read: &'a dyn Fn(&Entry) -> Verdict,
    /// Whether verdicts come one by one as they did live, so that a finding stands once it is made.
    /// Otherwise they are all known from the start.
    pub is_in_order: bool,
    /// The tip whose failure weighs the suspects, if not the one being searched.
    pub weighed_for: Option<Commit>,
}

pub struct Reply {
    /// One for each tip that no test has refuted, and for each branch that may be a tip.
    pub endings: Vec<(Commit, Ending<Commit>)>,
    pub refuted_tips: Vec<Commit>,
    pub refuted_ends: Vec<Commit>,
    /// Set if it needs a test. The phase decides whether to put that on the agenda.
    pub open: Option<Open>,
}

#[derive(Clone, Copy, PartialEq)]
struct Answer {
    commit: Commit,
    verdict: Verdict,
    /// It needs no confirming.
    is_test: bool,
    /// It was not asked for by a running search, so it may overturn a finding that came before it.
    may_overturn: bool,
}

#[derive(Clone, PartialEq)]
struct Start {
    tips: Vec<Commit>,
    branches: Vec<Commit>,
    within: Option<Set>,
    is_in_order: bool,
    known: Vec<Answer>,
}

pub struct SubSearch {
    start: Start,
    answers: Vec<Answer>,
    /// None once every tip has its finding.
    pub core: Option<OwnedSearch>,
    findings: Vec<(Commit, Finding<Commit>)>,
    /// The answers that came after a finding and may change it.
    late: Vec<Answer>,
}

/// Of two verdicts on one commit, the later stands.
pub fn ask(cx: &mut Context<'_>, question: &Question<'_>) -> Flow<Reply> {
    let read = |entry| (entry, (question.read)(entry));
    let entries: Vec<(&Entry, Verdict)> = cx.log.iter().map(read).collect();
    let mut last: HashMap<Commit, Verdict> = HashMap::with_capacity(entries.len());
    for &(entry, verdict) in &entries {
        let known = last.entry(entry.commit).or_insert(verdict);
        *known = if verdict == Verdict::Skip { *known } else { verdict };
    }
    let stands = |commit: Commit, verdict: Verdict| {
        verdict == Verdict::Skip
            || last.get(&commit).is_none_or(|&last| last == verdict || last == Verdict::Skip)
    };
    let (tips, refuted_tips) = question.tips.iter().partition(|&&tip| stands(tip, Verdict::Bad));
    let (ends, refuted_ends): (Vec<Commit>, _) =
        cx.settings.ends.iter().partition(|&&end| stands(end, Verdict::Good));

    let standing = entries.iter().filter(|(entry, verdict)| stands(entry.commit, *verdict));
    let (mut known, answers) = sort_out(cx, standing.copied(), question.is_in_order);
    let end =
        |commit| Answer { commit, verdict: Verdict::Good, is_test: false, may_overturn: false };
    known.splice(..0, ends.into_iter().map(end));
    let (branches, within) = (question.branches.into(), question.within.cloned());
    let start = Start { tips, branches, within, is_in_order: question.is_in_order, known };
    let search = replay(cx, start, &answers);
    let mut search = cx.or_fail(search)?;

    let may_be_tip = |branch: &&Commit| last.get(*branch).is_none_or(|&one| one == Verdict::Bad);
    let endings = search.endings(question.branches.iter().filter(may_be_tip), cx.is_for_report);
    let searched = search.core.as_mut().map(|core| core.progress().tip());
    let kept = &mut cx.searches.steady;
    let is_kept = searched.is_none()
        || cx.agenda.open.is_none()
        || kept.current.iter().filter(|other| other.core.is_some()).count() < MOST_KEPT;
    let place = is_kept.then(|| kept.keep(search));
    let open = searched.zip(place).map(|(tip, place)| Open::Steady {
        place,
        tip: question.weighed_for.or(tip).unwrap_or_default(),
    });
    Ok(Reply { endings, refuted_tips, refuted_ends, open })
}

/// The finding for `from`, with all that is known. It waits if more tests are needed.
pub fn locate(
    cx: &mut Context<'_>,
    tip: Commit,
    from: Commit,
    read: &dyn Fn(&Entry) -> Verdict,
) -> Flow<Option<Finding<Commit>>> {
    let (tips, weighed_for) = (&[from], Some(tip));
    let question =
        Question { tips, branches: &[], within: None, read, is_in_order: false, weighed_for };
    let mut reply = ask(cx, &question)?;
    cx.agenda.open = cx.agenda.open.or(reply.open);
    match reply.endings.pop() {
        Some((_, Ending::Found(finding))) if from == tip => Ok(Some(finding)),
        Some((_, Ending::Found(finding))) => {
            Ok(Some(Finding { distance: cx.dag.distance(finding.bad, tip), ..finding }))
        }
        Some((_, Ending::Pending(suspects))) => Err(Waiting(suspects)),
        _ => Ok(None),
    }
}

/// Divides the verdicts into those known from the start, and those that come one by one.
fn sort_out<'e>(
    cx: &Context<'_>,
    verdicts: impl Iterator<Item = (&'e Entry, Verdict)> + Clone,
    is_in_order: bool,
) -> (Vec<Answer>, Vec<Answer>) {
    // Marks by hand do not prove that the command can both pass and fail, so it has to confirm a
    // kind of verdict that it has yet to give.
    let unproven = [Verdict::Good, Verdict::Bad].map(|kind| {
        let is_given = |(entry, verdict): (&Entry, _)| entry.is_by_command() && verdict == kind;
        (cx.settings.answered_by == Source::Command && !verdicts.clone().any(is_given))
            .then_some(kind)
    });
    let (mut known, mut answers) = (Vec::new(), Vec::new());
    for (entry, verdict) in verdicts {
        let is_person = entry.source == Source::Person;
        let is_test = entry.is_by_command() || is_person && !unproven.contains(&Some(verdict));
        let is_skip = verdict == Verdict::Skip;
        let answer =
            Answer { commit: entry.commit, verdict, is_test, may_overturn: is_person && !is_skip };
        // A skip counts toward the limit only if the search is waiting for it.
        let comes_later = match is_in_order {
            true => is_test || !cx.settings.has_command,
            false => is_test && is_skip,
        };
        if comes_later { &mut answers } else { &mut known }.push(answer);
    }
    (known, answers)
}

fn replay(cx: &mut Context<'_>, mut start: Start, answers: &[Answer]) -> Result<SubSearch, Error> {
    loop {
        let fits = |kept: &SubSearch| kept.start == start && answers.starts_with(&kept.answers);
        let mut search = match cx.searches.steady.take(fits) {
            Some(search) => search,
            None => SubSearch::new(cx, start.clone())?,
        };
        for &answer in answers.get(search.answers.len()..).unwrap_or_default() {
            search.add(cx.dag, answer)?;
        }
        search.collect_findings(cx.dag);
        if search.late.is_empty() {
            return Ok(search);
        }
        // What a person adds after a finding may change it, so it must be known from the start.
        start.known.append(&mut search.late);
    }
}

fn tell(core: &mut OwnedSearch, answer: Answer) -> Result<(), Error> {
    match answer.is_test {
        true => core.record(answer.commit, answer.verdict),
        false => core.mark(answer.commit, answer.verdict),
    }
}

impl SubSearch {
    fn new(cx: &Context<'_>, start: Start) -> Result<Self, Error> {
        let options = cx.settings.options.confirm_marks(cx.settings.has_command);
        let mut core = OwnedSearch::new(&cx.dag.within(start.within.as_ref()), options)?;
        cx.settings.weights.iter().try_for_each(|&(one, weight)| core.set_weight(one, weight))?;
        start.tips.iter().try_for_each(|&tip| core.add_tip(tip))?;
        start.branches.iter().try_for_each(|&branch| core.add_candidate(branch))?;
        start.known.iter().try_for_each(|&answer| tell(&mut core, answer))?;
        let (answers, findings, late) = Default::default();
        Ok(Self { start, answers, core: Some(core), findings, late })
    }

    /// Takes a person's verdict on a commit that it is waiting for, and counts the findings that
    /// follow. None if it was not waiting for that, or has nothing more to ask.
    pub fn go_on(&mut self, dag: &Dag, commit: Commit, verdict: Verdict) -> Option<usize> {
        if !self.start.is_in_order || !self.core.as_mut()?.needs(commit) {
            return None;
        }
        let (known, may_overturn) = (self.findings.len(), verdict != Verdict::Skip);
        self.add(dag, Answer { commit, verdict, is_test: true, may_overturn }).ok()?;
        self.collect_findings(dag);
        self.core.is_some().then(|| self.findings.len() - known)
    }

    fn add(&mut self, dag: &Dag, answer: Answer) -> Result<(), Error> {
        // Marks that come together are taken together, with no choice made between them.
        if answer.is_test || self.answers.last().is_some_and(|last| last.is_test) {
            self.collect_findings(dag);
        }
        self.answers.push(answer);
        let is_late = answer.may_overturn
            && !self.findings.is_empty()
            && !self.core.as_mut().is_some_and(|core| core.needs(answer.commit))
            && !self.start.known.iter().any(|known| known.commit == answer.commit);
        self.late.extend(is_late.then_some(Answer { is_test: false, ..answer }));
        self.core.as_mut().map_or(Ok(()), |core| tell(core, answer))
    }

    /// Runs the core up to its next query.
    fn collect_findings(&mut self, dag: &Dag) {
        while let Some(core) = &mut self.core {
            let found = match core.next_step() {
                Some(Step::Query(_)) => return,
                Some(Step::Found(found)) => found,
                None => return self.core = None,
            };
            let mut suspects = Arc::default();
            if found.status() == Status::Ambiguous {
                suspects = core.suspects().collect();
                // Many tips may share one long list.
                let same = self.findings.last().filter(|(_, last)| last.suspects == suspects);
                suspects = same.map_or(suspects, |(_, last)| last.suspects.clone());
            }
            let finding = Finding {
                status: found.status(),
                bad: found.bad(),
                good: found.good(),
                is_culprit: found.is_culprit() && !dag.hides_parents(found.bad()),
                is_inherited: found.is_inherited(),
                distance: found.distance(),
                suspects,
            };
            self.findings.push((found.tip(), finding));
        }
    }

    /// The findings so far, then a pending ending for each other tip and each of `branches`.
    fn endings<'c>(
        &mut self,
        branches: impl Iterator<Item = &'c Commit>,
        lists_suspects: bool,
    ) -> Vec<(Commit, Ending<Commit>)> {
        let found = self.findings.iter().map(|(tip, one)| (*tip, Ending::Found(one.clone())));
        let mut endings: Vec<_> = found.collect();
        let Some(core) = &mut self.core else { return endings };
        let mut listed: HashSet<Commit> = endings.iter().map(|&(tip, _)| tip).collect();
        let current = core.progress().tip();
        let tips = current.into_iter().chain(self.start.tips.iter().copied());
        for tip in tips.chain(branches.copied()).filter(|&tip| listed.insert(tip)) {
            let is_listed = lists_suspects && current == Some(tip);
            endings.push((tip, Ending::Pending(is_listed.then(|| core.suspects().collect()))));
        }
        endings
    }
}
