// In a 3D box, gas that moves in z has the free-molecular shear on a wall at rest, and loses just that momentum.
#include <cmath>
#include <cstdio>
#include <initializer_list>
#include <rarefy.hpp>

#include "euler_3d.h"

static rarefy_view view(array values) {
    auto view = rarefy::make<rarefy_view>();
    view.density = values[0][0][0];
    view.energy = view.density + 4;
    for (int axis = 0, stride = 5; axis < 3; axis++, stride *= ROOM) {
        view.momentum[axis] = view.density + 1 + axis;
        view.cell_stride[axis] = stride;
    }
    return view;
}

static bool is_close(const char *what, double found, double expected, double tolerance) {
    std::printf("%s: %.6e, for %.6e\n", what, found, expected);
    return std::fabs(found / expected - 1) <= tolerance;
}

int main() {
    static euler e;
    const double velocity[3] = {0, 0, 0.1}, dt = 1e-4;
    auto config = rarefy::make<rarefy_config>();
    config.gamma = e.gamma = 5.0 / 3;
    config.collision_time = 1e6;
    config.dimensions = 3;
    config.velocity_grid = RAREFY_GRID_HALF_RANGE;
    e.dx = 1;
    for (int axis = 0; axis < 3; axis++) {
        config.upper[axis] = config.cells[axis] = e.cells[axis] = 1 + axis;
        config.velocity_points[axis] = 8;
    }
    for (int side = RAREFY_SIDE_BOTTOM; side <= RAREFY_SIDE_FRONT; side++)
        config.boundaries[side] = RAREFY_BOUNDARY_PERIODIC;
    rarefy::Solver solver(config);
    auto wall = rarefy::make<rarefy_boundary>();
    wall.kind = RAREFY_BOUNDARY_WALL;
    wall.temperature = 1;
    for (int side : {RAREFY_SIDE_LEFT, RAREFY_SIDE_RIGHT})
        solver.call(rarefy_set_boundary, side, 0, RAREFY_ALL_FACES, &wall);

    FOR_EACH(at, e.cells) set_cell(&e, at, 1, velocity, 1);
    rarefy_view views[4] = {view(e.flux[0]), view(e.flux[1]), view(e.flux[2]), view(e.q)};
    auto host = rarefy::make<rarefy_host>();
    host.state = &views[3];
    for (int axis = 0; axis < 3; axis++) host.fluxes[axis] = &views[axis];
    // Between mirrors the gas stays uniform, so the step only has to give the fluxes.
    solver.step(host, 0, dt, [](double, double step) {
        euler_rhs(&e);
        const int all[3] = {ROOM, ROOM, ROOM};
        for (auto &flux : e.flux) FOR_EACH(at, all) for (int k = 0; k < 5; k++) element(flux, at)[k] *= step;
    });

    double shear[6];
    solver.call(rarefy_get_wall_load, RAREFY_SIDE_LEFT, RAREFY_LOAD_SHEAR_Z, shear, 6);
    const double momentum = solver.field(RAREFY_FIELD_DENSITY)[5] * solver.field(RAREFY_FIELD_VELOCITY_Z)[5];
    return !(is_close("shear", shear[5], velocity[2] / std::sqrt(8 * std::atan(1.0)), 0.01) &&
             is_close("momentum lost", velocity[2] - momentum, 2 * shear[5] * dt, 1e-8) &&
             is_close("last centre", solver.field(RAREFY_FIELD_Z)[5], 2.5, 1e-15) &&
             solver.field(RAREFY_FIELD_Z, RAREFY_AT_NODES).size() == 48);
}
