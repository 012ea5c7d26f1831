//! Turns signals into a request to stop.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::flag;

/// Returns a flag that SIGUSR1, SIGTERM and SIGINT set. A second Ctrl-C ends the process at once.
pub(super) fn register_stop_flag() -> std::io::Result<Arc<AtomicBool>> {
    // Handlers run in the order of registration, so the first SIGINT finds this flag still unset.
    let interrupted = Arc::<AtomicBool>::default();
    flag::register_conditional_default(SIGINT, interrupted.clone())?;
    flag::register(SIGINT, interrupted)?;

    // A file that outgrows its limit is then an error like a full disk, and does not kill the process.
    flag::register(SIGXFSZ, Arc::default())?;

    let stop = Arc::<AtomicBool>::default();
    for signal in [SIGUSR1, SIGTERM, SIGINT] {
        flag::register(signal, stop.clone())?;
    }
    Ok(stop)
}
