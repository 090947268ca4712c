//! The journal's verdicts as the engine takes them. This is the one place where it is settled
//! whose word a verdict is.

use rpa_core::engine::{Build, Failure, Observation, Record, Source};

use crate::model::entry::{self, TestResult};
use crate::model::id::CommitId;
use crate::store::{Journal, Origin};

/// `failure` says how the run with a log failed.
pub fn of(
    journal: &Journal,
    failure: impl Fn(&str) -> Failure,
) -> impl Iterator<Item = Record<CommitId>> {
    journal.verdicts().filter_map(move |stored| {
        let source = match stored.origin {
            Origin::Test(_) => Source::Command,
            Origin::Hand => Source::Person,
            Origin::Range | Origin::Imported => Source::Imported,
            Origin::Log(_) => Source::Log,
            Origin::Retried(_) => return None,
        };
        let (value, build) = stored.tested().map_or((None, None), |one| (one.value, one.build));
        let observation = match (stored.result, value) {
            (_, Some(value)) => Observation::Value(value),
            (TestResult::Good, _) => Observation::Pass,
            (TestResult::Bad, _) => {
                Observation::Fail(stored.log().map(&failure).unwrap_or_default())
            }
            _ if build == Some(entry::Build::Failed) => Observation::BuildFailed,
            _ => Observation::Skip,
        };
        let mut record = Record::new(stored.commit.clone(), observation, source);
        record.build = match build {
            Some(entry::Build::Fresh) => Build::Fresh,
            Some(entry::Build::MayBeStale) => Build::MayBeStale,
            _ => Build::Usual,
        };
        Some(record)
    })
}
