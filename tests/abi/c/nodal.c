// The self-test catches a DG host whose points are described wrongly.
#include <string.h>

#define main example_main
#include "dg.c"
#undef main

static int is_rejected(int32_t points, int64_t direction, const char *words) {
    static dg d;
    for (int i = 0; i < CELLS; i++)
        for (int a = 0; a < NODES; a++) d.q[i][a][0] = d.q[i][a][2] = 1;
    rarefy_config config = {.size = sizeof config, .gamma = GAMMA, .collision_time = 1, .cells = {CELLS},
                            .upper = {2 * PI}, .points = points, .order = NODES};
    rarefy_solver *solver = create(&config);
    int first = direction > 0 ? 0 : NODES - 1;
    rarefy_view state = interleaved(d.q[0][first], NODES), rates = interleaved(d.rate[0][first], NODES);
    state.point_stride[0] = rates.point_stride[0] = 3 * direction;
    rarefy_host host = {.size = sizeof host, .state = &state, .rates = &rates, .context = &d, .rhs = rhs};
    int rejected = rarefy_self_test(solver, &host, 0) == RAREFY_ERROR_HOST && strstr(rarefy_message(solver), words);
    puts(rarefy_message(solver));
    rarefy_destroy(solver);
    return rejected;
}

int main(void) {
    return !(is_rejected(RAREFY_POINTS_LOBATTO, -1, "point_stride[0]") & is_rejected(RAREFY_POINTS_GAUSS, 1, "kind of points"));
}
