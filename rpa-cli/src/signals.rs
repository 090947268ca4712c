//! The signals that stop a run.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::print::Failure;
use crate::sys;

/// Set by the signals that ask a program to end.
pub fn stop_flag() -> Result<Arc<AtomicBool>, Failure> {
    let stop = Arc::new(AtomicBool::new(false));
    let mut signals = signal_hook::consts::TERM_SIGNALS.to_vec();
    signals.extend(sys::hang_up_signal());
    for signal in signals {
        signal_hook::flag::register(signal, stop.clone())
            .map_err(|error| Failure::io("cannot handle signals", &error))?;
    }
    Ok(stop)
}
