//! A value in a JSON file, which after a crash is either the old value or the new.

use std::fmt::Display;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::disk;
use crate::model::error::{At, Error, Result};
use crate::own_files::{read_if_present, write_durably, write_whole};

pub fn read<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    let parse =
        |bytes: Vec<u8>| serde_json::from_slice(&bytes).map_err(|error| damaged(path, error));
    read_if_present(path)?.map(parse).transpose()
}

/// The error for a record that cannot be used.
pub fn damaged(path: &Path, why: impl Display) -> Error {
    let folder = path.parent().unwrap_or(path);
    let spent = if folder.ends_with("rpa") { path } else { folder };
    Error::input(format!("{}: {why}", path.display())).hint(format!(
        "Check your branch out yourself, take your files from the folders beside that file, and delete {}.",
        spent.display()
    ))
}

pub fn write(path: &Path, value: &impl Serialize) -> Result<()> {
    write_durably(path, &to_bytes(path, value)?)
}

/// For the end of a step. If a crash brings the old value back, the step only counts as cut short.
pub fn write_lazily(path: &Path, value: &impl Serialize) -> Result<()> {
    write_whole(path, &to_bytes(path, value)?)
}

fn to_bytes(path: &Path, value: &impl Serialize) -> Result<Vec<u8>> {
    serde_json::to_vec(value).map_err(std::io::Error::other).at(path)
}

/// Also removes a draft that a crash left.
pub fn remove(path: &Path) -> Result<()> {
    disk::remove(&path.with_extension("new")).and_then(|()| disk::remove(path))
}
