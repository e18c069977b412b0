// Sod's shock tube from C++, in a monatomic gas with a viscosity law and the right Prandtl number.
// Half-way it restarts from a checkpoint.
//
//     shock_tube tests/data/sod-shakhov.csv
#include <algorithm>
#include <iostream>
#include <rarefy.hpp>

#include "muscl.h"
#include "reference.h"

static rarefy_view view_of(double (*rows)[3]) {
    auto view = rarefy::make<rarefy_view>();
    view.density = &rows[0][0];
    view.momentum[0] = &rows[0][1];
    view.energy = &rows[0][2];
    view.cell_stride[0] = 3;
    return view;
}

int main(int argc, char **argv) try {
    if (argc < 2) throw std::invalid_argument("usage: shock_tube REFERENCE.csv");
    euler e{100, 0.01, 5.0 / 3, {}, {}};
    set_sod(&e, 0);
    const auto advance = [&](double, double dt) {
        fill_ghosts(&e);
        euler_step(&e, dt);
    };

    auto config = rarefy::make<rarefy_config>();
    config.gamma = e.gamma;
    config.model = RAREFY_MODEL_SHAKHOV;
    config.viscosity_reference = 1e-3;
    config.viscosity_temperature = 1;
    config.viscosity_exponent = 0.72;
    config.cells[0] = e.cells;
    config.upper[0] = 1;
    rarefy::Solver solver(config);

    const rarefy_view state = view_of(e.q + GHOSTS), fluxes = view_of(e.flux);
    auto host = rarefy::make<rarefy_host>();
    host.state = &state;
    host.fluxes[0] = &fluxes;
    solver.self_test(host, 0, advance);

    const auto run_to = [&](double end) {
        for (double time; (time = solver.info().time) < end;)
            solver.step(host, time, std::min(solver.max_step(host), end - time), advance);
    };
    run_to(0.075);
    const auto checkpoint = solver.save();
    solver = rarefy::Solver(config);
    solver.load(checkpoint);
    run_to(0.15);

    std::cerr << solver.warnings();
    return compare_density(argv[1], solver.field(RAREFY_FIELD_DENSITY).data(), 1, e.cells, 8e-4);
} catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
}
