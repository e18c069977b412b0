// Sod's shock tube in a rarefied gas: the Euler code of muscl.h, coupled by one callback.
//
//     finite_volume tests/data/sod-1e-2.csv [STATE]
//
// STATE receives density, momentum and energy, one line a cell, at full precision.
#include <stdio.h>
#include <stdlib.h>

#include "muscl.h"
#include "reference.h"

// [begin callback]
#include <rarefy.h>

static int32_t advance(void *context, double time, double dt) {
    (void)time;
    fill_ghosts(context);
    euler_step(context, dt);
    return 0;
}
// [end callback]

// [begin check]
static rarefy_solver *solver;

static void check(int32_t status) {
    if (status == RAREFY_OK) return;
    fprintf(stderr, "rarefy: %s\n", rarefy_message(solver));
    exit(1);
}
// [end check]

int main(int argc, char **argv) {
    if (argc < 2) return fprintf(stderr, "usage: %s REFERENCE.csv [STATE]\n", argv[0]), 2;
    euler e = {.cells = 100, .dx = 0.01, .gamma = 3};
    set_sod(&e, 0);

    // [begin create]
    rarefy_config config = {.size = sizeof config, .gamma = e.gamma, .collision_time = 1e-2,
                            .cells = {e.cells}, .lower = {0}, .upper = {1}};
    check(rarefy_create(&config, &solver));
    // [end create]

    // [begin host]
    double *q = e.q[GHOSTS], *f = e.flux[0];
    rarefy_view state = {.size = sizeof state, .density = q, .momentum = {q + 1}, .energy = q + 2,
                         .cell_stride = {3}};
    rarefy_view fluxes = {.size = sizeof fluxes, .density = f, .momentum = {f + 1}, .energy = f + 2,
                          .cell_stride = {3}};
    rarefy_host host = {.size = sizeof host, .state = &state, .fluxes = {&fluxes},
                        .context = &e, .advance = advance};
    check(rarefy_self_test(solver, &host, 0));
    // [end host]

    // [begin loop]
    for (double time = 0, end = 0.1, dt; time < end; time += dt) {
        check(rarefy_max_step(solver, &host, 0, &dt));
        dt = fmin(dt, end - time);
        check(rarefy_step(solver, &host, time, dt));
    }
    // [end loop]

    // [begin results]
    double heat_flux[MAX_CELLS];
    check(rarefy_get_field(solver, RAREFY_FIELD_HEAT_FLUX_X, RAREFY_AT_CELLS, heat_flux, MAX_CELLS));
    rarefy_destroy(solver);
    // [end results]

    printf("heat flux at x = 0.505: %.6f\n", heat_flux[50]);
    if (argc > 2 && write_state(argv[2], e.q + GHOSTS, e.cells)) return 1;
    return compare_density(argv[1], q, 3, e.cells, 4e-4);
}
