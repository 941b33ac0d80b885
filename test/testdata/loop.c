/* Runs the exported controller on the plant and the disturbance in loop.txt. */
#include <stdio.h>

#define LAW_DECLARATIONS_ONLY
#include "law.c"

static int read_numbers(FILE *file, double *into, int count)
{
    while (count > 0 && fscanf(file, "%lf", into++) == 1) {
        count--;
    }
    return count == 0;
}

static void multiply(double *out, const double *matrix, const double *in, int rows, int cols)
{
    for (int i = 0; i < rows; i++) {
        out[i] = 0;
        for (int j = 0; j < cols; j++) {
            out[i] += matrix[i * cols + j] * in[j];
        }
    }
}

int main(void)
{
    static double moves[1024], reads[1024], signals[32], next[32], v[LAW_INPUTS];
    int n, p, steps;
    law_state state;
    FILE *file = fopen("loop.txt", "r");
    if (!file || fscanf(file, "%d %d %d", &n, &p, &steps) != 3 || !read_numbers(file, moves, n * (n + p + LAW_OUTPUTS)) ||
        !read_numbers(file, reads, LAW_INPUTS * (n + p))) {
        return 1;
    }
    law_init(&state);
    while (steps-- > 0 && read_numbers(file, signals + n, p)) {
        multiply(v, reads, signals, LAW_INPUTS, n + p);
        law_step(&state, v, signals + n + p);
        for (int i = 0; i < LAW_OUTPUTS; i++) {
            printf("%.17g\n", signals[n + p + i]);
        }
        multiply(next, moves, signals, n, n + p + LAW_OUTPUTS);
        for (int i = 0; i < n; i++) {
            signals[i] = next[i];
        }
    }
    return 0;
}
