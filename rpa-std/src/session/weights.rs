//! Weighs the suspects of a leg.

use rpa_core::{Commit, OwnedFlakySearch, OwnedSearch};

use super::Session;
use crate::model::entry::Failure;
use crate::model::error::{Result, refused};
use crate::model::history::History;
use crate::model::outcome::Likely;
use crate::store::Journal;

#[derive(Default)]
pub struct Weigher;

impl Weigher {
    pub fn weigh(
        &mut self,
        _: &Session<'_>,
        _: &History,
        _: &Journal,
        _: &Failure,
        _: &mut OwnedSearch,
    ) -> Result<Vec<Likely>> {
        Ok(vec![])
    }

    pub fn weigh_flaky(
        &mut self,
        _: &Session<'_>,
        history: &History,
        journal: &Journal,
        _: &Failure,
        core: &mut OwnedFlakySearch,
    ) -> Result<impl Fn(Commit) -> Option<String> + use<>> {
        for (name, &weight) in &journal.plan.weights {
            history
                .id(name)
                .map(|commit| core.set_weight(commit, weight))
                .transpose()
                .map_err(refused)?;
        }
        Ok(|_| None)
    }
}
