//! What makes one test command another: its words, its untracked scripts and the `--with` files.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::{Session, plan};
use crate::checkout::{self, Edit};
use crate::model::entry::{Identity, TestResult};
use crate::model::error::{At, Error, Result};
use crate::model::paths::is_named_as_script;
use crate::model::test::{Place, Test};
use crate::model::text::quoted;
use crate::runner::Program;
use crate::runner::inputs::Inputs;
use crate::vcs::Patch;

/// Their first argument that is no flag is a script.
const INTERPRETERS: [&str; 11] =
    ["sh", "bash", "dash", "zsh", "ksh", "fish", "python", "perl", "ruby", "node", "php"];

/// The test command, as found in the user's folders.
pub struct Command {
    pub edits: Vec<Edit>,
    pub program: Program,
    pub identity: Identity,
    pub inputs: Inputs,
}

pub fn find(session: &Session<'_>, test: &Test) -> Result<Command> {
    let (root, overlaid) = (session.root(), overlaid_files(session, test)?);
    let first = Path::new(&test.command[0]);
    let located = (first.components().count() > 1).then(|| session.locate(first));
    let inside = located
        .as_ref()
        .filter(|_| first.is_relative())
        .and_then(|path| session.inside(root, path));
    let program = match (inside, &located) {
        (Some(path), _) => Program::InRepository(path),
        (_, located) => Program::Elsewhere(located.as_deref().unwrap_or(first).into()),
    };
    let mut scripts: Vec<PathBuf> = (located.into_iter().filter(|path| path.is_file()))
        .chain(scripts(root, &test.command))
        .chain(scripts(root, test.build.as_slice()))
        .collect();
    let mut own = OwnFiles { session, test, tracked: None };
    try_retain(&mut scripts, |path| own.holds(path))?;
    let mut arguments: Vec<PathBuf> = test.command[1..].iter().map(PathBuf::from).collect();
    try_retain(&mut arguments, |path| Ok(path.is_relative() && own.holds(&root.join(path))?))?;
    let named = scripts.iter().chain(&arguments).filter_map(|path| session.inside(root, path));
    let carried: BTreeSet<PathBuf> = named.filter(|path| !overlaid.contains(path)).collect();

    let mut inputs = Inputs::default();
    for word in words(root, &test.command).chain(words(root, test.build.as_slice())) {
        let path = root.join(word);
        if own.holds(&path)? && !scripts.contains(&path) {
            inputs.add(word, path);
        } else if let Some(script) = script_on_path(word) {
            inputs.add(word, script);
        }
    }
    let mut hash = sha1_smol::Sha1::new();
    let named_files = overlaid.iter().map(|path| (path.as_os_str(), root.join(path)));
    for (name, path) in scripts.into_iter().map(|path| (OsStr::new(""), path)).chain(named_files) {
        hash.update(name.as_encoded_bytes());
        checkout::hash_file(&path, &mut hash).at(&path)?;
    }
    let patches = test.apply.iter().map(|name| patch(session, name)).collect::<Result<Vec<_>>>()?;
    let identity = Identity {
        words: test.command.iter().map(|word| word.to_string_lossy().into()).collect(),
        attempts: test.attempts.get(),
        checks_out: test.place != Place::Nowhere,
        files: hash.digest().to_string(),
        options: options(test, &patches),
        flags: [session.vcs.flags(), &flags(test)].concat(),
    };
    let mut edits = vec![Edit::Overlay(overlaid), Edit::Carry(carried.into_iter().collect())];
    edits.extend(patches.into_iter().map(Edit::Apply));
    Ok(Command { edits, program, identity, inputs })
}

fn try_retain(
    paths: &mut Vec<PathBuf>,
    mut keeps: impl FnMut(&Path) -> Result<bool>,
) -> Result<()> {
    for path in std::mem::take(paths) {
        paths.extend(keeps(&path)?.then_some(path));
    }
    Ok(())
}

/// The files that `--with` names.
fn overlaid_files(session: &Session<'_>, test: &Test) -> Result<Vec<PathBuf>> {
    let mut files = BTreeSet::new();
    for path in &test.with {
        let found =
            checkout::files_under(session.root(), &session.require_inside("--with", path)?)?;
        if found.is_empty() {
            return Err(Error::input(format!("--with {}: there is no file there", path.display())));
        }
        files.extend(found);
    }
    Ok(files.into_iter().collect())
}

/// Tells the user's own files from those of which each commit has, or builds, its own version.
struct OwnFiles<'a> {
    session: &'a Session<'a>,
    test: &'a Test,
    /// Read when it is first needed.
    tracked: Option<HashSet<PathBuf>>,
}

impl OwnFiles<'_> {
    fn holds(&mut self, file: &Path) -> Result<bool> {
        let (Session { vcs, .. }, root) = (self.session, self.session.root());
        let Some(path) = self.session.inside(root, file).filter(|_| file.is_file()) else {
            return Ok(file.is_file());
        };
        let tracked = match &mut self.tracked {
            Some(tracked) => tracked,
            none => none.insert(vcs.files(&self.session.current_commit()?)?.into_iter().collect()),
        };
        // A submodule is listed by its folder.
        let is_tracked = path.ancestors().any(|above| tracked.contains(above));
        Ok(!is_tracked && !self.is_built(&path))
    }

    /// An ignored program is taken to be what the build makes, unless it is named like a script.
    fn is_built(&self, path: &Path) -> bool {
        let Some(build) = &self.test.build else { return false };
        let (root, first) = (self.session.root(), Path::new(&self.test.command[0]));
        let is_it = |named: &Path| self.session.inside(root, named).as_deref() == Some(path);
        is_it(&self.session.locate(first))
            && !is_named_as_script(path)
            && !words(root, std::slice::from_ref(build)).take(1).any(|word| is_it(word.as_ref()))
            && self.session.vcs.is_ignored(path)
    }
}

