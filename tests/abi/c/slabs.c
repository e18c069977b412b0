// A periodic box, cut into one slab a rank across each axis in turn, gives the answer of one block.
#include <rarefy_mpi.h>

#include "coupling.h"
#include "euler_3d.h"

enum { RANKS = 3, STEPS = 2 };
static const int cells[3] = {3, 6, 3};

// Every rank has the whole box, and owns the cells from `first` to `end`.
typedef struct {
    euler e;
    int first[3], end[3], is_shared;
} slab;

static void gather(slab *s) {
    FOR_EACH(at, cells) for (int axis = 0; axis < 3; axis++) {
        if (at[axis] < s->first[axis] || at[axis] >= s->end[axis]) memset(element(s->e.q, at), 0, 5 * sizeof(double));
    }
    MPI_Allreduce(MPI_IN_PLACE, s->e.q, sizeof(array) / (sizeof(double)), MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}

static int32_t rhs(void *context, double time) {
    slab *s = context;
    (void)time;
    if (s->is_shared) gather(s);
    euler_rhs(&s->e);
    return 0;
}

static rarefy_view view(const slab *s, array values) {
    double *first = element(values, s->first);
    return (rarefy_view){.size = sizeof(rarefy_view), .density = first,
                         .momentum = {first + 1, first + 2, first + 3}, .energy = first + 4,
                         .cell_stride = {5, 5 * ROOM, 5 * ROOM * ROOM}};
}

// `cut` is the axis, or -1 for one block.
static void run(slab *s, int cut, int rank) {
    *s = (slab){.e = {.cells = {cells[0], cells[1], cells[2]}, .dx = 1, .gamma = 5.0 / 3}, .is_shared = cut >= 0};
    FOR_EACH(at, cells) {
        double phase = at[0] + 2 * at[1] + 4 * at[2];
        const double velocity[3] = {0.1 * sin(phase), 0.1 * cos(2 * phase), 0.1 * sin(3 * phase)};
        set_cell(&s->e, at, 1 + 0.1 * cos(phase), velocity, 1);
    }
    rarefy_config config = {.size = sizeof config, .gamma = s->e.gamma, .collision_time = 0.5, .dimensions = 3};
    int neighbours[6];
    for (int axis = 0; axis < 3; axis++) {
        config.cells[axis] = axis == cut ? cells[axis] / RANKS : cells[axis];
        config.lower[axis] = s->first[axis] = axis == cut ? rank * config.cells[axis] : 0;
        config.upper[axis] = s->end[axis] = s->first[axis] + config.cells[axis];
        config.velocity_points[axis] = 8;
        config.velocity_lower[axis] = -(config.velocity_upper[axis] = 4);
        for (int end = 0; end < 2; end++) {
            config.boundaries[2 * axis + end] = axis == cut ? RAREFY_BOUNDARY_NEIGHBOUR : RAREFY_BOUNDARY_PERIODIC;
            neighbours[2 * axis + end] = axis == cut ? (rank + RANKS + 2 * end - 1) % RANKS : MPI_PROC_NULL;
        }
    }
    rarefy_solver *solver = create(&config);
    rarefy_mpi link;
    rarefy_mpi_init(&link, MPI_COMM_WORLD, neighbours);
    rarefy_view state = view(s, s->e.q), rates = view(s, s->e.rate);
    rarefy_view x = view(s, s->e.flux[0]), y = view(s, s->e.flux[1]), z = view(s, s->e.flux[2]);
    rarefy_host host = {.size = sizeof host, .state = &state, .rates = &rates, .fluxes = {&x, &y, &z}, .context = s,
                        .rhs = rhs, .communicator = s->is_shared ? &link.communicator : NULL};
    for (int step = 0; step < STEPS; step++) require_ok(solver, rarefy_step(solver, &host, 0.1 * step, 0.1));
    rarefy_destroy(solver);
    rarefy_mpi_free(&link);
    if (s->is_shared) gather(s);
}

int main(int argc, char **argv) {
    static slab whole, part;
    int rank, failed = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    run(&whole, -1, rank);
    for (int cut = 0; cut < 3; cut++) {
        run(&part, cut, rank);
        double sum = 0;
        FOR_EACH(at, cells) for (int k = 0; k < 5; k++) {
            sum += fabs(element(part.e.q, at)[k] - element(whole.e.q, at)[k]);
        }
        double mean = sum / (5 * cells[0] * cells[1] * cells[2]);
        if (rank == 0) printf("cut across axis %d: mean difference %.1e\n", cut, mean);
        failed |= !(mean <= 1e-12);
    }
    MPI_Finalize();
    return failed;
}
