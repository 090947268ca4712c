//! Searches the commits that a guilty piece moves a submodule over, with the outer project's test.

use alloc::vec::Vec;

use super::{Narrowing, NarrowingStep, Phase, Undoing, Waiting};
use crate::engine::{Ending, Engine, Finding, History, Record, Settings, Source, Step};
use crate::{Options, Strategy};

/// A submodule that the culprit moves.
#[derive(Clone, Debug)]
pub struct Submodule<H: History> {
    history: H,
    old: H::Id,
    new: H::Id,
}

impl<H: History> Submodule<H> {
    /// One that moves from `old` to `new`. `history` has all the ancestors of both.
    pub fn new(history: H, old: H::Id, new: H::Id) -> Self {
        Self { history, old, new }
    }
}

impl<H: History + Clone> Narrowing<H> {
    pub(super) fn search_submodule(
        &self,
        pieces: &[u32],
        room: usize,
    ) -> Phase<Option<Finding<H::Id>>, H::Id> {
        let Submodule { history, old, new } = match &self.submodule {
            None => return Err(Waiting::For(NarrowingStep::NeedSubmodule(pieces.into()))),
            Some(None) => return Ok(None),
            Some(Some(submodule)) => submodule,
        };
        let mut engine = Engine::new(Settings {
            tips: Vec::from([new.clone()]),
            ends: Vec::from([old.clone()]),
            // All of these commits came in at once, so the young ones are no likelier.
            options: Options::new().strategy(Strategy::Even),
            ..Settings::default()
        });
        engine.set_history(history.clone())?;
        let mut pins = Vec::new();
        for undoing in self.runs.iter().map(|run| &run.undoing) {
            if let Some(pin) = &undoing.pin
                && undoing.pieces == pieces
                && !pins.contains(&pin)
            {
                let verdict = self.await_verdict(undoing.clone(), room)?;
                engine.record(Record::new(pin.clone(), verdict, Source::Person));
                pins.push(pin);
            }
        }
        match engine.poll(&[], room)? {
            Step::Test(trials) if !trials.is_empty() => {
                let undoing = Undoing::new(self.culprit.commit.clone(), pieces.into());
                let pinned = |pin| Undoing { pin: Some(pin), ..undoing.clone() };
                let next = trials.into_iter().map(|trial| pinned(trial.commit));
                Err(Waiting::For(NarrowingStep::Try(next.collect())))
            }
            Step::Done(mut conclusion) => {
                Ok(match conclusion.explanations.pop().map(|it| it.ending) {
                    Some(Ending::Found(finding)) => Some(finding),
                    _ => None,
                })
            }
            _ => Ok(None),
        }
    }
}
