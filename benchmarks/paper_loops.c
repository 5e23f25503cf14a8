/* The paper's two estimators as plain Euler loops: what one would write without bdfreq.
 * Usage: paper_loops fixed-time|volterra STEPS DT ZETA0
 * Prints the loop's seconds and the last estimate. Only the active phase's powers are computed. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static double signed_power(double x, double a) { return copysign(pow(fabs(x), a), x); }
static double sign(double x) { return (x > 0) - (x < 0); }

static void fixed_time(long steps, double dt, double zeta, double *omega) {
    const double L = 160, k[4] = {24, 216, 864, 1296};
    double kappa[4] = {5 * pow(L, 0.25), 0, 0, 1.1 * L}, z[5] = {0}, gamma1 = 0, gamma2 = 0;
    kappa[1] = 3 * cbrt(L * kappa[0] * kappa[0]);
    kappa[2] = 1.5 * sqrt(L * kappa[1]);
    long window = lround(1 / dt), at = 0;
    double *old2 = calloc(window, sizeof(double)), *old4 = calloc(window, sizeof(double));
    for (long n = 1; n <= steps; n++) {
        double t = n * dt, miss = z[0] - (10 + 4 * sin(2 * t + 2));
        double rate1 = fabs(z[1]) - old2[at], rate2 = fabs(z[3]) - old4[at];
        old2[at] = fabs(z[1]);
        old4[at] = fabs(z[3]);
        if (++at == window) at = 0;
        for (int i = 0; i < 4; i++) {
            double pull = t < 1   ? k[i] * signed_power(miss, 1 + 0.15 * (i + 1))
                          : i < 3 ? kappa[i] * signed_power(miss, 0.75 - 0.25 * i)
                                  : kappa[i] * sign(miss);
            z[i] += dt * (z[i + 1] - pull);
        }
        gamma1 += dt * rate1;
        gamma2 += dt * rate2;
        if (n > window) {
            double e = gamma1 > 0.01 ? zeta * gamma1 - gamma2 : zeta;
            double pull = signed_power(e, 4.0 / 3) + signed_power(e, 2.0 / 3);
            zeta -= dt * (gamma1 > 0.01 ? (pull + zeta * rate1 - rate2) / gamma1 : pull);
        }
        omega[n % 1000] = sqrt(fabs(zeta));
    }
    free(old2);
    free(old4);
}

static void volterra(long steps, double dt, double zeta, double *omega) {
    double xi1[3] = {0}, xi3[3] = {0}, r1 = 0, r2 = 0, eta = 0;
    for (long n = 1; n <= steps; n++) {
        double t = n * dt, y = 10 + 4 * sin(2 * t + 2), fade = exp(-2.5 * t);
        double weight[4] = {1, -3 * fade, 3 * fade * fade, -fade * fade * fade};
        double F1[3], Ka[3], Kd[3], K1 = 0, K2 = 0;
        for (int i = 0; i < 3; i++) {
            double F[4] = {0}, beta = i + 1;
            for (int j = 0; j < 4; j++) {
                double rate = beta - 2.5 * j;
                F[0] += weight[j];
                F[1] += weight[j] * rate;
                F[2] += weight[j] * rate * rate;
                F[3] += weight[j] * rate * rate * rate;
            }
            F1[i] = F[1];
            Ka[i] = xi3[i] - F[2] * y;
            Kd[i] = xi1[i] - F[0] * y;
            xi1[i] += dt * (F[1] * y - beta * xi1[i]);
            xi3[i] += dt * (F[3] * y - beta * xi3[i]);
        }
        double cancel[3] = {F1[2] - F1[1], F1[0] - F1[2], F1[1] - F1[0]};
        for (int i = 0; i < 3; i++) {
            K1 += cancel[i] * Ka[i];
            K2 += cancel[i] * Kd[i];
        }
        double rate1 = fabs(K1) - r1, rate2 = fabs(K2) - r2, R = r1 - r2 * zeta;
        omega[n % 1000] = sqrt(fabs(zeta));
        if (r2 > 1e-3) zeta += dt * (eta + 10 * signed_power(R, 0.5) - zeta * rate2 + rate1) / r2;
        eta += dt * 2 * sign(R);
        r1 += dt * rate1;
        r2 += dt * rate2;
    }
}

int main(int argc, char **argv) {
    if (argc != 5) return 2;
    static double omega[1000];
    long steps = atol(argv[2]);
    struct timespec from, to;
    clock_gettime(CLOCK_MONOTONIC, &from);
    (strcmp(argv[1], "volterra") ? fixed_time : volterra)(steps, atof(argv[3]), atof(argv[4]), omega);
    clock_gettime(CLOCK_MONOTONIC, &to);
    printf("%.6f %.9f\n", to.tv_sec - from.tv_sec + 1e-9 * (to.tv_nsec - from.tv_nsec), omega[steps % 1000]);
    return 0;
}