/// A file of that name, or else a revision.
fn patch(session: &Session<'_>, name: &OsStr) -> Result<Patch> {
    let (file, name) = (session.folder.join(name), name.to_string_lossy().into_owned());
    let refuse = |why: &str| Error::input(format!("--apply {}: {why}", quoted(&name)));
    let text = if file.exists() && !file.is_dir() {
        std::fs::read(&file).map_err(|error| refuse(&error.to_string()))?
    } else {
        match &plan::resolve(session, &name, TestResult::Good)
            .map_err(|error| refuse("there is no such file").hint(error))?[..]
        {
            [commit] => session.vcs.patch(commit)?,
            _ => return Err(refuse("it names several commits")),
        }
    };
    let is_submodule =
        |line: &[u8]| line.get(1..).is_some_and(|line| line.starts_with(b"Subproject commit "));
    if text.split(|&byte| byte == b'\n').any(is_submodule) {
        return Err(refuse("it moves a submodule, which a patch cannot do"));
    }
    let patch = Patch { name: Some(name.clone()), text };
    patch.paths().map_err(|error| refuse("it holds no change that can be applied").hint(error))?;
    Ok(patch)
}

/// Those that format 1 lacks are left out unless they are used, so that its searches resume.
fn options(test: &Test, patches: &[Patch]) -> BTreeMap<String, String> {
    let hash = |bytes: &[u8]| sha1_smol::Sha1::from(bytes).digest().to_string();
    let applied = patches.iter().map(|patch| hash(&patch.text)).collect::<Vec<_>>().join(" ");
    let options = [
        ("apply", Some(applied).filter(|hashes| !hashes.is_empty())),
        ("build", test.build.as_ref().map(|build| build.to_string_lossy().into())),
        ("junit", test.junit.as_ref().map(|path| path.display().to_string())),
        ("match", test.pattern.clone()),
        ("no-compare", (!test.compares).then(String::new)),
        ("measure", test.measure.map(|measure| format!("{measure:?}").to_lowercase())),
    ];
    options.into_iter().filter_map(|(flag, value)| Some((flag.into(), value?))).collect()
}

/// What a person needs beside the command's words, to run the same test.
fn flags(test: &Test) -> Vec<String> {
    let with = test.with.iter().map(|path| format!("--with={}", path.display()));
    let apply = test.apply.iter().map(|name| format!("--apply={}", name.display()));
    let statuses = [("skip-on", &test.skip_on), ("bad-on", &test.bad_on)].into_iter();
    let statuses = statuses.flat_map(|(flag, list)| {
        list.iter().map(move |statuses| format!("--{flag}={}", statuses.text()))
    });
    let others = [
        test.build.as_ref().map(|build| format!("--build={}", build.display())),
        test.pattern.as_ref().map(|pattern| format!("--match={pattern}")),
        test.junit.as_ref().map(|path| format!("--junit={}", path.display())),
        (!test.compares).then(|| "--no-compare".into()),
        test.measure.map(|measure| format!("--measure={measure:?}").to_lowercase()),
        (test.place == Place::Nowhere).then(|| "--no-checkout".into()),
        (test.attempts.get() > 1).then(|| format!("--attempts={}", test.attempts)),
        test.timeout.map(|limit| format!("--timeout={}", limit.as_secs_f64())),
    ];
    with.chain(apply).chain(statuses).chain(others.into_iter().flatten()).collect()
}

/// The words of `command` that may name a file, even inside a `sh -c` string.
fn words<'a>(root: &'a Path, command: &'a [OsString]) -> impl Iterator<Item = &'a str> {
    let parts = command.iter().filter_map(|word| word.to_str()).flat_map(|word| {
        let parts = word.split(|c: char| c.is_whitespace() || ";&|()'\"".contains(c));
        if root.join(word).is_file() { vec![word] } else { parts.collect() }
    });
    parts.filter(|part| !part.is_empty() && !part.starts_with('-'))
}

fn starts_as_script(path: &Path) -> bool {
    let mut start = [0; 2];
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == *b"#!"
}

fn scripts(root: &Path, command: &[OsString]) -> Vec<PathBuf> {
    let (mut scripts, mut follows_interpreter) = (vec![], false);
    for word in words(root, command) {
        let path = root.join(word);
        let is_script = path.is_file()
            && (follows_interpreter || is_named_as_script(&path) || starts_as_script(&path));
        let name = word.rsplit('/').next().unwrap_or(word);
        follows_interpreter =
            INTERPRETERS.contains(&name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.'));
        scripts.extend(is_script.then_some(path));
    }
    scripts
}

fn script_on_path(word: &str) -> Option<PathBuf> {
    let folders = std::env::var_os("PATH").filter(|_| !word.contains('/'))?;
    let folders = std::env::split_paths(&folders).filter(|folder| folder.is_absolute());
    let found = folders.map(|folder| folder.join(word)).find(|path| path.is_file())?;
    (is_named_as_script(&found) || starts_as_script(&found)).then_some(found)
}
