// On two MPI ranks: blocks that disagree, and a malformed host on one, get RAREFY_ERROR_INPUT on both.
#include <math.h>
#include <rarefy_mpi.h>

#include "coupling.h"

enum { CELLS = 12 };
enum { NOTHING, GAMMA, MONATOMIC, POINTS, RANGE, SCHEME, MODEL, GAP, ONE_SIDED, STEP, VIEW, CALLBACK, FAULTS };

// Gas in free-molecular flow does not feel the host's step.
static int32_t advance(void *context, double time, double dt) {
    (void)context, (void)time, (void)dt;
    return 0;
}

// Returns whether this rank got the right status.
static int run(int rank, int fault, const rarefy_communicator *communicator) {
    double q[CELLS][3], flux[CELLS + 1][3] = {{0}}, dt = 0.02;
    for (int i = 0; i < CELLS; i++) {
        q[i][0] = q[i][2] = 1 + 0.2 * sin(0.3 * (rank * CELLS + i));
        q[i][1] = 0.1;
    }
    rarefy_config config = {.size = sizeof config, .gamma = 5.0 / 3, .collision_time = 1e9, .cells = {CELLS},
                            .lower = {rank * CELLS}, .upper = {(rank + 1) * CELLS}, .velocity_points = {32},
                            .velocity_lower = {-7}, .velocity_upper = {7}};
    config.boundaries[1 - rank] = RAREFY_BOUNDARY_NEIGHBOUR;
    rarefy_view state = interleaved(q[0], 1), fluxes = interleaved(flux[0], 1);
    rarefy_host host = {.size = sizeof host, .state = &state, .fluxes = {&fluxes}, .advance = advance,
                        .communicator = communicator};
    switch (rank == 1 ? fault : NOTHING) {
    case GAMMA: config.gamma = 1.4; break;
    case MONATOMIC: config.gamma = 3; break;
    case POINTS: config.velocity_points[0] = 64; break;
    case RANGE: config.velocity_upper[0] = 9; break;
    case SCHEME: config.scheme = RAREFY_SCHEME_IMEX2; break;
    case MODEL: config.model = RAREFY_MODEL_SHAKHOV; break;
    case GAP: config.lower[0] += 2, config.upper[0] += 2; break;
    case ONE_SIDED: config.boundaries[0] = RAREFY_BOUNDARY_OUTFLOW, config.distributed = 1; break;
    case STEP: dt /= 2; break;
    case VIEW: state.cell_stride[0] = 0; break;
    case CALLBACK: host.advance = NULL; break;
    }
    rarefy_solver *solver = create(&config);
    int32_t status = rarefy_step(solver, &host, 0, dt);
    printf("fault %d, rank %d: status %d %s\n", fault, rank, status, rarefy_message(solver));
    rarefy_destroy(solver);
    return status == (fault == NOTHING ? RAREFY_OK : RAREFY_ERROR_INPUT);
}

int main(int argc, char **argv) {
    int rank, passed = 1;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    rarefy_mpi link;
    int neighbours[6] = {MPI_PROC_NULL, MPI_PROC_NULL, MPI_PROC_NULL, MPI_PROC_NULL, MPI_PROC_NULL, MPI_PROC_NULL};
    neighbours[1 - rank] = 1 - rank;
    rarefy_mpi_init(&link, MPI_COMM_WORLD, neighbours);
    for (int fault = FAULTS - 1; fault >= NOTHING; fault--) passed &= run(rank, fault, &link.communicator);
    rarefy_mpi_free(&link);
    MPI_Finalize();
    return !passed;
}
