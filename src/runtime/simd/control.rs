//! What the kernels ask of the machine: huge pages, and flushing of subnormal numbers, which the tails of cold
//! Maxwellians are full of and some processors crawl through.
#![allow(unsafe_code)]

/// The floating-point control register of this thread: MXCSR, or FPCR.
#[derive(Clone, Copy)]
pub(crate) struct FloatMode(u32);

#[cfg(target_arch = "x86_64")]
impl FloatMode {
    /// Flush to zero, subnormals are zero, round to nearest, every exception masked.
    const FLUSHING: Self = Self(0x9FC0);

    pub fn current() -> Self {
        let mut bits = 0u32;
        // SAFETY: stores four bytes in a local.
        unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut bits, options(nostack, preserves_flags)) };
        Self(bits)
    }

    pub fn install(&self) {
        // SAFETY: the value is one of this file's, or was read from this register. Nothing that runs under it
        // relies on subnormal results for memory safety.
        unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const self.0, options(nostack)) };
    }

    /// Masks all traps and rounds to nearest. Returns the mode as it was.
    pub fn mask() -> Self {
        const ALL_MASKED: u32 = 0x1f80;
        const FLAGS: u32 = 0x3f;
        let found = Self::current();
        Self(ALL_MASKED | found.0 & FLAGS).install();
        found
    }
}

#[cfg(target_arch = "aarch64")]
impl FloatMode {
    /// FPCR.FZ alone: flush to zero, round to nearest, no exception trapped.
    const FLUSHING: Self = Self(1 << 24);

    fn current() -> Self {
        let bits: u64;
        // SAFETY: reads a register.
        unsafe { std::arch::asm!("mrs {}, fpcr", out(reg) bits, options(nostack)) };
        // No control bit lies in the upper half.
        Self(bits as u32)
    }

    fn install(&self) {
        // SAFETY: the value is FLUSHING, or was read from this register. Nothing that runs under it relies on
        // subnormal results for memory safety.
        unsafe { std::arch::asm!("msr fpcr, {}", in(reg) u64::from(self.0), options(nostack)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
impl FloatMode {
    const FLUSHING: Self = Self(0);

    fn current() -> Self {
        Self::FLUSHING
    }

    fn install(&self) {}
}

/// For threads that the library owns.
pub(crate) fn flush_subnormals_on_this_thread() {
    FloatMode::FLUSHING.install();
}

/// For the host's thread, whose mode is put back even after a panic.
#[inline(never)]
pub(crate) fn with_subnormals_flushed<T>(work: impl FnOnce() -> T) -> T {
    struct Restore(FloatMode);
    impl Drop for Restore {
        fn drop(&mut self) {
            self.0.install();
        }
    }
    let _restore = Restore(FloatMode::current());
    FloatMode::FLUSHING.install();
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
