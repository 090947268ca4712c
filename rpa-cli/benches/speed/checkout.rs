//! A move in place beside `git checkout`, in 50,000 files and an ignored build folder of 100,000.

use std::fs;
use std::path::Path;

use crate::common::git;
use crate::{RPA, median, timed};

const FILES: usize = 50_000;
const BUILT: usize = 100_000;
const ROUNDS: usize = 9;

pub fn run(folder: &Path) {
    git(folder, &["init", "--quiet", "--initial-branch=main"]);
    git(folder, &["config", "gc.auto", "0"]);
    fs::write(folder.join(".git/info/exclude"), "/build\n").unwrap();
    write(folder, "build", 0..BUILT, "built");
    write(folder, "src", 0..FILES, "first");
    commit(folder);
    println!("| files that differ | step | git checkout | rpa | ratio |");
    for changed in [10, 1000] {
        for number in 0..9 {
            write(
                folder,
                "src",
                (0..FILES).step_by(FILES / changed),
                &format!("{changed} {number}"),
            );
            commit(folder);
        }
        // Until the files are older than the index, git reads them all each time.
        std::thread::sleep(std::time::Duration::from_secs(1));
        git(folder, &["status", "--short"]);
        let rounds: Vec<_> = (0..ROUNDS).map(|_| round(folder)).collect();
        for (step, name) in ["first move", "next move", "way home"].into_iter().enumerate() {
            let [theirs, ours] =
                [0, 1].map(|side| median(ROUNDS, |round| rounds[round][side][step]));
            println!("| {changed} | {name} | {theirs:.3} s | {ours:.3} s | {:.1} |", ours / theirs);
        }
    }
}

/// The seconds that git and we take for the same three moves. Ours are whole commands.
fn round(folder: &Path) -> [[f64; 3]; 2] {
    let ours = [&["start", "main", "main~8"][..], &["bad"], &["reset"]].map(|args| {
        (timed(folder, RPA, args).0, git(folder, &["rev-parse", "HEAD"]).trim().to_owned())
    });
    assert!(ours[0].1 != ours[1].1 && ours[1].1 != ours[2].1);
    let theirs =
        [&*ours[0].1, &ours[1].1, "main"].map(|to| timed(folder, "git", &["checkout", to]).0);
    [theirs, ours.map(|(seconds, _)| seconds)]
}

fn write(folder: &Path, name: &str, files: impl Iterator<Item = usize>, text: &str) {
    for file in files {
        let inner = folder.join(format!("{name}/{}/{}", file / 2500, file / 50));
        fs::create_dir_all(&inner).unwrap();
        fs::write(inner.join(file.to_string()), text).unwrap();
    }
}

fn commit(folder: &Path) {
    git(folder, &["add", "--all"]);
    git(
        folder,
        &["-c", "user.name=T", "-c", "user.email=t@example.com", "commit", "-qm", "change"],
    );
}
