//! The signals that stop a run.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::print::Failure;
use crate::sys;

/// Set by the signals that ask a program to end.
pub fn stop_flag() -> Result<Arc<AtomicBool>, Failure> {
    let stop = Arc::new(AtomicBool::new(false));
    sys::set_on_signals(&stop).map_err(|error| Failure::io("cannot handle signals", &error))?;
    Ok(stop)
}
