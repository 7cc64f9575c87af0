//! Two settings of the process that only the C library offers. They are here since they need `unsafe`.

use std::sync::atomic::{AtomicBool, Ordering};

static IS_TERMINATED: AtomicBool = AtomicBool::new(false);

/// From now on SIGTERM ends nothing, and only sets the flag that this gives.
pub fn catch_sigterm() -> &'static AtomicBool {
    extern "C" fn note(_: libc::c_int) {
        IS_TERMINATED.store(true, Ordering::Relaxed);
    }
    // SAFETY: the handler only sets a flag.
    unsafe { libc::signal(libc::SIGTERM, note as *const () as libc::sighandler_t) };
    &IS_TERMINATED
}

/// Has all threads share one heap, and keeps long buffers out of it. Each thread would otherwise reserve
/// 64 MiB, and keep what it has freed.
pub fn share_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (setting, value) in [(libc::M_ARENA_MAX, 1), (libc::M_MMAP_THRESHOLD, 64 << 10)] {
        // SAFETY: it only sets a number.
        unsafe { libc::mallopt(setting, value) };
    }
}
