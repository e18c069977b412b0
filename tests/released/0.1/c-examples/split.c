// The method of Shin, Hauck and McClarren piece by piece: the library sweeps the uncollided gas, the Euler code
// of muscl.h solves for the collided gas, and the library relabels.
//
//     split tests/data/sod-1e-2.csv
#include <string.h>

#include "coupling.h"
#include "muscl.h"
#include "reference.h"

typedef double states[MAX_CELLS][3];

// The host's right-hand side: minus the divergence of the Euler flux of `q`.
static void rhs(euler scratch, states q, states rate) {
    memcpy(scratch.q[GHOSTS], q, sizeof(states));
    fill_ghosts(&scratch);
    for (int face = 0; face <= scratch.cells; face++) face_flux(&scratch, face, 0, scratch.flux[face]);
    for (int i = 0; i < scratch.cells; i++)
        for (int k = 0; k < 3; k++) rate[i][k] = (scratch.flux[i][k] - scratch.flux[i + 1][k]) / scratch.dx;
}

// The midpoint rule from no collided gas at all. The sources come in, and the collided states go out.
static void collide(const euler *e, double dt, states half, states full) {
    states rate;
    for (int i = 0; i < e->cells; i++)
        for (int k = 0; k < 3; k++) half[i][k] *= dt / 2;
    rhs(*e, half, rate);
    for (int i = 0; i < e->cells; i++)
        for (int k = 0; k < 3; k++) half[i][k] += dt / 2 * rate[i][k];
    rhs(*e, half, rate);
    for (int i = 0; i < e->cells; i++)
        for (int k = 0; k < 3; k++) full[i][k] = dt * (full[i][k] + rate[i][k]);
}

int main(int argc, char **argv) {
    if (argc < 2) return fprintf(stderr, "usage: %s REFERENCE.csv\n", argv[0]), 2;
    euler e = {.cells = 100, .dx = 0.01, .gamma = 3};
    set_sod(&e, 0);

    rarefy_config config = {.size = sizeof config, .gamma = e.gamma, .collision_time = 1e-2,
                            .cells = {e.cells}, .upper = {1}, .scheme = RAREFY_SCHEME_BERK2_BDF2};
    rarefy_solver *solver = create(&config);
    states half, full;
    rarefy_view total = interleaved(e.q[GHOSTS], 1);
    rarefy_view half_view = interleaved(half[0], 1), full_view = interleaved(full[0], 1);
    rarefy_host host = {.size = sizeof host, .state = &total};

    // The split carries too little flux where dt nears the collision time, so the step is short.
    for (double time = 0, end = 0.1, dt; time < end; time += dt) {
        int32_t request;
        require_ok(solver, rarefy_max_step(solver, &host, 0.1, &dt));
        dt = fmin(dt, end - time);
        require_ok(solver, rarefy_begin_split(solver, &host, time, dt, &request));
        require_ok(solver, rarefy_get_uncollided_sources(solver, &half_view, &full_view));
        collide(&e, dt, half, full);
        require_ok(solver, rarefy_relabel(solver, &host, &half_view, &full_view, &request));
    }
    rarefy_destroy(solver);
    return compare_density(argv[1], e.q[GHOSTS], 3, e.cells, 2e-3);
}
