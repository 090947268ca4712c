//! The name that the program was called by.

use std::path::Path;

use crate::sys;

pub const OWN: &str = "rpa-cli";
pub const GIT: &str = "git-rpa";

/// The name of the program's file.
pub struct Name(pub String);

impl Name {
    pub fn called_by() -> Self {
        let path = sys::arguments().into_iter().next().unwrap_or_default();
        let file = Path::new(&path).file_name().and_then(|file| file.to_str()).unwrap_or_default();
        let file = file.strip_suffix(".exe").unwrap_or(file);
        // It goes unquoted into hints and scripts.
        let is_word = file.starts_with(char::is_alphanumeric)
            && file.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c));
        Self(if is_word { file } else { OWN }.into())
    }

    pub fn is_git(&self) -> bool {
        self.0 == GIT
    }

    /// What a person types.
    pub fn typed(&self) -> &str {
        if self.is_git() { "git rpa" } else { &self.0 }
    }

    /// git takes `git rpa --help` for itself, and looks for a man page.
    pub fn help_flag(&self) -> &str {
        if self.is_git() { "-h" } else { "--help" }
    }
}
