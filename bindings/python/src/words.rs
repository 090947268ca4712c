//! Reads the words that stand for the core's enums.

use pyo3::prelude::*;
use rpa_core::{Propagation, Verdict};

use crate::refusal::refuse_word;

pub fn parse_verdict(name: &str) -> PyResult<Verdict> {
    match name {
        "good" => Ok(Verdict::Good),
        "bad" => Ok(Verdict::Bad),
        "skip" => Ok(Verdict::Skip),
        _ => Err(refuse_word(format!("unknown verdict {name:?}: use good, bad or skip"))),
    }
}

pub fn parse_propagation(name: &str) -> PyResult<Propagation> {
    match name {
        "off" => Ok(Propagation::Off),
        "checked" => Ok(Propagation::Checked),
        "blind" => Ok(Propagation::Blind),
        _ => Err(refuse_word(format!("unknown propagation {name:?}: use off, checked or blind"))),
    }
}
