// A rarefy_communicator over MPI, for one block a rank. It is source, so that it uses the host's own MPI.
//
//     rarefy_mpi link;
//     int neighbours[6] = {left, right, MPI_PROC_NULL, MPI_PROC_NULL, MPI_PROC_NULL, MPI_PROC_NULL};
//     rarefy_mpi_init(&link, MPI_COMM_WORLD, neighbours);
//     host.communicator = &link.communicator;
//     ...
//     rarefy_mpi_free(&link);
#ifndef RAREFY_MPI_H
#define RAREFY_MPI_H

#include <limits.h>
#include <mpi.h>
#include <string.h>

#include "rarefy.h"

// It points to itself: do not move or copy it after rarefy_mpi_init.
typedef struct rarefy_mpi {
    rarefy_communicator communicator;
    MPI_Comm comm;
    int neighbours[6];
} rarefy_mpi;

static inline int32_t rarefy_mpi_exchange(void *context, const rarefy_faces *faces) {
    const rarefy_mpi *link = (const rarefy_mpi *)context;
    for (int side = 0; side < 6; side++) {
        if (faces->count[side] > INT_MAX) return MPI_ERR_COUNT;
        if (faces->count[side] > 0 && link->neighbours[side] == MPI_PROC_NULL) return MPI_ERR_RANK;
    }
    // Everything that leaves on one side arrives on the opposite one, so each direction is a shift.
    for (int side = 0; side < 6; side++) {
        int back = side ^ 1, sent = (int)faces->count[side], received = (int)faces->count[back];
        if (sent == 0 && received == 0) continue;
        int status = MPI_Sendrecv(faces->send[side], sent, MPI_DOUBLE,
                                  sent ? link->neighbours[side] : MPI_PROC_NULL, side,
                                  faces->receive[back], received, MPI_DOUBLE,
                                  received ? link->neighbours[back] : MPI_PROC_NULL, side,
                                  link->comm, MPI_STATUS_IGNORE);
        if (status != MPI_SUCCESS) return status;
    }
    return 0;
}

static inline int32_t rarefy_mpi_reduce_max(void *context, double *values, int64_t count) {
    const rarefy_mpi *link = (const rarefy_mpi *)context;
    return MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_MAX, link->comm);
}

// Collective over `comm`, which it duplicates so that its messages never meet the host's. `neighbours` has the
// rank beyond each RAREFY_SIDE_*, or MPI_PROC_NULL. A rank without cells is nobody's neighbour. Returns an MPI
// error code.
static inline int rarefy_mpi_init(rarefy_mpi *link, MPI_Comm comm, const int neighbours[6]) {
    memset(link, 0, sizeof *link);
    link->communicator.size = sizeof link->communicator;
    link->communicator.context = link;
    link->communicator.exchange = rarefy_mpi_exchange;
    link->communicator.reduce_max = rarefy_mpi_reduce_max;
    memcpy(link->neighbours, neighbours, sizeof link->neighbours);
    return MPI_Comm_dup(comm, &link->comm);
}

// Collective. Returns an MPI error code.
static inline int rarefy_mpi_free(rarefy_mpi *link) { return MPI_Comm_free(&link->comm); }

#endif
