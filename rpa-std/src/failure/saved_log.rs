//! Reads a log as CI systems save it: compressed, in UTF-16, and with the whole job around the test.

use std::io::{self, Read};
use std::sync::LazyLock;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;
use regex::bytes::Regex;

const MOST_BYTES: u64 = 64 << 20;

fn pattern(text: &str) -> Regex {
    Regex::new(&format!("(?m-u){text}")).expect("the pattern is valid")
}

/// The line with which GitHub, Azure, GitLab, Travis or Jenkins gives a step up.
static STEP_FAILED: LazyLock<Regex> = LazyLock::new(|| {
    let lines = [
        r"##\[error\](Process completed with|\w+(\.exe)? exited with)",
        r"section_end:\d+:step_script",
        r#"The command ".*" (failed and )?exited with [1-9]"#,
        r"ERROR: script returned exit code|marked build as failure",
    ];
    pattern(&format!("^.*({})", lines.join("|")))
});
/// The lines that come before a step's own output. GitHub lists the step's settings in a group.
static STEP_BEGINS: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(##\[group\]Run (?s:.*?)##\[endgroup\]|##\[section\]Starting: |section_start:\d+:step_script|\[Pipeline\] (sh|bat)\b).*\n",
    )
});

pub fn read_bounded(source: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = vec![];
    source.take(MOST_BYTES + 1).read_to_end(&mut bytes)?;
    match bytes.len() as u64 > MOST_BYTES {
        true => Err(io::Error::other("it is larger than 64 MiB; keep only the failing step")),
        false => Ok(bytes),
    }
}

/// The log as UTF-8, or as whatever it was if that is not UTF-16.
pub fn decode(mut bytes: Vec<u8>) -> io::Result<Vec<u8>> {
    if bytes.starts_with(b"\x1f\x8b") {
        bytes = read_bounded(MultiGzDecoder::new(&bytes[..]))?;
    } else if bytes.starts_with(b"PK\x03\x04") {
        return Err(io::Error::other("it is a zip archive; unpack it, and name the job's log"));
    }
    // With no byte order mark, UTF-16 shows in the zero half of each ASCII character.
    let has_zeros = |offset: usize| {
        let halves = bytes.iter().skip(offset).step_by(2).take(512);
        2 * halves.clone().filter(|&&byte| byte == 0).count() > halves.count()
    };
    let guessed = match (has_zeros(0), has_zeros(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    };
    Ok(match Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or(guessed) {
        Some(encoding) => encoding.decode(&bytes).0.into_owned().into_bytes(),
        None => bytes,
    })
}

/// What the first step that failed printed. It is all of `log` if that is no whole job.
pub fn output_of_failing_step(log: Vec<u8>) -> Vec<u8> {
    let Some(end) = STEP_FAILED.find(&log).map(|found| found.start()) else { return log };
    let start = STEP_BEGINS.find_iter(&log[..end]).last().map_or(0, |found| found.end());
    log[start..end].to_vec()
}
