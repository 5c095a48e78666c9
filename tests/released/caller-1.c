// Firmware written against each kind of header in the first release. It must never need a change.
#include <stdio.h>

#include "lqr_clipped.h"
#include "lqr_continuous.h"
#include "lqr_direct.h"
#include "lqr_integral.h"
#include "lqr_prefilter.h"
#include "lqr_regulator.h"
#include "lqr_spare.h"

#define STEPS 4

static void show(const char *name, const double *values, int size)
{
    for (int i = 0; i < size; i++) printf("%s %.17g\n", name, values[i]);
}

int main(void)
{
    const double x[LQR_REGULATOR_STATES] = {0.5, -0.25};
    const double r[LQR_PREFILTER_TRACKED] = {1.0}, y[LQR_INTEGRAL_TRACKED] = {0.125};
    double u[LQR_SPARE_INPUTS];
    lqr_integral_state integral;
    lqr_continuous_state continuous;
    lqr_direct_state direct;
    lqr_spare_state spare;

    lqr_regulator_step(x, u);
    show("regulator", u, LQR_REGULATOR_INPUTS);
    lqr_clipped_step(x, u);
    show("clipped", u, LQR_CLIPPED_INPUTS);
    lqr_prefilter_step(x, r, u);
    show("prefilter", u, LQR_PREFILTER_INPUTS);

    lqr_integral_reset(&integral);
    lqr_continuous_reset(&continuous);
    lqr_direct_reset(&direct);
    lqr_spare_reset(&spare);
    for (int k = 0; k < STEPS; k++) {
        lqr_integral_step(&integral, x, r, y, u);
        show("integral", u, LQR_INTEGRAL_INPUTS);
        lqr_continuous_step(&continuous, x, r, y, 0.05, u);
        show("continuous", u, LQR_CONTINUOUS_INPUTS);
        lqr_direct_step(&direct, x, r, y, u);
        show("direct", u, LQR_DIRECT_INPUTS);
        lqr_spare_step(&spare, x, r, y, u);
        show("spare", u, LQR_SPARE_INPUTS);
    }

    const double dt = LQR_INTEGRAL_DT;
    show("dt", &dt, 1);
    show("K", lqr_regulator_K[0], LQR_REGULATOR_STATES);
    show("F", lqr_prefilter_F[0], LQR_PREFILTER_TRACKED);
    show("Ki", lqr_integral_Ki[0], LQR_INTEGRAL_TRACKED);
    show("D", lqr_direct_D[0], LQR_DIRECT_INPUTS);
    show("limits", lqr_clipped_limits, LQR_CLIPPED_INPUTS);
    show("z", integral.z, LQR_INTEGRAL_TRACKED);
    show("last_u", direct.last_u, LQR_DIRECT_INPUTS);
    return 0;
}
