// A small Euler code that knows nothing of Rarefy: MUSCL-Hancock with the MC limiter and the HLL flux.
#ifndef MUSCL_H
#define MUSCL_H

#include <math.h>

enum { MAX_CELLS = 100, GHOSTS = 2 };

// [begin arrays]
typedef struct {
    int cells;
    double dx, gamma;
    double q[MAX_CELLS + 2 * GHOSTS][3]; // density, momentum, energy
    double flux[MAX_CELLS + 1][3];       // through each face, integrated over the last step
} euler;
// [end arrays]

// From density, velocity and pressure.
static inline void conserved(double gamma, const double w[3], double q[3]) {
    q[0] = w[0];
    q[1] = w[0] * w[1];
    q[2] = w[2] / (gamma - 1) + 0.5 * q[1] * w[1];
}

static inline void primitive(double gamma, const double q[3], double w[3]) {
    w[0] = q[0];
    w[1] = q[1] / q[0];
    w[2] = (gamma - 1) * (q[2] - 0.5 * q[1] * w[1]);
}

static inline double limited_slope(double back, double ahead) {
    if (back * ahead <= 0) return 0;
    return copysign(fmin(0.5 * fabs(back + ahead), 2 * fmin(fabs(back), fabs(ahead))), back);
}

// The primitive state at the left (side = -1) or right (+1) face of row i, after half of dt.
static inline void face_state(const euler *e, int i, double side, double dt, double face[3]) {
    double w[3][3], d[3];
    for (int j = 0; j < 3; j++) primitive(e->gamma, e->q[i - 1 + j], w[j]);
    for (int k = 0; k < 3; k++) d[k] = limited_slope(w[1][k] - w[0][k], w[2][k] - w[1][k]);
    double rho = w[1][0], u = w[1][1], p = w[1][2];
    double change[3] = {u * d[0] + rho * d[1], u * d[1] + d[2] / rho, u * d[2] + e->gamma * p * d[1]};
    for (int k = 0; k < 3; k++) face[k] = w[1][k] + 0.5 * (side * d[k] - dt / e->dx * change[k]);
}

static inline void hll_flux(double gamma, const double l[3], const double r[3], double flux[3]) {
    double ql[3], qr[3];
    conserved(gamma, l, ql);
    conserved(gamma, r, qr);
    double fl[3] = {ql[1], ql[1] * l[1] + l[2], (ql[2] + l[2]) * l[1]};
    double fr[3] = {qr[1], qr[1] * r[1] + r[2], (qr[2] + r[2]) * r[1]};
    double cl = sqrt(gamma * l[2] / l[0]), cr = sqrt(gamma * r[2] / r[0]);
    double sl = fmin(0, fmin(l[1] - cl, r[1] - cr)), sr = fmax(0, fmax(l[1] + cl, r[1] + cr));
    for (int k = 0; k < 3; k++) flux[k] = (sr * fl[k] - sl * fr[k] + sl * sr * (qr[k] - ql[k])) / (sr - sl);
}

// The flux through a face in the middle of a step of dt. The ghost cells must be filled.
static inline void face_flux(const euler *e, int face, double dt, double flux[3]) {
    double left[3], right[3];
    face_state(e, GHOSTS + face - 1, +1, dt, left);
    face_state(e, GHOSTS + face, -1, dt, right);
    hll_flux(e->gamma, left, right, flux);
}

// Zero-gradient ends.
static inline void fill_ghosts(euler *e) {
    for (int g = 0; g < GHOSTS; g++)
        for (int k = 0; k < 3; k++) {
            e->q[g][k] = e->q[GHOSTS][k];
            e->q[GHOSTS + e->cells + g][k] = e->q[GHOSTS + e->cells - 1][k];
        }
}

// The ghost cells must be filled.
static inline void euler_step(euler *e, double dt) {
    for (int face = 0; face <= e->cells; face++) {
        face_flux(e, face, dt, e->flux[face]);
        for (int k = 0; k < 3; k++) e->flux[face][k] *= dt;
    }
    for (int i = 0; i < e->cells; i++)
        for (int k = 0; k < 3; k++) e->q[GHOSTS + i][k] -= (e->flux[i + 1][k] - e->flux[i][k]) / e->dx;
}

// Sod's shock tube on [0, 1], of which this code holds the cells from `first` on.
static inline void set_sod(euler *e, int first) {
    const double left[3] = {1, 0, 1}, right[3] = {0.125, 0, 0.1};
    for (int i = 0; i < e->cells; i++)
        conserved(e->gamma, (first + i + 0.5) * e->dx < 0.5 ? left : right, e->q[GHOSTS + i]);
}

#endif
