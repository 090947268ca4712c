//! A search in an array whose size is fixed at compile time, over a graph that takes no memory.

use rpa_core::{Commit, Error, Graph, Options, Search, Step, words_needed};

const BUILDS: usize = 1000;
const WORDS: usize = words_needed(BUILDS, BUILDS - 1);

/// Firmware builds, each made from the one before.
struct Builds;

impl Graph for Builds {
    fn commit_count(&self) -> u32 {
        BUILDS as u32
    }

    fn parents(&self, build: Commit) -> impl Iterator<Item = Commit> {
        build.checked_sub(1).into_iter()
    }
}

fn first_bad_build(boots: impl Fn(Commit) -> bool) -> Result<Option<Commit>, Error> {
    let mut words = [0; WORDS];
    let mut search = Search::new_in(&Builds, Options::new(), &mut words)?;
    search.add_tip(BUILDS as Commit - 1)?;
    while let Some(step) = search.next_step() {
        match step {
            Step::Query(build) => search.answer(build, boots(build))?,
            Step::Found(finding) => return Ok(Some(finding.bad())),
        }
    }
    Ok(None)
}

fn main() -> Result<(), Error> {
    assert_eq!(first_bad_build(|build| build < 613)?, Some(613));
    assert_eq!(size_of::<[u32; WORDS]>(), 69_744);
    Ok(())
}
