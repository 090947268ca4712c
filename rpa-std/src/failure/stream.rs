//! Reads output of any size in blocks, without its colour.

use std::borrow::Cow;
use std::io::{self, Read};
use std::sync::LazyLock;

use regex::bytes::Regex;

pub const BLOCK: usize = 128 * 1024;
/// The pieces of a line that is longer than a block overlap by this much.
const OVERLAP: usize = 4096;

/// A terminal's control sequences: colours and cursor moves, links and titles, character sets.
pub static ESCAPE: LazyLock<Regex> = LazyLock::new(|| {
    let pattern =
        r"(?-u)\x1b(?:\[[0-?]*[ -/]*[@-~]|[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\)|[ -/]*[0-~])";
    Regex::new(pattern).expect("the pattern is valid")
});

/// Blocks of whole lines, as far as the lines fit.
pub struct Blocks<R> {
    output: R,
    rest: Vec<u8>,
    has_ended: bool,
}

impl<R: Read> Blocks<R> {
    pub fn new(output: R) -> Self {
        Self { output, rest: vec![], has_ended: false }
    }

    pub fn read(&mut self) -> io::Result<Option<Vec<u8>>> {
        if self.has_ended {
            return Ok(None);
        }
        let mut block = std::mem::take(&mut self.rest);
        let start = block.len();
        block.reserve(BLOCK);
        self.has_ended = self.output.by_ref().take(BLOCK as u64).read_to_end(&mut block)? < BLOCK;
        if !self.has_ended {
            self.rest = match memchr::memrchr(b'\n', &block[start..]) {
                Some(end) => block.split_off(start + end + 1),
                None => block[block.len() - OVERLAP..].to_vec(),
            };
        }
        Ok(Some(match ESCAPE.replace_all(&block, b"") {
            Cow::Owned(plain) => plain,
            Cow::Borrowed(_) => block,
        }))
    }
}

/// Whether a line of `output` matches, as with grep. Colour and a final carriage return are ignored.
pub fn matches(output: impl Read, pattern: &Regex) -> io::Result<bool> {
    let mut blocks = Blocks::new(output);
    while let Some(block) = blocks.read()? {
        let mut start = 0;
        while start < block.len() {
            let rest = &block[start..];
            let line = &rest[..memchr::memchr(b'\n', rest).unwrap_or(rest.len())];
            if pattern.is_match(line.strip_suffix(b"\r").unwrap_or(line)) {
                return Ok(true);
            }
            start += line.len() + 1;
        }
    }
    Ok(false)
}
