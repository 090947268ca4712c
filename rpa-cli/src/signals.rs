//! The signals that stop a run.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::print::Failure;

/// Set by the signals that ask a program to end.
pub fn stop_flag() -> Result<Arc<AtomicBool>, Failure> {
    let stop = Arc::new(AtomicBool::new(false));
    let mut signals = signal_hook::consts::TERM_SIGNALS.to_vec();
    #[cfg(unix)]
    signals.extend((!ignores_hang_up()).then_some(signal_hook::consts::SIGHUP));
    for signal in signals {
        signal_hook::flag::register(signal, stop.clone())
            .map_err(|error| Failure::io("cannot handle signals", &error))?;
    }
    Ok(stop)
}

/// As under nohup, where it must stay ignored. Without /proc, the sign is that no terminal is left.
#[cfg(unix)]
fn ignores_hang_up() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.map_or_else(
        || !std::io::IsTerminal::is_terminal(&std::io::stderr()),
        |signals| signals & 1 != 0,
    )
}
