//! A repository made by a few lines of shell, and the searches that must leave it as it was.

use std::ops::Deref;
use std::path::PathBuf;
use std::process::Command;

use crate::sandbox::{RPA, Ran, Sandbox};
use crate::state::State;

/// `commits 1 6` makes the commits c1 to c6, which write their number to `n`. c4 adds `bug`.
/// `library NAME` makes such a repository beside the checkout, with the file `version`.
const FUNCTIONS: &str = r#"
    commits() {
        for n in $(seq $1 ${2:-$1}); do
            echo $n > n; [ $n != 4 ] || touch bug
            if [ -d .hg ]; then hg commit -qAm c$n; else git add -A 2> /dev/null; git commit -qm c$n; git tag c$n; fi
        done
    }
    library() (
        git init -q ~/$1; cd ~/$1
        for n in 1 2 3; do echo $n > version; git add .; git commit -qm v$n; git tag v$n; done
    )
    hook() { printf '#!/bin/sh\n%s\n' "$1" > .git/hooks/post-checkout; chmod +x .git/hooks/post-checkout; }
"#;

/// Gives no verdict unless the commit's own `n` is there.
pub const TEST: &str = r#"
    [ -d .hg ] || [ $(git log -1 --format=%s $RPA_COMMIT) = "c$(cat n)" ] || exit 255
    [ ! -e bug ]
"#;

pub struct Repo(pub Sandbox);

impl Deref for Repo {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.0
    }
}

impl Repo {
    #[track_caller]
    pub fn new(script: &str) -> Self {
        let repo = Self(Sandbox::new());
        repo.sh(&format!("mkdir ~/outside; echo mine > ~/outside/file; {script}"));
        repo
    }

    #[track_caller]
    pub fn git(script: &str) -> Self {
        Self::new(&format!("git init -q; {script}"))
    }

    /// `~/env` may set variables.
    pub fn command(&self, program: &str) -> Command {
        let mut command = self.0.command(program);
        let variables = self.read("../env");
        command.envs(variables.lines().filter_map(|line| line.split_once('=')));
        command.env("GIT_ALLOW_PROTOCOL", "file");
        command
    }

    pub fn ran(&self, command: &mut Command) -> Ran {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let status = output.status.code().unwrap_or(-1);
        Ran { status, stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    #[track_caller]
    pub fn sh(&self, script: &str) -> String {
        let ran = self.ran(self.command("sh").args(["-ec", &format!("{FUNCTIONS}{script}")]));
        ran.exits(0).stdout.trim_end().into()
    }

    pub fn rpa(&self, line: &str) -> Ran {
        self.ran(self.command(RPA).args(line.split_whitespace()))
    }

    pub fn run_command(&self, flags: &str, script: &str) -> Command {
        let mut command = self.command(RPA);
        command.args(["run", "--json", "--strategy", "even"]).args(flags.split_whitespace());
        command.args(["--", "sh", "-c", script]);
        command
    }

    pub fn run(&self, flags: &str, script: &str) -> Ran {
        self.ran(&mut self.run_command(flags, script))
    }

    /// A run must blame c4 and change nothing. `script` runs before each verdict.
    #[track_caller]
    pub fn assert_run(&self, flags: &str, script: &str, litter: &[&str]) -> Ran {
        let before = State::of(self);
        let script = format!("({TEST}); verdict=$?\n{script}\nexit $verdict");
        let ran = self.run(&format!("--fresh {flags}"), &script).blames(&["c4"]);
        before.assert_same(self, litter);
        ran
    }

    /// Skips every commit by hand, so that each is checked out, and `check` must pass on each.
    /// Then nothing may have changed, nor been rescued. Returns the notes.
    #[track_caller]
    pub fn assert_tour(&self, check: &str) -> String {
        let before = State::of(self);
        let (mut ran, mut notes) =
            (self.rpa("start --fresh --strategy even").exits(0), String::new());
        for (visits, command) in ["bad", "next"].into_iter().chain(["skip"; 100]).enumerate() {
            ran = self.rpa(command);
            notes += &ran.stderr;
            if command != "bad" && !ran.stdout.contains("It is checked out") {
                assert!(visits > 3, "{ran:#?}");
                break;
            } else if command != "bad" {
                self.sh(check);
            }
        }
        assert!([0, 4].contains(&ran.status), "{ran:#?}");
        notes += &self.rpa("reset").exits(0).stderr;
        before.assert_same(self, &[]);
        assert!(!notes.contains("is kept in"), "{notes}");
        notes
    }

    /// Compiles a library to preload, and returns its path.
    pub fn compile(&self, source: &str) -> PathBuf {
        self.write("../preload.c", source);
        self.sh("cc -shared -fPIC -o ~/preload.so ~/preload.c -ldl");
        self.home.join("preload.so")
    }

    /// Puts a script in front of `program`, which it can call as `real`.
    pub fn wrap(&self, program: &str, script: &str) {
        let path = std::env::var("PATH").unwrap();
        let real = format!("real() {{ PATH='{path}' {program} \"$@\"; }}");
        self.script(&format!("../wrappers/{program}"), &format!("#!/bin/sh\n{real}\n{script}\n"));
        self.write("../env", format!("PATH={}/wrappers:{path}", self.home.display()));
    }

    /// Checks out c2 by hand.
    #[track_caller]
    pub fn visit(&self) {
        let [bad, good] = if self.folder.join(".hg").exists() { ["2", "0"] } else { ["c3", "c1"] };
        self.rpa(&format!("start --fresh {bad} {good}")).exits(0);
        assert_eq!(self.read("n"), "2\n");
    }

    /// Whether some file that was kept for good holds `text`.
    pub fn has_rescued(&self, text: &str) -> bool {
        !self
            .sh(&format!(
                "grep -rlsa --exclude='*.patch' {text} .git/rpa/rescued .hg/rpa/rescued || :"
            ))
            .is_empty()
    }
}
