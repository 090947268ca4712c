//! A host that already numbers its revisions lends the search its own index, with no conversion.

use rpa_core::{Commit, Error, Graph, Options, Search, Step, Verdict};

/// As in Mercurial: each revision has two parent slots, and -1 fills an empty one.
struct Revlog {
    parents: Vec<[i32; 2]>,
}

impl Graph for Revlog {
    fn commit_count(&self) -> u32 {
        self.parents.len() as u32
    }

    fn parents(&self, commit: Commit) -> impl Iterator<Item = Commit> {
        self.parents[commit as usize].into_iter().filter_map(|slot| slot.try_into().ok())
    }
}

//  0 - 1 - 2 --------- 6 - 7
//       \             /
//        3 --- 4 --- 5 --- 8      4 broke the test, and 2 does not build.
fn revlog() -> Revlog {
    let parents =
        vec![[-1, -1], [0, -1], [1, -1], [1, -1], [3, -1], [4, -1], [2, 5], [6, -1], [5, -1]];
    Revlog { parents }
}

fn test(revision: Commit) -> Verdict {
    if revision == 2 { Verdict::Skip } else { Verdict::from(revision < 4) }
}

fn main() -> Result<(), Error> {
    let mut search = Search::new(&revlog(), Options::new())?;
    search.add_tip(7)?;
    search.add_tip(8)?;

    let mut culprits = Vec::new();
    while let Some(step) = search.next_step() {
        match step {
            Step::Query(revision) => search.answer(revision, test(revision))?,
            Step::Found(finding) => culprits.push((finding.tip(), finding.bad())),
        }
    }
    assert_eq!(culprits, [(7, 4), (8, 4)]);
    Ok(())
}
