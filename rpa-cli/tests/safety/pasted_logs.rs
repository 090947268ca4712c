//! `import` takes a log of `git bisect` as it comes out of a terminal, a mail or a bug tracker.

use crate::repo::Repo;

#[test]
fn however_it_was_pasted() {
    let repo = Repo::git(
        "commits 1 12; git bisect start HEAD HEAD~11; git bisect run test ! -e bug
        git bisect log > ~/log; git bisect reset",
    );
    for paste in [
        "echo '$ git bisect log'; cat ~/log; echo \"That's all, thanks\"",
        "echo git bisect log; cat ~/log; echo git bisect reset",
        r"sed 's/^/> /; s/$/\r/' ~/log",
        "fold -s -w 50 ~/log",
        "fold -s -w 52 ~/log | sed 's/^/    /'",
        "echo git bisect start c2 c1; echo git bisect good c9; cat ~/log",
        "cat ~/log; echo '> git bisect start c2 c1'",
        "echo git bisect bad c4; echo git bisect good c3",
    ] {
        repo.sh(&format!("({paste}) > ~/pasted"));
        println!("{}", repo.read("../pasted"));
        repo.rpa("import ../pasted --fresh --json").blames(&["c4"]);
    }
    repo.write("../pasted", "It broke last week.\n");
    repo.rpa("import ../pasted --fresh").exits(2).says("no start line");
}
