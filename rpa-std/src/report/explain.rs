//! Sentences that several forms share.

use rpa_core::{Commit, FlakyFinding, FlakyStatus, Sample, Verdict};

use crate::model::outcome::{Doubt, Outcome};
use crate::model::test::Measure;
use crate::model::text::{count, number, percent};

pub fn doubt(outcome: &Outcome, doubt: Doubt) -> String {
    let id = |commit: Commit| outcome.history.short(commit);
    let (new, old) = (outcome.word(Verdict::Bad), outcome.word(Verdict::Good));
    let does = |word: &str| if word == "good" { "passes" } else { "fails" };
    match doubt {
        Doubt::Tip(tip) if outcome.other_failure(tip).is_some() => {
            format!("The test fails on {}, but not as --match or --failure says.", id(tip))
        }
        Doubt::Tip(tip) => format!(
            "The test {} on {}, which should be {new}. Check that commit and the command.",
            does(old),
            id(tip)
        ),
        Doubt::End(end) => format!(
            "The test {} on {}, which should be {old}. Check that commit and the command.",
            does(new),
            id(end)
        ),
        Doubt::Never(_, Some(begins)) => format!(
            "The test never passed. The tip's failure begins at {}; all that was tested before it fails in another way.",
            id(begins)
        ),
        Doubt::Never(unseen, None) => {
            let (never, always) =
                if unseen == Verdict::Good { ("passed", "failed") } else { ("failed", "passed") };
            format!(
                "The test never {never}. Either it has always {always}, or the command does not tell commits apart."
            )
        }
        Doubt::SkippedBranches => {
            "The test skipped these branches, and found nothing on any other.".into()
        }
    }
}

pub fn unaffected(outcome: &Outcome, base: Option<Commit>) -> String {
    match base {
        Some(base) => format!("The test passes on {}, where this line of history left the failing one. It never had the bug, so it holds no fix.", outcome.history.short(base)),
        None => "This line shares no history with the failing commit. It never had the bug, so it holds no fix.".into(),
    }
}

/// The runs that a flaky search's finding rests on.
pub fn runs(outcome: &Outcome, finding: &FlakyFinding) -> String {
    let (after, before) = (finding.after(), finding.before());
    let (here, there) = match finding.status() {
        FlakyStatus::NoCulprit | FlakyStatus::NeverFailed => ("on the tip", "on older commits"),
        _ => ("from here on", "before"),
    };
    let unit = if outcome.measure == Some(Measure::Time) { " s" } else { "" };
    let level = |sample: Sample| match sample.level().zip(sample.spread()) {
        Some((level, spread)) => format!(
            "{} ± {}{unit} in {}",
            number(level),
            number(spread),
            count(sample.runs() as usize, "run")
        ),
        None => "no value".into(),
    };
    match outcome.measure {
        Some(_) => format!("{} {here}, {} {there}", level(after), level(before)),
        None => format!(
            "failed {} of {} {here}, {} of {} {there}",
            after.failures(),
            count(after.runs() as usize, "run"),
            before.failures(),
            before.runs()
        ),
    }
}

pub fn likely(share: f64, title: &str, reason: Option<&str>) -> String {
    format!(
        "{:>5} {title}{}",
        percent(share),
        reason.map(|reason| format!(": {reason}")).unwrap_or_default()
    )
}
