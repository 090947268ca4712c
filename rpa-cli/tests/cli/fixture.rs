//! Histories with planted bugs, built with `git fast-import` so that their ids never change.

use crate::sandbox::{Ran, Sandbox};

#[derive(Default)]
pub struct Git {
    stream: String,
    commits: usize,
}

impl Git {
    /// Adds a commit whose subject is its branch and number. `changes` are `+file` and `-file`.
    pub fn commit(&mut self, branch: &str, parents: &[usize], changes: &[&str]) -> usize {
        self.commits += 1;
        let (number, subject) = (self.commits, format!("{branch} {}", self.commits));
        let time = 1_700_000_000 + 60 * number;
        self.stream += &format!(
            "commit refs/heads/{branch}\nmark :{number}\ncommitter Tester <tester@example.com> {time} +0000\n"
        );
        self.stream += &format!("data {}\n{subject}\n", subject.len());
        for (index, parent) in parents.iter().enumerate() {
            self.stream += &format!("{} :{parent}\n", if index == 0 { "from" } else { "merge" });
        }
        for change in ["+number"].iter().chain(changes) {
            self.stream += &match change.split_at(1) {
                ("+", file) => format!("M 644 inline {file}\ndata <<END\n{number}\nEND\n"),
                (_, file) => format!("D {file}\n"),
            };
        }
        self.stream += &format!("reset refs/tags/c{number}\nfrom :{number}\n");
        number
    }

    /// Adds commits up to number `last`, after `parent` or, for 0, as a new root.
    pub fn extend(
        &mut self,
        branch: &str,
        mut parent: usize,
        last: usize,
        changes: &[(usize, &str)],
    ) -> usize {
        for number in self.commits + 1..=last {
            let changes: Vec<&str> =
                changes.iter().filter(|(at, _)| *at == number).map(|&(_, change)| change).collect();
            parent = self.commit(branch, &[parent][..parent.min(1)], &changes);
        }
        parent
    }

    /// Commit N gets the tag `cN`.
    pub fn build(&self, init_flags: &str) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.write("../stream", &self.stream);
        sandbox.sh(&format!(
            "git init -q {init_flags}; git fast-import --quiet < ../stream; git checkout -qf main"
        ));
        sandbox
    }
}

pub fn chain_with(length: usize, changes: &[(usize, &str)]) -> Sandbox {
    let mut git = Git::default();
    git.extend("main", 0, length, changes);
    git.build("")
}

/// Forty commits, broken since `main 23`.
pub fn chain() -> Sandbox {
    chain_with(40, &[(23, "+bug")])
}

/// `main` was broken by `topic 24`, which it merged, and `release` by `release 44`. `stable` passes.
pub fn two_bugs() -> Sandbox {
    let mut git = Git::default();
    let main = git.extend("main", 0, 20, &[]);
    let topic = git.extend("topic", 10, 30, &[(24, "+bug-a")]);
    let merge = git.commit("main", &[main, topic], &["+bug-a"]);
    git.extend("main", merge, 40, &[]);
    git.extend("release", 15, 50, &[(44, "+bug-b")]);
    git.extend("stable", 5, 53, &[]);
    let sandbox = git.build("");
    sandbox.sh("git branch -qD topic");
    sandbox
}

impl Sandbox {
    #[track_caller]
    pub fn assert_restored(&self) {
        assert_eq!(self.sh("git status --short --branch --untracked-files=no"), "## main");
        assert_eq!(self.sh("git worktree list | wc -l; ls $TMPDIR").trim(), "1");
    }

    /// Searches the files that `graph` and `log` print.
    pub fn replay(&self) -> Ran {
        let replay = r#"$RPA graph > ../graph.txt; $RPA log > ../answers.txt; cd ..; $RPA $(sed -n 's/^# replay: rpa-cli//p' answers.txt) --json"#;
        self.try_sh(replay)
    }

    pub fn id(&self, revision: &str) -> String {
        self.sh(&format!("git rev-parse {revision}"))
    }
}
