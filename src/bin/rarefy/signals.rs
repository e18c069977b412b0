//! SIGINT and SIGTERM ask a run to stop after its step.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, Ordering};

static RECEIVED: AtomicBool = AtomicBool::new(false);

extern "C" fn note(_signal: libc::c_int) {
    RECEIVED.store(true, Ordering::Relaxed);
}

/// The handler stays in place: launchers often send their signal twice, and the checkpoint must survive that.
pub fn install() {
    let handler = note as extern "C" fn(libc::c_int) as libc::sighandler_t;
    // SAFETY: the handler only stores to an atomic, which is async-signal-safe.
    unsafe {
        libc::signal(libc::SIGINT, handler);
        libc::signal(libc::SIGTERM, handler);
        // A file that passes the size limit then gives an error with its name, as on a full disk.
        #[cfg(unix)]
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

pub fn received() -> bool {
    RECEIVED.load(Ordering::Relaxed)
}
