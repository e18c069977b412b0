//! The self-test on the built-in host with three momenta, and on faulty views of it.

use super::self_test;
use crate::{
    Boundaries, Boundary, CollisionTime, Config, EulerHost3d, Gas, Host, Limiter, Mesh, Points, Primitive,
    Report, Result, StateView,
};

#[derive(Clone, Copy)]
enum Fault {
    None,
    /// It keeps the y momentum where the view has z.
    SwappedMomenta,
    FrozenMomentumZ,
    NoFluxesZ,
}

struct Faulty(EulerHost3d, Fault);

impl Host for Faulty {
    fn arrays(&mut self) -> Result<(StateView<'_>, Report<'_>)> {
        let (state, mut report) = self.0.arrays()?;
        report.fluxes_z.take_if(|_| matches!(self.1, Fault::NoFluxesZ));
        Ok((state, report))
    }

    fn advance(&mut self, time: f64, dt: f64) -> Result<()> {
        let (Self(host, fault), mut before) = (self, Vec::new());
        let swap = |host: &mut EulerHost3d| host.state_mut().iter_mut().for_each(|state| state.0.swap(2, 3));
        match fault {
            Fault::SwappedMomenta => swap(host),
            Fault::FrozenMomentumZ => before = host.state().to_vec(),
            Fault::None | Fault::NoFluxesZ => {}
        }
        host.advance(time, dt)?;
        if matches!(fault, Fault::SwappedMomenta) {
            swap(host);
        }
        host.state_mut().iter_mut().zip(before).for_each(|(state, before)| state[3] = before[3]);
        Ok(())
    }
}

fn verdict(cells: &[usize], velocity_z: f64, fault: Fault) -> std::result::Result<Vec<String>, String> {
    let axes: Vec<_> =
        cells.iter().zip([1.0, 2.0, 3.0]).map(|(&cells, length)| ([0.0, length], cells)).collect();
    let gas = Gas::new(1.4, CollisionTime::Constant(1.0));
    let mut config = Config::new(gas, Mesh::uniform(&axes).unwrap(), Points::CellMeans);
    config.boundaries = Boundaries::new(&config.mesh, Boundary::Periodic);
    let mut host = Faulty(EulerHost3d::new(&config, Limiter::Auto).unwrap(), fault);
    host.0.initialise(|[x, ..]| {
        config.gas.conserved_3d(&Primitive::new_3d(1.0 + x, [0.0, 0.0, velocity_z], 1.0))
    });
    let before = host.0.state().to_vec();
    let verdict = self_test(&config, &mut host, 0.0, &mut |_| Ok(()));
    assert_eq!(host.0.state(), before);
    verdict.map_err(|error| error.to_string())
}

#[test]
fn a_right_host_passes_along_every_axis() {
    for (cells, unchecked) in [([12, 13, 2], "z"), ([2, 12, 14], "x")] {
        let warning = format!("self-test: {unchecked} was not checked, which takes a block of 12 cells");
        assert_eq!(verdict(&cells, 0.0, Fault::None), Ok(vec![warning]));
    }
    assert_eq!(verdict(&[12], 0.5, Fault::None), Ok(Vec::new()));
}

#[test]
fn faults_along_z_are_named() {
    let faults = [
        (Fault::SwappedMomenta, "or the strides of y and z are swapped"),
        (Fault::FrozenMomentumZ, "leaves the z momentum as it is"),
        (Fault::NoFluxesZ, "leave out its fluxes"),
    ];
    for (fault, cause) in faults {
        let message = verdict(&[1, 1, 12], 0.0, fault).unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_z_momentum_is_probed_only_where_the_flow_has_one() {
    assert_eq!(verdict(&[12], 0.0, Fault::FrozenMomentumZ), Ok(Vec::new()));
    assert!(verdict(&[12], 0.5, Fault::FrozenMomentumZ).unwrap_err().contains("z momentum"));
}
