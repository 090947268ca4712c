//! Paths and branch names, which are bytes and need not be text.

use std::ffi::OsString;
use std::ops::Deref;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub use crate::sys::path_from;

/// Stored as a string where it is UTF-8, and otherwise as a list of bytes.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct Name(pub PathBuf);

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Stored {
    Text(String),
    Bytes(Vec<u8>),
}

pub fn bytes_of(path: &Path) -> &[u8] {
    path.as_os_str().as_encoded_bytes()
}

/// `path` behind `prefix`, as one argument.
pub fn prefixed(prefix: &str, path: &Path) -> OsString {
    OsString::from_iter([prefix.as_ref(), path.as_os_str()])
}

impl Deref for Name {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}

impl From<Stored> for Name {
    fn from(stored: Stored) -> Self {
        Self(match stored {
            Stored::Text(text) => text.into(),
            Stored::Bytes(bytes) => path_from(&bytes),
        })
    }
}

impl From<Name> for Stored {
    fn from(Name(path): Name) -> Self {
        let bytes = |name: OsString| Self::Bytes(name.into_encoded_bytes());
        path.into_os_string().into_string().map_or_else(bytes, Self::Text)
    }
}
