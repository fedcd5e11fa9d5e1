/* Solves random linear systems by LU decomposition with partial pivoting;
   prints a sum over the solutions and the number of row exchanges. */
#include <math.h>
#include <stdio.h>

static double a[120][120], b[120];
static int pivots[120];
static int seed, swaps;

/* a pseudo-random number from 0 up to 1 */
static double uniform(void)
{
    seed = (seed * 2017 + 12345) % 1048573;
    return (double)seed / 1048573;
}

static void decompose(double m[][120], int n, int *pivot)
{
    for (int k = 0; k < n; k++) {
        int best = k;
        for (int i = k + 1; i < n; i++)
            if (fabs(m[i][k]) > fabs(m[best][k]))
                best = i;
        pivot[k] = best;
        if (best != k) {
            swaps++;
            for (int j = 0; j < n; j++) {
                double t = m[k][j];
                m[k][j] = m[best][j];
                m[best][j] = t;
            }
        }
        for (int i = k + 1; i < n; i++) {
            double ratio = m[i][k] / m[k][k];
            m[i][k] = ratio;
            for (int j = k + 1; j < n; j++)
                m[i][j] -= ratio * m[k][j];
        }
    }
}

/* replaces the right-hand side x by the solution */
static void solve(double m[][120], int n, const int *pivot, double *x)
{
    for (int i = 0; i < n; i++) {
        double t = x[pivot[i]];
        x[pivot[i]] = x[i];
        for (int j = 0; j < i; j++)
            t -= m[i][j] * x[j];
        x[i] = t;
    }
    for (int i = n - 1; i >= 0; i--) {
        double t = x[i];
        for (int j = i + 1; j < n; j++)
            t -= m[i][j] * x[j];
        x[i] = t / m[i][i];
    }
}

int main(void)
{
    int n, systems;
    if (scanf("%d %d %d", &n, &systems, &seed) != 3)
        return 1;
    double total = 0;
    for (int s = 0; s < systems; s++) {
        for (int i = 0; i < n; i++) {
            for (int j = 0; j < n; j++)
                a[i][j] = uniform() - 0.5;
            b[i] = uniform();
        }
        decompose(a, n, pivots);
        solve(a, n, pivots, b);
        for (int i = 0; i < n; i++)
            total += fabs(b[i]);
    }
    printf("total%14.3f swaps%7d\n", total, swaps);
    return 0;
}
