//! The built program, used as a person would use it.
#![cfg(unix)]

mod by_hand;
mod checkout;
mod docs;
mod files;
mod fixture;
mod git_layouts;
mod jj;
mod judging;
mod kills;
mod mercurial;
mod parallel;
mod picture;
mod pijul;
mod run;
mod sandbox;
mod stored;
