//! Imports point one way, as `docs/architecture.md` says.

use std::path::Path;

/// A module may import only those on later lines.
const ROOMS: &[&[&str]] = &[
    &["repository"],
    &["session"],
    &["culprit"],
    &["runner", "evidence"],
    &["checkout", "measure"],
    &["files", "vcs", "process", "failure", "store", "report", "patch"],
    &["own_files"],
    &["model"],
    &["sys"],
];

#[test]
fn no_module_imports_one_beside_or_above_it() {
    let level = |room: &str| {
        ROOMS
            .iter()
            .position(|line| line.contains(&room))
            .unwrap_or_else(|| panic!("{room} has no room"))
    };
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let files = walkdir::WalkDir::new(&source).into_iter().map(|entry| entry.unwrap().into_path());
    let mut imports = 0;
    for file in files.filter(|file| {
        file.extension().is_some_and(|found| found == "rs") && !file.ends_with("lib.rs")
    }) {
        let room = Path::new(file.strip_prefix(&source).unwrap().iter().next().unwrap())
            .file_stem()
            .unwrap()
            .to_str()
            .unwrap();
        for rest in std::fs::read_to_string(&file).unwrap().split("crate::").skip(1) {
            let other = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
            // Links in docs name public types.
            if other != room && other.starts_with(char::is_lowercase) {
                assert!(level(other) > level(room), "{} imports {other}", file.display());
                imports += 1;
            }
        }
    }
    assert!(imports > 0);
}
