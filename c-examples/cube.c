// A density wave along the diagonal of a periodic cube: the Euler code of euler_3d.h, coupled by its right-hand side.
// The wave has an exact answer both in dense gas and in free-molecular flow.
#include "coupling.h"
#include "euler_3d.h"

enum { CELLS = 12 };
#define PI 3.14159265358979323846
#define END 0.5

static const double velocity[3] = {0.5, -0.25, 0.75};
static euler e = {.cells = {CELLS, CELLS, CELLS}, .dx = 2 * PI / CELLS, .gamma = 5.0 / 3};

static int32_t rhs(void *context, double time) {
    (void)time;
    euler_rhs(context);
    return 0;
}

// [begin view]
static rarefy_view view(array values) {
    double *first = values[0][0][0];
    return (rarefy_view){.size = sizeof(rarefy_view), .density = first,
                         .momentum = {first + 1, first + 2, first + 3}, .energy = first + 4,
                         .cell_stride = {5, 5 * ROOM, 5 * ROOM * ROOM}};
}
// [end view]

static double wave(const int at[3], double time) {
    return sin((at[0] + at[1] + at[2] + 1.5) * e.dx - (velocity[0] + velocity[1] + velocity[2]) * time);
}

// At uniform pressure, dense gas carries the wave along. At uniform temperature, free-molecular flow also damps it
// by exp(-3t²/2).
static int run(double collision_time, int free_molecular, double allowed) {
    FOR_EACH(at, e.cells) {
        double density = 1 + 0.2 * wave(at, 0);
        set_cell(&e, at, density, velocity, free_molecular ? density : 1);
    }

    // [begin coupling]
    rarefy_config config = {.size = sizeof config, .gamma = e.gamma, .collision_time = collision_time,
                            .dimensions = 3, .cells = {CELLS, CELLS, CELLS}, .upper = {2 * PI, 2 * PI, 2 * PI},
                            .velocity_points = {8, 8, 8}, .velocity_lower = {-4, -4, -4},
                            .velocity_upper = {4, 4, 4}, .precision = RAREFY_PRECISION_SINGLE};
    for (int side = 0; side < 6; side++) config.boundaries[side] = RAREFY_BOUNDARY_PERIODIC;
    rarefy_solver *solver = create(&config);
    rarefy_view state = view(e.q), rates = view(e.rate), x = view(e.flux[0]), y = view(e.flux[1]), z = view(e.flux[2]);
    rarefy_host host = {.size = sizeof host, .state = &state, .rates = &rates, .fluxes = {&x, &y, &z},
                        .context = &e, .rhs = rhs};
    // [end coupling]
    require_ok(solver, rarefy_self_test(solver, &host, 0));
    for (double time = 0, dt; time < END; time += dt) {
        require_ok(solver, rarefy_max_step(solver, &host, 0, &dt));
        dt = fmin(dt, END - time);
        require_ok(solver, rarefy_step(solver, &host, time, dt));
    }
    rarefy_destroy(solver);

    double amplitude = 0.2 * (free_molecular ? exp(-1.5 * END * END) : 1), squares = 0;
    FOR_EACH(at, e.cells) squares += pow(element(e.q, at)[0] - 1 - amplitude * wave(at, END), 2);
    double error = sqrt(squares / (CELLS * CELLS * CELLS));
    printf("collision time %g: rms error in density %.3e (allowed: %.1e)\n", collision_time, error, allowed);
    return !(error <= allowed);
}

int main(void) { return run(1e-9, 0, 2e-2) | run(1e9, 1, 2.5e-3); }
