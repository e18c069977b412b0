//! A block without cells takes its settings and its grid from the others, to make the same collective calls.

use super::engine::Engine;
use crate::blocks::Method;
use crate::error::{Result, require};
use crate::scheme::{Kinetics, Source};
use crate::velocity::AxisSpec;

impl Engine {
    pub(super) fn is_idle(&self) -> bool {
        self.setting.space.cell_count == 0
    }

    /// Drops the state, if the method is another than this block's own.
    pub(super) fn adopt_method(&mut self, method: Method) -> Result<()> {
        let own = &self.setting.config;
        if method == Method::of(own) {
            return Ok(());
        }
        // The host has settled by then which callbacks it needs, and how many stages it takes.
        require!(
            method.scheme.is_imex()
                || (!own.scheme.is_imex() && own.scheme.is_split() == method.scheme.is_split()),
            Input,
            "a block without cells has the scheme {:?}, which calls its host in another way than the {:?} of the \
             others; give it theirs",
            own.scheme,
            method.scheme
        );
        let mut config = own.idle_in(method.dimensions)?;
        (config.points, config.scheme, config.gas.gamma) = (method.points, method.scheme, method.gamma);
        let Self { setting, work, history, net, .. } = Self::new(config)?;
        self.drop_state();
        (self.setting.config, self.setting.space) = (setting.config, setting.space);
        (self.work, self.history, self.net) = (work, history, net);
        Ok(())
    }

    pub(super) fn adopt_grid(&mut self, specs: &[AxisSpec]) -> Result<()> {
        if self.kinetics.as_ref().is_none_or(|kinetics| kinetics.grid.specs() != specs) {
            let kinetics = Kinetics::new(&self.setting, self.grid_of(specs)?)?;
            self.drop_state();
            self.replace_kinetics(Some(kinetics));
        }
        self.put_data_on_grid()
    }

    pub(super) fn drop_state(&mut self) {
        self.replace_kinetics(None);
        self.source = Source::None;
    }
}
