//! The one exception that the Python package turns into its own.

use pyo3::exceptions::{PyException, PyMemoryError};
use pyo3::prelude::*;
use rpa_core::{Commit, Error};

pyo3::create_exception!(_native, Refusal, PyException, "(message, commit, is_contradiction)");

pub fn refuse_word(message: String) -> PyErr {
    Refusal::new_err((message, None::<Commit>, false))
}

pub fn refuse(error: Error) -> PyErr {
    let commit = match error {
        Error::StorageTooSmall { .. } => return PyMemoryError::new_err(error.to_string()),
        Error::Contradiction { commit, .. }
        | Error::Cycle { commit, .. }
        | Error::UnexpectedAnswer { commit, .. }
        | Error::InvalidValue { commit, .. }
        | Error::WrongKindOfAnswer { commit, .. }
        | Error::InvalidWeight { commit, .. } => Some(commit),
        _ => None,
    };
    Refusal::new_err((error.to_string(), commit, matches!(error, Error::Contradiction { .. })))
}
