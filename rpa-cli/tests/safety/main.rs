//! No search loses a byte of the user's, and every checkout comes home.
#![cfg(unix)]

#[path = "../cli/fixture.rs"]
#[allow(dead_code)]
mod fixture;
#[path = "../cli/sandbox.rs"]
#[allow(dead_code)]
mod sandbox;

mod files;
mod format_1;
mod interrupts;
mod kills;
mod locks;
mod meanwhile;
mod mercurial;
mod patches;
mod property;
mod random;
mod repo;
mod settings;
mod state;
mod stop;
mod submodules;
mod terminal;
