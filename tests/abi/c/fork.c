// A child that is forked after threaded use can finish a step of its parent's solver and destroy it, and can make
// its own. Both give the parent's bits. The inputs of each solver are freed right after it is made, and one is
// destroyed in the middle of a step.
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "coupling.h"

// Enough work for a second thread to start.
enum { CELLS = 2048, VELOCITIES = 128 };
typedef double states[CELLS][3];

// Gas in free-molecular flow does not feel the host's step.
static int32_t advance(void *context, double time, double dt) {
    (void)context, (void)time, (void)dt;
    return 0;
}

static rarefy_solver *run(states q) {
    double *edges = malloc((CELLS + 1) * sizeof *edges), *times = malloc(CELLS * sizeof *times);
    rarefy_config *config = malloc(sizeof *config);
    for (int i = 0; i <= CELLS; i++) edges[i] = i;
    for (int i = 0; i < CELLS; i++) {
        times[i] = 1e9;
        q[i][0] = q[i][2] = 1 + 0.2 * sin(0.01 * i);
        q[i][1] = 0;
    }
    *config = (rarefy_config){.size = sizeof *config, .gamma = 3, .collision_times = times, .cells = {CELLS},
                              .edges = {edges}, .velocity_points = {VELOCITIES}, .threads = 2};
    rarefy_solver *solver = create(config);
    free(config), free(times), free(edges);

    int32_t request;
    rarefy_view state = interleaved(q[0], 1);
    rarefy_host host = {.size = sizeof host, .state = &state, .advance = advance};
    require_ok(solver, rarefy_step(solver, &host, 0, 0.2));
    require_ok(solver, rarefy_begin(solver, &host, 0.2, 0.2, &request));
    return solver;
}

static void finish(rarefy_solver *solver, states q) {
    rarefy_view state = interleaved(q[0], 1);
    rarefy_host host = {.size = sizeof host, .state = &state, .advance = advance};
    require_ok(solver, rarefy_finish(solver, &host, NULL));
    require_ok(solver, rarefy_step(solver, &host, 0.4, 0.2));
    require_ok(solver, rarefy_destroy(solver));
}

int main(void) {
    static states parent, child;
    rarefy_solver *solver = run(parent);
    pid_t id = fork();
    if (id == 0) {
        alarm(300); // a hang ends as a failure
        finish(run(child), child);
        finish(solver, parent);
        // The child cannot free the threads' records; exec skips any leak check.
        execlp(memcmp(parent, child, sizeof child) == 0 && child[9][1] != 0 ? "true" : "false", "verdict", (char *)0);
        _exit(1);
    }
    int status = 1;
    if (id > 0) waitpid(id, &status, 0);
    rarefy_destroy(solver);
    return status != 0;
}
