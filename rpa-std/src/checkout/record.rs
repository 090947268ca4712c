//! A value in a JSON file, which after a crash is either the old value or the new.

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::disk;
use crate::model::error::{At, Error, Result};
use crate::own_files::{read_if_present, write_durably};

pub fn read<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    let parse = |bytes: Vec<u8>| {
        serde_json::from_slice(&bytes).map_err(|error| {
            Error::input(format!("{}: {error}", path.display())).hint(
                "Check your branch out yourself, take your files from the folders beside that file, and delete it.",
            )
        })
    };
    read_if_present(path)?.map(parse).transpose()
}

pub fn write(path: &Path, value: &impl Serialize) -> Result<()> {
    write_durably(path, &serde_json::to_vec(value).map_err(std::io::Error::other).at(path)?)
}

/// Also removes a draft that a crash left.
pub fn remove(path: &Path) -> Result<()> {
    disk::remove(&path.with_extension("new")).and_then(|()| disk::remove(path))
}
