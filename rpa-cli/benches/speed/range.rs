//! Steps by hand with a good commit 500 back in a long history, beside git's and Mercurial's own.

use std::path::Path;

use crate::common::{build_repository, git, parse_edges};
use crate::{RPA, median, timed};

const ROUNDS: usize = 15;

/// Makes a public history whose last 1,000 changesets each change a file. `hg debugbuilddag` takes
/// quadratic time, so the older ones go straight into the changelog.
const HG_HISTORY: &str = r#"with repo.lock(), repo.transaction(b"build") as transaction:
    from mercurial.context import memctx, memfilectx
    from mercurial.metadata import ChangingFiles
    null, no_files = repo.nullid, ChangingFiles()
    for number in range(COMMITS):
        text, parent, date = b"%d" % number, repo.changelog.tip(), (number, 0)
        if number < COMMITS - 1000:
            repo.changelog.add(null, no_files, text, transaction, parent, null, b"T", date)
        else:
            content = lambda repo, commit, path: memfilectx(repo, commit, path, text)
            repo.commitctx(memctx(repo, [parent, None], text, [b"file"], content, b"T", date))
"#;

/// The commands that start a search, mark a commit and end the search.
type Steps<'a> = [&'a [&'a str]; 3];

pub fn run(folder: &Path) {
    println!("| system | commits | step | its own bisect | rpa | ratio |");
    for commits in [30_000, 300_000] {
        let [in_git, in_hg] = ["git", "hg"].map(|name| folder.join(format!("{name}-{commits}")));
        let edges: String = (1..commits).map(|child| format!("{} {child}\n", child - 1)).collect();
        std::fs::create_dir(&in_git).unwrap();
        build_repository(&parse_edges(&edges), &in_git);
        git(&in_git, &["checkout", "--quiet", "--force", "main"]);
        let ours: Steps<'_> = [&["start", "main", "main~500"], &["good"], &["reset"]];
        let theirs = ours.map(|args| [&["bisect"], args].concat());
        compare(&in_git, "git", commits, theirs.each_ref().map(Vec::as_slice), ours);

        std::fs::create_dir(&in_hg).unwrap();
        timed(&in_hg, "hg", &["init"]);
        let history = HG_HISTORY.replace("COMMITS", &commits.to_string());
        timed(&in_hg, "hg", &["debugshell", "--command", &history]);
        timed(&in_hg, "hg", &["phase", "--public", "tip"]);
        timed(&in_hg, "hg", &["update", "tip"]);
        // Mercurial takes its ends one at a time, and only the second command is timed.
        let theirs: Steps<'_> =
            [&["bisect", "--good", "tip~500"], &["bisect", "--good"], &["bisect", "--reset"]];
        compare(&in_hg, "hg", commits, theirs, [&["start", "tip", "tip~500"], ours[1], ours[2]]);
    }
}

fn compare(folder: &Path, program: &str, commits: u32, theirs: Steps<'_>, ours: Steps<'_>) {
    let round = |_| {
        let ours = ours.map(|args| timed(folder, RPA, args).0);
        if program == "hg" {
            timed(folder, "hg", &["bisect", "--bad", "tip"]);
        }
        let theirs = theirs.map(|args| timed(folder, program, args).0);
        if program == "hg" {
            timed(folder, "hg", &["update", "tip"]);
        }
        [theirs, ours]
    };
    let rounds: Vec<_> = (0..ROUNDS).map(round).collect();
    for (step, name) in ["start", "mark"].into_iter().enumerate() {
        let [theirs, ours] = [0, 1].map(|side| median(ROUNDS, |round| rounds[round][side][step]));
        let ratio = ours / theirs;
        println!("| {program} | {commits} | {name} | {theirs:.3} s | {ours:.3} s | {ratio:.1} |");
    }
}
