//! What makes one test command another: its words, its untracked scripts and the `--with` files.

use std::collections::{BTreeMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::{Session, plan};
use crate::checkout::{self, Edit};
use crate::model::entry::{Identity, TestResult};
use crate::model::error::{At, Error, Result};
use crate::model::test::{Place, Test};
use crate::model::text::quoted;
use crate::vcs::Patch;

/// Their first argument that is no flag is a script.
const INTERPRETERS: [&str; 11] =
    ["sh", "bash", "dash", "zsh", "ksh", "fish", "python", "perl", "ruby", "node", "php"];

const EXTENSIONS: [&str; 6] = ["sh", "bash", "py", "pl", "rb", "php"];

pub struct Inputs {
    pub edits: Vec<Edit>,
    /// The program, if it is a file in the repository.
    pub program: Option<PathBuf>,
    pub identity: Identity,
}

pub fn find(session: &Session<'_>, test: &Test) -> Result<Inputs> {
    let root = session.root();
    let mut files = vec![];
    for path in &test.with {
        let found = checkout::files_under(root, &session.require_inside("--with", path)?)?;
        if found.is_empty() {
            return Err(Error::input(format!("--with {}: there is no file there", path.display())));
        }
        files.extend(found);
    }
    files.sort();
    files.dedup();

    let path = test.command.first().map(Path::new).filter(|path| path.components().count() > 1);
    let located = path.map(|path| session.locate(path));
    let program = located
        .as_ref()
        .filter(|_| path.is_some_and(Path::is_relative))
        .and_then(|path| session.inside(root, path));
    let scripts: Vec<PathBuf> = located
        .into_iter()
        .filter(|path| path.is_file())
        .chain(scripts(root, &test.command))
        .chain(scripts(root, test.build.as_slice()))
        .collect();
    let arguments = test.command.iter().skip(1).map(Path::new).filter(|path| path.is_relative());
    let named = scripts
        .iter()
        .map(PathBuf::as_path)
        .chain(arguments)
        .filter_map(|path| session.inside(root, path));
    let mut carried: Vec<PathBuf> =
        named.filter(|path| root.join(path).is_file() && !files.contains(path)).collect();
    carried.sort();
    carried.dedup();
    let mut tracked = HashSet::new();
    if !carried.is_empty() {
        tracked.extend(session.vcs.files(&session.current_commit()?)?);
        carried.retain(|path| !tracked.contains(path));
    }

    // Each commit has its own version of a tracked script.
    let scripts = scripts
        .into_iter()
        .filter(|path| !session.inside(root, path).is_some_and(|path| tracked.contains(&path)));
    let mut hash = sha1_smol::Sha1::new();
    let named_files = files.iter().map(|path| (path.as_os_str(), root.join(path)));
    for (name, path) in scripts.map(|path| (OsStr::new(""), path)).chain(named_files) {
        let content = checkout::content(&path).at(&path)?;
        [name.as_encoded_bytes(), &(content.len() as u64).to_le_bytes(), &content]
            .iter()
            .for_each(|part| hash.update(part));
    }
    let patches = test.apply.iter().map(|name| patch(session, name)).collect::<Result<Vec<_>>>()?;
    let identity = Identity {
        words: test.command.iter().map(|word| word.to_string_lossy().into()).collect(),
        attempts: test.attempts.get(),
        checks_out: test.place != Place::Nowhere,
        files: hash.digest().to_string(),
        options: options(test, &patches),
        flags: flags(test),
    };
    let mut edits = vec![Edit::Overlay(files), Edit::Carry(carried)];
    edits.extend(patches.into_iter().map(Edit::Apply));
    Ok(Inputs { edits, program, identity })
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
    let patch = Patch { name: name.clone(), text };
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
        (!test.compares).then(|| "--no-compare".into()),
        test.measure.map(|measure| format!("--measure={measure:?}").to_lowercase()),
        (test.place == Place::Nowhere).then(|| "--no-checkout".into()),
        (test.attempts.get() > 1).then(|| format!("--attempts={}", test.attempts)),
        test.timeout.map(|limit| format!("--timeout={}", limit.as_secs_f64())),
    ];
    with.chain(apply).chain(statuses).chain(others.into_iter().flatten()).collect()
}

/// The scripts that `command` names, even inside a `sh -c` string. Other files are not part of
/// its identity, since the test may write to them.
fn scripts(root: &Path, command: &[OsString]) -> Vec<PathBuf> {
    let parts = command.iter().filter_map(|word| word.to_str()).flat_map(|word| {
        let parts = word.split(|c: char| c.is_whitespace() || ";&|()'\"".contains(c));
        if root.join(word).is_file() { vec![word] } else { parts.collect() }
    });
    let (mut scripts, mut follows_interpreter) = (vec![], false);
    for part in parts.filter(|part| !part.is_empty() && !part.starts_with('-')) {
        let path = root.join(part);
        let starts_as_script = || {
            let mut start = [0; 2];
            File::open(&path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
                && start == *b"#!"
        };
        let is_named_as_script =
            path.extension().is_some_and(|found| EXTENSIONS.iter().any(|known| found == *known));
        let is_script =
            path.is_file() && (follows_interpreter || is_named_as_script || starts_as_script());
        let name = part.rsplit('/').next().unwrap_or(part);
        follows_interpreter =
            INTERPRETERS.contains(&name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.'));
        scripts.extend(is_script.then_some(path));
    }
    scripts
}
