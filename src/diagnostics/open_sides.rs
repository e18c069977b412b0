//! Whether an outflow feeds in gas that changes the answer, and whether an inflow is taken for a fixed pressure.

use super::{Answer, Face, Tally};
use crate::boundary::Boundary;
use crate::field::HalfFluxes;
use crate::mesh::Side;
use crate::numerics::characteristic::Characteristics;

/// Molecules from an outflow matter once those that have not yet collided are this share of the gas.
const INVENTED_SHARE: f64 = 0.02;
/// Sound from an outflow matters once it is this share of the change there.
const ENTERING_SOUND: f64 = 0.25;
/// A pressure difference at a reservoir matters once it is this share of that which drives the flow.
const LOST_PRESSURE: f64 = 0.05;
/// Where all reservoirs have one pressure, it matters at this share of that.
const STRAY_PRESSURE: f64 = 0.02;
/// After sound has crossed the domain this often, what is left at a side is no passing wave.
const CROSSINGS: f64 = 3.0;

impl Answer<'_> {
    /// What enters at an outflow copies the cell beside it. That is harmless while the cell is as it was at the
    /// start, and in dense gas while waves only leave.
    pub(super) fn feeding_outflow(&self, side: Side, half_fluxes: &HalfFluxes) -> Option<String> {
        let (mut molecules, mut sound, mut area, mut greatest) =
            (Tally::default(), Tally::default(), 0.0, 0.0);
        for face in self.faces(side).filter(|face| face.boundary == Boundary::Outflow) {
            let (cell, [size, entering_sound]) = (face.cell, self.change_beside(face));
            let crossing = self.history.extent.position[side.axis()].width() / self.sound_speed(cell);
            let lifetime = self.collision_time(cell).min(self.duration).min(crossing);
            molecules.add(
                cell,
                self.mass_fluxes(half_fluxes, side.axis(), cell)[1 - side.end()]
                    * face.area
                    * lifetime
                    * size,
            );
            if self.outward_mach(face).abs() < 1.0 && self.duration > CROSSINGS * crossing {
                sound.add(cell, entering_sound.abs() * face.area);
            }
            (area, greatest) = (area + face.area, size.max(greatest));
        }
        let scale = self.history.amplitude.min(1.0).max(greatest);
        let cell = if greatest < super::UNIFORM {
            return None;
        } else if molecules.sum > INVENTED_SHARE * self.mass() * scale {
            molecules.cell
        } else if sound.sum > ENTERING_SOUND * area * scale {
            sound.cell
        } else {
            return None;
        };
        Some(format!(
            "the {} outflow feeds gas in near {}: what enters there is a copy of the gas inside, and it has changed the \
             answer; make that side a vacuum, or an inflow with the state of the surroundings",
            side.name(),
            self.describe(cell),
        ))
    }

    /// Since the start: the size of the change, and the part of it that is sound running inward.
    fn change_beside(&self, face: Face) -> [f64; 2] {
        let (axis, gamma) = (face.side.axis(), self.config.gas.gamma);
        let (then, now) =
            (self.history.initial_sides[face.side as usize][face.row].to_flow(gamma), self.flow(face.cell));
        let middle = (then + now) * 0.5;
        let waves = Characteristics::new(middle, axis, gamma).of_primitive(now - then);
        [waves.0.into_iter().fold(0.0, |most, wave| wave.abs().max(most)), waves[3 * (1 - face.side.end())]]
    }

    fn outward_mach(&self, Face { side, cell, .. }: Face) -> f64 {
        self.flow(cell)[1 + side.axis()] / self.sound_speed(cell) * if side.end() == 1 { 1.0 } else { -1.0 }
    }

    /// A reservoir sends its molecules in whatever returns, so dense gas passes it only with a drop in pressure of
    /// about ρc|u|. That drop is real in a choked or rarefied opening, and at the end of a duct it is not.
    pub(super) fn slack_reservoir(&self, side: Side) -> Option<String> {
        let is_inflow = |face: &Face| matches!(face.boundary, Boundary::Inflow(_));
        let held = |face: Face| {
            face.boundary
                .emitter()
                .map_or(0.0, |state| self.config.gas.conserved(&state).to_flow(self.config.gas.gamma)[3])
        };
        let (length, area) = (
            self.history.extent.position[side.axis()].width(),
            self.faces(side).filter(is_inflow).map(|face| face.area).sum::<f64>(),
        );
        let opening = if self.space.dimensions == 1 { length } else { area };
        let mut drop = Tally::default();
        for face in self.faces(side).filter(is_inflow) {
            let is_dense_and_slow =
                self.mean_free_path(face.cell) < 0.3 * opening && self.outward_mach(face).abs() < 0.5;
            if is_dense_and_slow && self.duration * self.sound_speed(face.cell) > CROSSINGS * length {
                drop.add(face.cell, (self.face_pressure(face) - held(face)).abs() * face.area);
            }
        }
        let (driving, greatest) =
            (self.history.extent.reservoirs.width(), self.history.extent.reservoirs.greatest());
        let allowed = if driving > super::UNIFORM * greatest {
            LOST_PRESSURE * driving
        } else {
            STRAY_PRESSURE * greatest
        };
        if drop.sum <= allowed * area {
            return None;
        }
        let face = self.faces(side).find(|face| face.cell == drop.cell)?;
        Some(format!(
            "the {} inflow does not hold its pressure: near {} the gas has {:.4e}, not {:.4e}, because gas passes a \
             reservoir only with a drop in pressure; the flow is that between the pressures beside the inflows, so judge \
             it by those, or change the reservoirs until those are what you want",
            side.name(),
            self.describe(face.cell),
            self.face_pressure(face),
            held(face),
        ))
    }

    fn face_pressure(&self, Face { side, cell, .. }: Face) -> f64 {
        let state =
            self.space.face_mean(|line| self.q[self.space.end_node(side.axis(), cell, side.end(), line)]);
        state.to_flow(self.config.gas.gamma)[3]
    }
}
