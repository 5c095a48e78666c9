// Firmware written against the observers of release f20b23b. It must never need a change.
// It is built with REAL as double and as float.
#include <stdio.h>

#include "lqr_aimed.h"
#include "lqr_filter.h"
#include "lqr_fused.h"
#include "lqr_observer.h"
#include "lqr_through.h"

#define STEPS 5
#define N(value) ((REAL)(value))
#define LENGTH(array) (sizeof(array) / sizeof(REAL))
#define SHOW(array) show(#array, (const REAL *)(array), LENGTH(array))
#define NUMBER(value) printf("%s %.17g\n", #value, (double)(value))

static void show(const char *name, const REAL *values, size_t size)
{
    for (size_t i = 0; i < size; i++) printf("%s %.17g\n", name, (double)values[i]);
}

// An operating point, integral action and limits. The third reading is bad, and the last clips.
static void run_observer(lqr_observer_state *observer)
{
    const REAL gaps[STEPS] = {N(0.0101), N(0.01012), N(1e30), N(0.01009), N(0.012)};
    const REAL r[LQR_OBSERVER_TRACKED] = {N(0.011)};
    REAL current[LQR_OBSERVER_INPUTS];
    for (int k = 0; k < STEPS; k++) {
        lqr_observer_step(observer, &gaps[k], r, current);
        SHOW(current);
        NUMBER(observer->ignored);
    }
    SHOW(observer->e);
    SHOW(observer->p);
    SHOW(observer->z);
}

static void observer(void)
{
    const REAL y[LQR_OBSERVER_SENSORS] = {N(0.0101)};
    lqr_observer_state state;
    lqr_observer_reset(&state);
    run_observer(&state);
    lqr_observer_resume(&state, y);
    run_observer(&state);

    NUMBER(LQR_OBSERVER_STATES);
    NUMBER(LQR_OBSERVER_ESTIMATES);
    NUMBER(LQR_OBSERVER_DT);
    SHOW(lqr_observer_K);
    SHOW(lqr_observer_Ki);
    SHOW(lqr_observer_L);
#ifdef SINGLE
    SHOW(lqr_observer_A_minus_I);
    NUMBER(LENGTH(state.p_carry));
    NUMBER(LENGTH(state.z_carry));
#else
    SHOW(lqr_observer_A);
#endif
    SHOW(lqr_observer_B);
    SHOW(lqr_observer_C);
    SHOW(lqr_observer_tracking);
    SHOW(lqr_observer_operating_sensors);
    SHOW(lqr_observer_operating_tracked);
    SHOW(lqr_observer_operating_inputs);
    SHOW(lqr_observer_resume_p);
    SHOW(lqr_observer_resume_z);
    SHOW(lqr_observer_limits);
    SHOW(lqr_observer_largest);
}

// A continuous regulator, whose sensor lags.
static void filter(void)
{
    const REAL y[LQR_FILTER_SENSORS] = {N(0.5)};
    REAL filtered[LQR_FILTER_INPUTS];
    lqr_filter_state filter;
    lqr_filter_reset(&filter);
    for (int k = 0; k < 2 * STEPS; k++) {
        if (k == STEPS) lqr_filter_resume(&filter, y);
        lqr_filter_step(&filter, y, filtered);
        SHOW(filtered);
    }
    SHOW(filter.e);
    NUMBER(LQR_FILTER_ESTIMATES);
    NUMBER(LQR_FILTER_DT);
}

// A prefilter, with two sensors and two inputs, of which one is limited.
static void aimed(void)
{
    const REAL y[LQR_AIMED_SENSORS] = {N(0.5), N(-0.25)}, r[LQR_AIMED_TRACKED] = {N(2)};
    REAL aimed[LQR_AIMED_INPUTS];
    lqr_aimed_state state;
    lqr_aimed_reset(&state);
    for (int k = 0; k < STEPS; k++) {
        lqr_aimed_step(&state, y, r, aimed);
        SHOW(aimed);
    }
    SHOW(lqr_aimed_F);
    SHOW(lqr_aimed_limits);
}

// Integral action, on an output that the input reaches directly.
static void through(void)
{
    const REAL y[LQR_THROUGH_SENSORS] = {N(0.125)}, r[LQR_THROUGH_TRACKED] = {N(1)};
    REAL direct[LQR_THROUGH_INPUTS];
    lqr_through_state through;
    lqr_through_reset(&through);
    for (int k = 0; k < 2 * STEPS; k++) {
        if (k == STEPS) lqr_through_resume(&through, y);
        lqr_through_step(&through, y, r, direct);
        SHOW(direct);
    }
    SHOW(through.last_u);
    SHOW(lqr_through_D);
    SHOW(lqr_through_tracked_D);
}

// Sensors with no observer, at an operating point.
static void fused(void)
{
    const REAL s[LQR_FUSED_SENSORS] = {N(0.001), N(0.0101)}, r[LQR_FUSED_TRACKED] = {N(0.011)};
    REAL x[LQR_FUSED_STATES], fed_back[LQR_FUSED_INPUTS];
    lqr_fused_state fused;
    lqr_fused_fuse(s, x);
    SHOW(x);
    lqr_fused_reset(&fused);
    for (int k = 0; k < 2 * STEPS; k++) {
        if (k == STEPS) lqr_fused_resume(&fused, &s[1]);
        lqr_fused_step(&fused, x, r, &s[1], fed_back);
        SHOW(fed_back);
    }
    SHOW(fused.z);
    SHOW(lqr_fused_fusion);
    SHOW(lqr_fused_operating_states);
}

int main(void)
{
    observer();
    filter();
    aimed();
    through();
    fused();
    return 0;
}
