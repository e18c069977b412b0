// Sod's shock tube over MPI ranks, one block each. One step fails on the last rank, and all ranks retake it.
//
//     mpirun -n 4 mpi tests/data/sod-1e-2.csv [STATE]
#include <rarefy_mpi.h>

#include "coupling.h"
#include "muscl.h"
#include "reference.h"

enum { CELLS = 100 };

typedef struct {
    euler e;
    int left, right; // ranks
    int fails_next;
} block;

static int32_t advance(void *context, double time, double dt) {
    block *b = context;
    double(*q)[3] = b->e.q;
    int cells = b->e.cells, count = 3 * GHOSTS;
    (void)time;
    fill_ghosts(&b->e);
    MPI_Sendrecv(q[GHOSTS], count, MPI_DOUBLE, b->left, 0, q[GHOSTS + cells], count, MPI_DOUBLE, b->right, 0,
                 MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    MPI_Sendrecv(q[cells], count, MPI_DOUBLE, b->right, 1, q[0], count, MPI_DOUBLE, b->left, 1, MPI_COMM_WORLD,
                 MPI_STATUS_IGNORE);
    euler_step(&b->e, dt);
    return b->fails_next;
}

int main(int argc, char **argv) {
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (argc < 2 || CELLS % ranks || CELLS / ranks < GHOSTS) {
        fprintf(stderr, "usage: %s REFERENCE.csv [STATE], on a number of ranks that divides 100\n", argv[0]);
        MPI_Abort(MPI_COMM_WORLD, 2);
    }
    int cells = CELLS / ranks, first = rank * cells;
    block b = {.e = {.cells = cells, .dx = 1.0 / CELLS, .gamma = 3},
               .left = rank > 0 ? rank - 1 : MPI_PROC_NULL,
               .right = rank + 1 < ranks ? rank + 1 : MPI_PROC_NULL};
    set_sod(&b.e, first);

    // [begin ranks]
    rarefy_config config = {.size = sizeof config, .gamma = b.e.gamma, .collision_time = 1e-2, .cells = {cells},
                            .lower = {first * b.e.dx}, .upper = {(first + cells) * b.e.dx}};
    if (b.left != MPI_PROC_NULL) config.boundaries[RAREFY_SIDE_LEFT] = RAREFY_BOUNDARY_NEIGHBOUR;
    if (b.right != MPI_PROC_NULL) config.boundaries[RAREFY_SIDE_RIGHT] = RAREFY_BOUNDARY_NEIGHBOUR;
    rarefy_solver *solver = create(&config);

    rarefy_mpi link;
    int neighbours[6] = {b.left, b.right, MPI_PROC_NULL, MPI_PROC_NULL, MPI_PROC_NULL, MPI_PROC_NULL};
    rarefy_mpi_init(&link, MPI_COMM_WORLD, neighbours);
    rarefy_view state = interleaved(b.e.q[GHOSTS], 1), fluxes = interleaved(b.e.flux[0], 1);
    rarefy_host host = {.size = sizeof host, .state = &state, .fluxes = {&fluxes}, .context = &b,
                        .advance = advance, .communicator = &link.communicator};
    // [end ranks]
    require_ok(solver, rarefy_self_test(solver, &host, 0));

    int steps = 0, failed = 0;
    for (double time = 0, end = 0.1, dt; time < end; time += dt) {
        require_ok(solver, rarefy_max_step(solver, &host, 0, &dt));
        MPI_Allreduce(MPI_IN_PLACE, &dt, 1, MPI_DOUBLE, MPI_MIN, MPI_COMM_WORLD);
        dt = fmin(dt, end - time);
        if (++steps == 5) {
            b.fails_next = rank == ranks - 1;
            failed = rarefy_step(solver, &host, time, dt) != RAREFY_ERROR_HOST;
            printf("rank %d: %s\n", rank, rarefy_message(solver));
            b.fails_next = 0;
        }
        require_ok(solver, rarefy_step(solver, &host, time, dt));
    }
    rarefy_destroy(solver);
    rarefy_mpi_free(&link);

    double whole[CELLS][3];
    MPI_Gather(b.e.q[GHOSTS], 3 * cells, MPI_DOUBLE, whole, 3 * cells, MPI_DOUBLE, 0, MPI_COMM_WORLD);
    if (rank == 0 && argc > 2) failed |= write_state(argv[2], whole, CELLS);
    if (rank == 0) failed |= compare_density(argv[1], whole[0], 3, CELLS, 4e-4);
    MPI_Finalize();
    return failed;
}
