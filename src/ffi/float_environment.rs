//! The floating-point environment. Hosts may trap exceptions or flush to zero; the kernels expect neither.

pub(super) use platform::Environment;

impl Environment {
    /// Runs a callback of the host in this environment, which keeps the flags that the callback raises.
    ///
    /// Never inlined, so that no arithmetic of the caller moves inside.
    #[inline(never)]
    pub fn lend<T>(&mut self, callback: impl FnOnce() -> T) -> T {
        let own = Self::current();
        self.install();
        let result = callback();
        *self = Self::current();
        own.install();
        result
    }
}

/// Doubles live in SSE registers alone, and `fegetenv` would spend ten times as long on the x87 unit.
#[cfg(target_arch = "x86_64")]
mod platform {
    use std::arch::asm;

    #[derive(Clone, Copy)]
    pub struct Environment(u32);

    impl Environment {
        pub fn current() -> Self {
            let mut control = 0u32;
            // SAFETY: stores four bytes in a local.
            unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut control, options(nostack, preserves_flags)) };
            Self(control)
        }

        pub fn install(&self) {
            // SAFETY: the value came from this register, or is its power-on value.
            unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const self.0, options(nostack)) };
        }

        /// Masks all traps and rounds to nearest. Returns the environment as it was.
        pub fn mask() -> Self {
            const ALL_MASKED: u32 = 0x1f80;
            const FLAGS: u32 = 0x3f;
            let found = Self::current();
            Self(ALL_MASKED | found.0 & FLAGS).install();
            found
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
mod platform {
    use std::ffi::c_int;

    /// Larger than any `fenv_t`.
    #[derive(Clone, Copy)]
    #[repr(C, align(16))]
    pub struct Environment([u64; 16]);

    unsafe extern "C" {
        fn fegetenv(environment: *mut Environment) -> c_int;
        fn fesetenv(environment: *const Environment) -> c_int;
        fn feholdexcept(environment: *mut Environment) -> c_int;
    }

    impl Environment {
        pub fn current() -> Self {
            let mut found = Self([0; 16]);
            // SAFETY: the buffer has room for an `fenv_t`.
            unsafe { fegetenv(&raw mut found) };
            found
        }

        pub fn install(&self) {
            // SAFETY: the C library filled this buffer.
            unsafe { fesetenv(self) };
        }

        /// Masks all traps. Returns the environment as it was.
        pub fn mask() -> Self {
            let mut found = Self([0; 16]);
            // SAFETY: the buffer has room for an `fenv_t`.
            unsafe { feholdexcept(&raw mut found) };
            found
        }
    }
}
