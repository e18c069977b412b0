// The right-hand side of a small Euler code in a periodic box, which knows nothing of Rarefy: van Leer's limiter
// and Rusanov's flux.
#ifndef EULER_3D_H
#define EULER_3D_H

#include <math.h>
#include <string.h>

enum { MAX_CELLS = 12, ROOM = MAX_CELLS + 1 };

// [begin arrays]
typedef double array[ROOM][ROOM][ROOM][5]; // [z][y][x]: density, three momenta, energy

typedef struct {
    int cells[3];
    double dx, gamma;
    array q, rate, flux[3];
} euler;
// [end arrays]

#define FOR_EACH(at, counts)                                                                                   \
    for (int at[3] = {0, 0, 0}; at[2] < (counts)[2]; at[2]++)                                                  \
        for (at[1] = 0; at[1] < (counts)[1]; at[1]++)                                                          \
            for (at[0] = 0; at[0] < (counts)[0]; at[0]++)

static inline double *element(array values, const int at[3]) { return values[at[2]][at[1]][at[0]]; }

// The state `shift` cells on along an axis.
static inline const double *shifted(euler *e, const int at[3], int axis, int shift) {
    int to[3] = {at[0], at[1], at[2]};
    to[axis] = (to[axis] + shift + 2 * e->cells[axis]) % e->cells[axis];
    return element(e->q, to);
}

// The state `q` and its flux `f` on one side (-1 or 0) of a face. Returns the fastest wave speed.
static inline double beside_face(euler *e, const int face[3], int axis, int side, double q[5], double f[5]) {
    for (int k = 0; k < 5; k++) {
        double mean = shifted(e, face, axis, side)[k];
        double back = mean - shifted(e, face, axis, side - 1)[k], ahead = shifted(e, face, axis, side + 1)[k] - mean;
        q[k] = mean + (back * ahead > 0 ? (side < 0 ? 1 : -1) * back * ahead / (back + ahead) : 0);
    }
    double u = q[1 + axis] / q[0];
    double p = (e->gamma - 1) * (q[4] - 0.5 * (q[1] * q[1] + q[2] * q[2] + q[3] * q[3]) / q[0]);
    for (int k = 0; k < 5; k++) f[k] = q[k] * u;
    f[1 + axis] += p;
    f[4] += p * u;
    return fabs(u) + sqrt(e->gamma * p / q[0]);
}

// Fills the fluxes and the rates.
static inline void euler_rhs(euler *e) {
    memset(e->rate, 0, sizeof e->rate);
    for (int axis = 0; axis < 3; axis++) {
        int faces[3] = {e->cells[0], e->cells[1], e->cells[2]};
        faces[axis]++;
        FOR_EACH(at, faces) {
            double ql[5], qr[5], fl[5], fr[5];
            double speed = fmax(beside_face(e, at, axis, -1, ql, fl), beside_face(e, at, axis, 0, qr, fr));
            for (int k = 0; k < 5; k++)
                element(e->flux[axis], at)[k] = 0.5 * (fl[k] + fr[k] - speed * (qr[k] - ql[k]));
        }
        FOR_EACH(at, e->cells) {
            int next[3] = {at[0], at[1], at[2]};
            next[axis]++;
            for (int k = 0; k < 5; k++)
                element(e->rate, at)[k] += (element(e->flux[axis], at)[k] - element(e->flux[axis], next)[k]) / e->dx;
        }
    }
}

static inline void set_cell(euler *e, const int at[3], double density, const double velocity[3], double pressure) {
    double *q = element(e->q, at);
    q[0] = density;
    q[4] = pressure / (e->gamma - 1);
    for (int axis = 0; axis < 3; axis++) {
        q[1 + axis] = density * velocity[axis];
        q[4] += 0.5 * q[1 + axis] * velocity[axis];
    }
}

#endif
