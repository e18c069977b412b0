//! What the kernels ask of the machine: huge pages, and flushing of subnormal numbers, which the tails of cold
//! Maxwellians are full of and some processors crawl through.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;

    /// Flush to zero, subnormals are zero, round to nearest, every exception masked.
    pub const FLUSHING: u32 = 0x9FC0;

    pub fn replace(mode: u32) -> u32 {
        let mut previous = 0u32;
        // SAFETY: both pointers are to live locals, and `mode` is FLUSHING or a value read from this register.
        // Nothing that runs under FLUSHING relies on subnormal results for memory safety.
        unsafe {
            asm!("stmxcsr [{}]", "ldmxcsr [{}]", in(reg) &raw mut previous, in(reg) &raw const mode, options(nostack))
        };
        previous
    }
}

#[cfg(target_arch = "aarch64")]
mod register {
    use std::arch::asm;

    /// FPCR.FZ alone: flush to zero, round to nearest, no exception trapped.
    pub const FLUSHING: u32 = 1 << 24;

    pub fn replace(mode: u32) -> u32 {
        let previous: u64;
        // SAFETY: `mode` is FLUSHING or a value read from this register. Nothing that runs under FLUSHING relies
        // on subnormal results for memory safety.
        unsafe {
            asm!("mrs {}, fpcr", "msr fpcr, {}", out(reg) previous, in(reg) u64::from(mode), options(nostack))
        };
        // No control bit lies in the upper half.
        previous as u32
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register {
    pub const FLUSHING: u32 = 0;

    pub fn replace(mode: u32) -> u32 {
        mode
    }
}

/// For threads that the library owns.
pub(crate) fn flush_subnormals_on_this_thread() {
    register::replace(register::FLUSHING);
}

/// For the host's thread, whose mode is put back even after a panic.
#[inline(never)]
pub(crate) fn with_subnormals_flushed<T>(work: impl FnOnce() -> T) -> T {
    struct Restore(u32);
    impl Drop for Restore {
        fn drop(&mut self) {
            register::replace(self.0);
        }
    }
    let _restore = Restore(register::replace(register::FLUSHING));
    work()
}

/// Asks Linux to back a large array with huge pages. Small ones stall a sweep on address translation.
pub(super) fn prefer_huge_pages<T>(array: &mut [T]) {
    const HUGE_PAGE: usize = 1 << 21;
    let (start, bytes) = (array.as_mut_ptr().cast::<u8>(), size_of_val(array));
    let skipped = start.addr().wrapping_neg() % HUGE_PAGE;
    #[cfg(target_os = "linux")]
    if bytes >= skipped + HUGE_PAGE {
        // SAFETY: the pages lie inside `array`, and this advice changes nothing that they hold. It may be refused.
        unsafe {
            libc::madvise(
                start.add(skipped).cast(),
                (bytes - skipped) / HUGE_PAGE * HUGE_PAGE,
                libc::MADV_HUGEPAGE,
            )
        };
    }
}
