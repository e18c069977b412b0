// A host that traps floating-point exceptions expands gas into near vacuum. Its traps are live in each of its
// callbacks and after each call, and the library leaves no flag raised.
#define _GNU_SOURCE
#include <assert.h>
#include <fenv.h>
#include <xmmintrin.h>

#include "coupling.h"
#include "muscl.h"

enum { TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW, FLAGS = 0x3f };
static unsigned control;
static int calls[2];

static int is_own_environment(void) { return (_mm_getcsr() & ~FLAGS) == control; }

static int32_t advance(void *context, double time, double dt) {
    (void)time;
    assert(is_own_environment());
    calls[0]++;
    fill_ghosts(context);
    euler_step(context, dt);
    return 0;
}

static double collision_time(void *context, const double *position, double density, double temperature, double pressure) {
    (void)context, (void)position, (void)density, (void)temperature;
    assert(is_own_environment());
    calls[1]++;
    return 1e-2 / pressure;
}

int main(void) {
    feenableexcept(TRAPS);
    control = _mm_getcsr() & ~FLAGS;
    euler e = {.cells = 100, .dx = 0.01, .gamma = 5.0 / 3};
    const double gas[3] = {1, 0, 1}, vacuum[3] = {1e-12, 0, 1e-12};
    for (int i = 0; i < e.cells; i++) conserved(e.gamma, i < 50 ? gas : vacuum, e.q[GHOSTS + i]);

    rarefy_config config = {.size = sizeof config, .gamma = e.gamma, .collision_function = collision_time,
                            .cells = {e.cells}, .upper = {1}};
    rarefy_solver *solver = create(&config);
    rarefy_view state = interleaved(e.q[GHOSTS], 1), fluxes = interleaved(e.flux[0], 1);
    rarefy_host host = {.size = sizeof host, .state = &state, .fluxes = {&fluxes}, .context = &e, .advance = advance};
    for (double time = 0, dt; time < 0.02; time += dt) {
        feclearexcept(FE_ALL_EXCEPT);
        require_ok(solver, rarefy_max_step(solver, &host, 0.4, &dt));
        assert(fetestexcept(FE_ALL_EXCEPT) == 0);
        require_ok(solver, rarefy_step(solver, &host, time, dt));
        assert(is_own_environment());
    }
    assert(calls[0] > 0 && calls[1] > 0 && e.q[GHOSTS + 52][0] > 1e-2);

    // To find this fault the library divides zero by zero.
    e.q[GHOSTS + 70][0] = e.q[GHOSTS + 70][1] = 0;
    assert(rarefy_step(solver, &host, 0.02, 1e-4) == RAREFY_ERROR_STATE);
    assert(is_own_environment() && fetestexcept(TRAPS) == 0);
    rarefy_destroy(solver);
    return 0;
}
