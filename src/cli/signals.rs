//! Turns signals into a request to stop.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::flag;

/// The flag that they set. A second Ctrl-C ends the process at once.
pub(super) fn catch() -> std::io::Result<Arc<AtomicBool>> {
    let (stop, interrupted) = (Arc::<AtomicBool>::default(), Arc::<AtomicBool>::default());
    flag::register_conditional_default(SIGINT, interrupted.clone())?;
    flag::register(SIGINT, interrupted)?;
    // A file that outgrows its limit is then an error like a full disk, and does not kill the process.
    flag::register(SIGXFSZ, Arc::default())?;
    [SIGUSR1, SIGTERM, SIGINT].into_iter().try_for_each(|signal| flag::register(signal, stop.clone()).map(drop))?;
    Ok(stop)
}
