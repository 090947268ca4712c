//! Reads the end of a test's output, as a person would see it.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use regex::bytes::Captures;

use super::stream::ESCAPE;
use crate::model::text::clip;

/// How much of the output is looked at for its last lines.
const TAIL_BYTES: u64 = 1 << 20;

/// The last `most` bytes of `log`, without their escape codes.
pub fn tail(log: &Path, most: u64) -> io::Result<String> {
    let (mut file, mut bytes) = (File::open(log)?, vec![]);
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(most)))?;
    file.take(most).read_to_end(&mut bytes)?;
    // What stands on each side of a move of the cursor is not one word or number.
    let plain = ESCAPE.replace_all(&bytes, |code: &Captures<'_>| match &code[0] {
        [_, b'[', .., b'A'..=b'H' | b'f' | b'u'] | [_, b'8'] => " ",
        _ => "",
    });
    Ok(String::from_utf8_lossy(&plain).into())
}

pub fn last_lines(log: &Path, most: usize) -> Vec<String> {
    let text = tail(log, TAIL_BYTES).unwrap_or_default();
    let lines = text.split(['\n', '\r']).filter(|line| !line.trim().is_empty());
    let mut lines: Vec<String> =
        lines.rev().take(most).map(|line| clip(line.trim_end(), 200)).collect();
    lines.reverse();
    lines
}
