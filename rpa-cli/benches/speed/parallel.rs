//! Wall time with a one-second test on a range of 1,000 commits, beside `git bisect run`.

use std::path::Path;

use crate::common::{build_repository, git, parse_edges};
use crate::{RPA, timed};

pub fn run(folder: &Path) {
    let edges: String = (0..1000).map(|commit| format!("{commit} {}\n", commit + 1)).collect();
    let ids = build_repository(&parse_edges(&edges), folder);
    git(folder, &["checkout", "--quiet", "--force", "main"]);
    let (mut ours, mut theirs) = (0.0, 0.0);
    for culprit in [1, 137, 420, 666, 903, 1000] {
        let script = format!("sleep 1; test $(cat number) -lt {culprit}");
        let (start, _) = timed(folder, "git", &["bisect", "start", "main", &ids[0]]);
        let (bisect, said) = timed(folder, "git", &["bisect", "run", "sh", "-c", &script]);
        git(folder, &["bisect", "reset"]);
        let (rpa, found) = timed(
            folder,
            RPA,
            &["run", "-j", "3", "--strategy", "even", "--good", &ids[0], "--", "sh", "-c", &script],
        );
        assert!(
            said.contains(&format!("{} is the first", ids[culprit]))
                && found.contains(&ids[culprit])
        );
        println!(
            "| commit {culprit} | {:.2} s | {rpa:.2} s | {:.2} |",
            start + bisect,
            rpa / (start + bisect)
        );
        (ours, theirs) = (ours + rpa, theirs + start + bisect);
    }
    println!("| all | {theirs:.2} s | {ours:.2} s | {:.2} |", ours / theirs);
}
