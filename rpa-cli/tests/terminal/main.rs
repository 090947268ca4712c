//! The program as a person meets it: by its names, and on a terminal.
#![cfg(unix)]

#[allow(dead_code)]
#[path = "../cli/fixture.rs"]
mod fixture;
#[allow(dead_code)]
#[path = "../cli/sandbox.rs"]
mod sandbox;

mod bar;
mod names;
mod prompts;
mod pty;
mod stream;

/// Eight commits, broken since `main 5`.
fn short_chain() -> sandbox::Sandbox {
    fixture::chain_with(8, &[(5, "+bug")])
}

/// Ends a test that runs with `--no-checkout`.
const JUDGE: &str = r#"! git cat-file -e "$RPA_COMMIT:bug" 2>/dev/null"#;
