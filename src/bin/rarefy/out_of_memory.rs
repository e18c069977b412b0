//! Ends with a message and status 2 where a failed allocation would abort.
//!
//! The library's large allocations fail with an error, and need the allocator's refusal for that. Those of the
//! parser, the plotter and the standard library abort. So the allocator only notes a refusal, and the handler of
//! the abort does the rest.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, Ordering};

static WAS_REFUSED: AtomicBool = AtomicBool::new(false);

struct RecordingAllocator;

#[global_allocator]
static ALLOCATOR: RecordingAllocator = RecordingAllocator;

fn recorded(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        WAS_REFUSED.store(true, Ordering::Relaxed);
    }
    block
}

// SAFETY: every call goes to the system's allocator unchanged, and so does its result.
unsafe impl GlobalAlloc for RecordingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the same.
        recorded(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the same.
        recorded(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promises are the same.
        recorded(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are the same.
        unsafe { System.dealloc(block, layout) }
    }
}

/// If it returns, the abort goes on.
extern "C" fn on_abort(_signal: libc::c_int) {
    const MESSAGE: &[u8] = b"error: the case does not fit in the memory that this process may use; \
        raise the limit (ulimit -v or -d), or take fewer cells or velocities\n";
    // SAFETY: these calls are async-signal-safe, and the message is static.
    unsafe {
        if WAS_REFUSED.load(Ordering::Relaxed) {
            libc::write(2, MESSAGE.as_ptr().cast(), MESSAGE.len() as _);
            libc::_exit(2);
        }
        libc::signal(libc::SIGABRT, libc::SIG_DFL);
        libc::raise(libc::SIGABRT);
    }
}

pub fn install() {
    // SAFETY: the handler is async-signal-safe.
    unsafe { libc::signal(libc::SIGABRT, on_abort as extern "C" fn(libc::c_int) as libc::sighandler_t) };
    grow_stack();
}

/// The stack takes its pages from the same limit, and a refusal there is a segmentation fault.
#[inline(never)]
fn grow_stack() {
    std::hint::black_box(&mut [0_u8; 512 << 10]);
}
