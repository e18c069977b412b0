// What the longer examples share: the handling of errors, and views of arrays of three variables.
#ifndef COUPLING_H
#define COUPLING_H

#include <rarefy.h>
#include <stdio.h>
#include <stdlib.h>

static inline void require_ok(const rarefy_solver *solver, int32_t status) {
    if (status == RAREFY_OK) return;
    fprintf(stderr, "rarefy: %s\n", rarefy_message(solver));
    exit(1);
}

static inline rarefy_solver *create(const rarefy_config *config) {
    rarefy_solver *solver;
    int32_t status = rarefy_create(config, &solver);
    require_ok(solver, status);
    return solver;
}

// A view of `double values[cells][points][3]`: density, momentum and energy.
static inline rarefy_view interleaved(double *values, int points) {
    return (rarefy_view){.size = sizeof(rarefy_view), .density = values, .momentum = {values + 1},
                         .energy = values + 2, .cell_stride = {3 * points}, .point_stride = {3}};
}

#endif
