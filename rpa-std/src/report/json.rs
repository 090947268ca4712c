//! The JSON form. Fields may be added; those that exist keep their meaning.

use rpa_core::{Commit, Status};
use serde_json::{Value, json};

use super::{Ending, Outcome};

const VERSION: u32 = 1;

pub fn render(outcome: &Outcome) -> String {
    let name = |commit: Commit| outcome.history.name(commit);
    let queries = outcome
        .queries
        .iter()
        .map(|&(commit, verdict)| json!({"commit": name(commit), "verdict": verdict.to_string()}));
    let findings = outcome.endings.iter().map(|(tip, ending)| finding(outcome, *tip, ending));
    let mut object = json!({"version": VERSION, "queries": queries.collect::<Value>(), "findings": findings.collect::<Value>()});
    if outcome.finds_fix {
        object["find_fix"] = true.into();
    }
    format!("{object}\n")
}

fn finding(outcome: &Outcome, tip: Commit, ending: &Ending) -> Value {
    let name = |commit: Commit| outcome.history.name(commit);
    let names = |commits: &[Commit]| commits.iter().map(|&commit| name(commit)).collect::<Value>();
    let mut object = json!({"tip": name(tip)});
    let mut set = |key: &str, value: Value| object[key] = value;
    match ending {
        Ending::Concluded(finding, suspects) => {
            set("status", finding.status().to_string().into());
            if let Some(good) = finding.good() {
                set("good", name(good).into());
            }
            set("bad", name(finding.bad()).into());
            set("culprit", outcome.is_culprit(finding).into());
            set("inherited", finding.is_inherited().into());
            set("distance", finding.distance().into());
            if finding.status() == Status::Ambiguous {
                set("suspects", names(suspects));
            } else if let Some(details) = outcome.details.get(&finding.bad()) {
                set("author", details.author.as_str().into());
                set("date", details.date.as_str().into());
                set("subject", details.subject.as_str().into());
                details.change.iter().for_each(|change| set("change", change.as_str().into()));
            }
        }
        Ending::Pending(suspects) => {
            set("status", "pending".into());
            set("next", names(&outcome.next));
            if let Some(suspects) = suspects {
                set("suspects", names(suspects));
            }
        }
        Ending::Shallow(cut_off) => {
            set("status", "shallow".into());
            set("cut_off", name(*cut_off).into());
            set("culprit", false.into());
        }
        Ending::Doubtful(reason) => {
            set("status", "doubtful".into());
            set("culprit", false.into());
            set("reason", reason.as_str().into());
        }
    }
    if let Some(labels) = outcome.labels.get(&tip) {
        set("names", labels.as_slice().into());
    }
    object
}
