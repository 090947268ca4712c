//! A whole run on generated histories, ten times apart in size.

use std::fmt::Write;
use std::path::Path;

const BRANCH: usize = 20;

pub fn run(folder: &Path) {
    for (commits, tips) in [(200_000, 100), (2_000_000, 1_000)] {
        for is_shared in [false, true] {
            generate(folder, commits, tips, is_shared);
            let bugs = if is_shared { "one bug" } else { "a bug each" };
            crate::measure_files(
                folder,
                &format!("{commits} commits, {tips} tips, {bugs}"),
                3,
                &[],
            );
        }
    }
}

/// A main line that merges short topics, and `tips` branches off it. Either each branch has its
/// own bug, or an early commit on the main line broke them all.
fn generate(folder: &Path, commits: usize, tips: usize, is_shared: bool) {
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut names, mut is_bad) = (Vec::<String>::new(), Vec::<bool>::new());
    let (mut graph, mut naming) = (String::new(), rng.fork());
    let mut add = |parents: &[usize], breaks: bool| {
        let name = format!("{:032x}{:08x}", naming.u128(..), naming.u32(..));
        parents.iter().for_each(|&parent| writeln!(graph, "{} {name}", names[parent]).unwrap());
        is_bad.push(breaks || parents.iter().any(|&parent| is_bad[parent]));
        names.push(name);
        names.len() - 1
    };
    let mut main = vec![add(&[], false)];
    while main[main.len() - 1] < commits - tips * BRANCH {
        let (head, fork) =
            (main[main.len() - 1], main[main.len() - 1 - rng.usize(..main.len().min(50))]);
        let breaks = is_shared && main.len() == commits / 100;
        let topic = (0..rng.usize(..8)).fold(fork, |parent, _| add(&[parent], false));
        main.push(add(&[head, topic][..if topic == fork { 1 } else { 2 }], breaks));
    }
    for _ in 0..tips - usize::from(is_shared) {
        let (fork, bug) = (main[rng.usize(main.len() / 10..main.len())], rng.usize(..BRANCH));
        (0..BRANCH).fold(fork, |parent, step| add(&[parent], !is_shared && step == bug));
    }
    let answers: String = names
        .iter()
        .zip(is_bad)
        .map(|(name, is_bad)| format!("{name} {}\n", if is_bad { "bad" } else { "good" }))
        .collect();
    std::fs::write(folder.join("graph.txt"), graph).unwrap();
    std::fs::write(folder.join("answers.txt"), answers).unwrap();
}
