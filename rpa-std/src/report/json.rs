//! The JSON form. Fields may be added; those that exist keep their meaning.

use rpa_core::{Commit, FlakyStatus, Sample, Status};
use serde_json::{Value, json};

use super::explain;
use crate::model::outcome::{Belief, Ending, Finding, Outcome, Query};

const VERSION: u32 = 1;

struct Object<'a> {
    outcome: &'a Outcome,
    fields: Value,
}

pub fn render(outcome: &Outcome) -> String {
    let queries: Value = outcome.queries.iter().map(|one| query(outcome, one)).collect();
    let findings: Value =
        outcome.endings.iter().map(|(tip, one)| ending(outcome, *tip, one)).collect();
    let mut object = Object {
        outcome,
        fields: json!({"version": VERSION, "queries": queries, "findings": findings}),
    };
    object.set_some("find_fix", outcome.finds_fix.then_some(true));
    let likeliest = outcome.likeliest.iter().map(|likely| {
        let mut one = Object::about(outcome, "commit", likely.commit);
        one.set("share", likely.share);
        one.set_some(
            "subject",
            outcome.details.get(&likely.commit).map(|details| &*details.subject),
        );
        one.set_some("reason", likely.reason.as_deref());
        one.fields
    });
    object.set_some(
        "likeliest",
        (!outcome.likeliest.is_empty()).then(|| likeliest.collect::<Value>()),
    );
    format!("{}\n", object.fields)
}

fn query(outcome: &Outcome, query: &Query) -> Value {
    let mut object = Object::about(outcome, "commit", query.commit);
    object.set("verdict", query.verdict.to_string());
    object.set_some("value", query.value);
    object.set_some("other_failure", query.other_failure.as_deref());
    object.set_some("reason", query.reason.as_deref());
    object.fields
}

fn ending(outcome: &Outcome, tip: Commit, ending: &Ending) -> Value {
    let mut object = Object::about(outcome, "tip", tip);
    match ending {
        Ending::Concluded(finding) => object.finding(finding),
        Ending::Changed(finding, earlier) => {
            object.finding(finding);
            let mut ended = Object { outcome, fields: json!({}) };
            ended.finding(earlier);
            object.changed(finding.good, Some(ended));
        }
        Ending::Flaky(belief) => object.belief(belief),
        Ending::Pending(suspects) => {
            object.set("status", "pending");
            object.commits("next", &outcome.next);
            suspects.iter().for_each(|suspects| object.commits("suspects", suspects));
        }
        Ending::Shallow(cut_off) => {
            object.set("status", "shallow");
            object.set("cut_off", outcome.history.name(*cut_off));
            object.set("culprit", false);
        }
        Ending::Unaffected(base) => {
            object.blames_none("unaffected", explain::unaffected(outcome, *base));
            object.set_some("merge_base", base.map(|base| outcome.history.name(base)));
        }
        Ending::Doubtful(doubt) => object.blames_none("doubtful", explain::doubt(outcome, *doubt)),
    }
    object.set_some("names", outcome.labels.get(&tip).map(Vec::as_slice));
    object.set_some(
        "failure",
        outcome.failures.get(&tip).map(Vec::as_slice).filter(|lines| !lines.is_empty()),
    );
    object.fields
}

impl<'a> Object<'a> {
    fn about(outcome: &'a Outcome, key: &str, commit: Commit) -> Self {
        Self { outcome, fields: json!({key: outcome.history.name(commit)}) }
    }

    fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.fields[key] = value.into();
    }

    fn set_some(&mut self, key: &str, value: Option<impl Into<Value>>) {
        value.into_iter().for_each(|value| self.set(key, value));
    }

    fn commits(&mut self, key: &str, commits: &[Commit]) {
        self.set(
            key,
            commits.iter().map(|&commit| self.outcome.history.name(commit)).collect::<Value>(),
        );
    }

    fn blames_none(&mut self, status: &str, reason: String) {
        self.set("status", status);
        self.set("culprit", false);
        self.set("reason", reason);
    }

    fn finding(&mut self, finding: &Finding) {
        let outcome = self.outcome;
        self.set("status", finding.status.to_string());
        self.set_some("good", finding.good.map(|good| outcome.history.name(good)));
        self.set("bad", outcome.history.name(finding.bad));
        self.set("culprit", outcome.is_culprit(finding));
        self.set("inherited", finding.is_inherited);
        self.set("distance", finding.distance);
        if finding.status == Status::Ambiguous {
            self.commits("suspects", &finding.suspects);
        } else if let Some(details) = outcome.details.get(&finding.bad) {
            self.set("author", &*details.author);
            self.set("date", &*details.date);
            self.set("subject", &*details.subject);
            self.set_some("change", details.change.as_deref());
        }
    }

    fn remove(&mut self, key: &str) {
        self.fields.as_object_mut().map(|fields| fields.shift_remove(key));
    }

    /// Amends a finding whose `parent` fails in another way.
    fn changed(&mut self, parent: Option<Commit>, passing_ended: Option<Self>) {
        self.remove("good");
        self.set("status", "changed");
        self.set("culprit", false);
        self.set_some("parent", parent.map(|parent| self.outcome.history.name(parent)));
        self.set_some("parent_failure", parent.and_then(|one| self.outcome.other_failure(one)));
        if let Some(mut ended) = passing_ended {
            ["inherited", "distance"].into_iter().for_each(|key| ended.remove(key));
            self.set("passing_ended", ended.fields);
        }
    }

    fn belief(&mut self, belief: &Belief) {
        let (outcome, found) = (self.outcome, &belief.finding);
        let (bad, reason) = (found.likeliest(), explain::runs(outcome, found));
        let good = outcome.history.parents(bad).first().copied();
        let (distance, suspects) = (belief.distance, belief.suspects.clone());
        let finding = Finding {
            status: Status::Found,
            bad,
            good,
            is_culprit: true,
            is_inherited: false,
            distance,
            suspects,
        };
        match found.status() {
            FlakyStatus::Found if good.is_none() => {
                self.finding(&Finding { status: Status::Root, ..finding })
            }
            FlakyStatus::Found => self.finding(&finding),
            FlakyStatus::Ambiguous => self.finding(&Finding {
                status: Status::Ambiguous,
                good: None,
                is_culprit: false,
                ..finding
            }),
            FlakyStatus::NoCulprit => self.blames_none("no_culprit", reason),
            FlakyStatus::NeverFailed => self.blames_none("never_failed", reason),
            _ => self.blames_none("undecided", reason),
        }
        let sample = |sample: Sample| match sample.level().zip(sample.spread()) {
            Some((level, spread)) => {
                json!({"runs": sample.runs(), "value": level, "spread": spread})
            }
            None => json!({"runs": sample.runs(), "failures": sample.failures()}),
        };
        self.set("confidence", found.confidence());
        self.set("before", sample(found.before()));
        self.set("after", sample(found.after()));
        let others = belief
            .runners_up()
            .map(|(commit, share)| json!({"commit": outcome.history.name(commit), "share": share}));
        self.set("runners_up", others.collect::<Value>());
        if let Some(behind) = &belief.behind {
            let ended = belief.passing_ended().map(|earlier| {
                let mut ended = Object { outcome, fields: json!({}) };
                ended.belief(earlier);
                ended
            });
            self.changed(Some(behind.parent), ended);
        }
    }
}
