// A DG code on three Lobatto nodes that has only a right-hand side: the library takes the Runge-Kutta stages.
// A density wave on a periodic line has an exact answer both in dense gas and in free-molecular flow.
#include <math.h>

#include "coupling.h"

enum { CELLS = 32, NODES = 3 };
#define PI 3.14159265358979323846
#define DX (2 * PI / CELLS)
#define GAMMA 1.4
#define END 0.5

typedef struct {
    double q[CELLS][NODES][3], rate[CELLS][NODES][3], flux[CELLS + 1][3];
} dg;

// Returns the fastest wave speed.
static double euler_flux(const double q[3], double f[3]) {
    double u = q[1] / q[0], p = (GAMMA - 1) * (q[2] - 0.5 * q[1] * u);
    f[0] = q[1];
    f[1] = q[1] * u + p;
    f[2] = (q[2] + p) * u;
    return fabs(u) + sqrt(GAMMA * p / q[0]);
}

static int32_t rhs(void *context, double time) {
    // On a cell of width 1: the derivative at the nodes, and the inverse mass matrix times the left node.
    static const double derivative[NODES][NODES] = {{-3, 4, -1}, {-1, 0, 1}, {1, -4, 3}};
    static const double lift[NODES] = {9, -1.5, 3};
    dg *d = context;
    (void)time;
    for (int face = 0; face <= CELLS; face++) {
        const double *left = d->q[(face + CELLS - 1) % CELLS][NODES - 1], *right = d->q[face % CELLS][0];
        double fl[3], fr[3], speed = fmax(euler_flux(left, fl), euler_flux(right, fr));
        for (int k = 0; k < 3; k++) d->flux[face][k] = 0.5 * (fl[k] + fr[k] - speed * (right[k] - left[k]));
    }
    for (int i = 0; i < CELLS; i++) {
        double f[NODES][3];
        for (int a = 0; a < NODES; a++) euler_flux(d->q[i][a], f[a]);
        for (int a = 0; a < NODES; a++)
            for (int k = 0; k < 3; k++) {
                double sum = lift[a] * (d->flux[i][k] - f[0][k]) -
                             lift[NODES - 1 - a] * (d->flux[i + 1][k] - f[NODES - 1][k]);
                for (int b = 0; b < NODES; b++) sum -= derivative[a][b] * f[b][k];
                d->rate[i][a][k] = sum / DX;
            }
    }
    return 0;
}

// The wave starts as density 1 + 0.2 sin x, with velocity and temperature 1, or with velocity and pressure 1.
// At uniform pressure, dense gas carries it along. At uniform temperature, free-molecular flow damps it by exp(-t²/2).
static int run(double collision_time, int free_molecular) {
    dg d;
    for (int i = 0; i < CELLS; i++)
        for (int a = 0; a < NODES; a++) {
            double density = 1 + 0.2 * sin((i + 0.5 * a) * DX), pressure = free_molecular ? density : 1;
            d.q[i][a][0] = d.q[i][a][1] = density;
            d.q[i][a][2] = pressure / (GAMMA - 1) + 0.5 * density;
        }

    rarefy_config config = {.size = sizeof config, .gamma = GAMMA, .collision_time = collision_time,
                            .cells = {CELLS}, .upper = {2 * PI}, .points = RAREFY_POINTS_LOBATTO, .order = NODES,
                            .boundaries = {RAREFY_BOUNDARY_PERIODIC, RAREFY_BOUNDARY_PERIODIC}};
    rarefy_solver *solver = create(&config);
    rarefy_view state = interleaved(d.q[0][0], NODES), rates = interleaved(d.rate[0][0], NODES);
    rarefy_view fluxes = interleaved(d.flux[0], 1);
    rarefy_host host = {.size = sizeof host, .state = &state, .rates = &rates, .fluxes = {&fluxes},
                        .context = &d, .rhs = rhs};
    require_ok(solver, rarefy_self_test(solver, &host, 0));
    for (double time = 0, dt; time < END; time += dt) {
        require_ok(solver, rarefy_max_step(solver, &host, 0, &dt));
        dt = fmin(dt, END - time);
        require_ok(solver, rarefy_step(solver, &host, time, dt));
    }
    rarefy_destroy(solver);

    double amplitude = 0.2 * (free_molecular ? exp(-END * END / 2) : 1), squares = 0;
    for (int i = 0; i < CELLS; i++)
        for (int a = 0; a < NODES; a++)
            squares += pow(d.q[i][a][0] - 1 - amplitude * sin((i + 0.5 * a) * DX - END), 2);
    double error = sqrt(squares / (CELLS * NODES)), allowed = 5e-5;
    printf("collision time %g: rms error in density %.3e (allowed: %.1e)\n", collision_time, error, allowed);
    return !(error <= allowed);
}

int main(void) { return run(1e-9, 0) | run(1e9, 1); }
