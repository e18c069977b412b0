//! The floating-point environment. Hosts may trap exceptions or flush to zero; the kernels expect neither.

#[cfg(not(target_arch = "x86_64"))]
pub(super) use platform::Environment;

// Doubles live in SSE registers alone, and `fegetenv` would spend ten times as long on the x87 unit.
#[cfg(target_arch = "x86_64")]
pub(super) use crate::runtime::simd::FloatMode as Environment;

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
