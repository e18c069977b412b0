// How the shock-tube examples check themselves.
#ifndef REFERENCE_H
#define REFERENCE_H

#include <math.h>
#include <stdio.h>

// Compares the mean densities of equal cells on [0, 1], `stride` doubles apart, with the 400 rows of a file
// like tests/data/sod-1e-2.csv. Returns an exit status.
static inline int compare_density(const char *path, const double *density, int stride, int cells, double allowed) {
    enum { ROWS = 400 };
    FILE *file = fopen(path, "r");
    if (!file) return perror(path), 1;
    int rows = 0, per_cell = ROWS / cells;
    double error = 0, sum = 0, x, value;
    char line[512];
    while (rows < ROWS && fgets(line, sizeof line, file)) {
        if (sscanf(line, "%lf,%lf", &x, &value) != 2) continue;
        sum += value;
        if (++rows % per_cell) continue;
        error += fabs(density[(rows / per_cell - 1) * stride] - sum / per_cell) / cells;
        sum = 0;
    }
    fclose(file);
    if (rows < ROWS) return fprintf(stderr, "%s has %d rows of numbers, not %d\n", path, rows, ROWS), 1;
    printf("L1 error in density: %.3e (allowed: %.1e)\n", error, allowed);
    return !(error <= allowed);
}

// Writes density, momentum and energy, one line a cell, at full precision. Returns an exit status.
static inline int write_state(const char *path, double (*q)[3], int cells) {
    FILE *file = fopen(path, "w");
    if (!file) return perror(path), 1;
    for (int i = 0; i < cells; i++) fprintf(file, "%.17e %.17e %.17e\n", q[i][0], q[i][1], q[i][2]);
    return fclose(file) != 0;
}

#endif
