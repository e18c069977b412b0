//! Checks a host's step before it is trusted.

use super::Host;
use crate::config::Config;
use crate::error::{Result, fail};

pub(crate) fn self_test(
    _: &Config,
    _: &mut dyn Host,
    _: f64,
    _: &mut dyn FnMut(&mut [f64]) -> Result<()>,
) -> Result<Vec<String>> {
    fail!(CallOrder, "the self-test is not built yet");
}
