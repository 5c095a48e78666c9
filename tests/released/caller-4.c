// Firmware written against the headers of release 11a7de6. It must never need a change.
// It is built with REAL as double and as float.
#include <stdio.h>

#include "lqr_held.h"
#include "lqr_lifted.h"
#include "lqr_plain.h"
#include "lqr_pointed.h"
#include "lqr_shaft.h"
#include "lqr_turret.h"

#define STEPS 6
#define N(value) ((REAL)(value))
#define SHOW(array) show(#array, (const REAL *)(array), sizeof(array) / sizeof(REAL))
#define NUMBER(value) printf("%s %.17g\n", #value, (double)(value))

static void show(const char *name, const REAL *values, size_t size)
{
    for (size_t i = 0; i < size; i++) printf("%s %.17g\n", name, (double)values[i]);
}

// An arm whose limits differ either way. Its first reading is bad, so it starts from the second.
// The last two reach each limit, and leave the valid region.
static void arms(void)
{
    const REAL angles[STEPS] = {N(1e30), N(0.8), N(0.801), N(0.803), N(-100), N(300)};
    const REAL r[LQR_LIFTED_TRACKED] = {N(1)};
    REAL lifted_u[LQR_LIFTED_INPUTS], held_u[LQR_HELD_INPUTS], plain_u[LQR_PLAIN_INPUTS];
    lqr_lifted_state lifted;
    lqr_held_state held;
    lqr_lifted_reset(&lifted);
    lqr_held_reset(&held);
    for (int k = 0; k < STEPS; k++) {
        const REAL x[LQR_HELD_STATES] = {k ? angles[k] : angles[1], N(0.05)};
        lqr_lifted_step(&lifted, &angles[k], r, lifted_u);
        lqr_held_step(&held, x, r, &angles[k], held_u);
        lqr_plain_step(x, plain_u);
        SHOW(lifted_u);
        SHOW(held_u);
        SHOW(plain_u);
        NUMBER(lifted.started);
        NUMBER(lifted.outside);
        NUMBER(held.started);
        NUMBER(held.outside);
        NUMBER(lqr_plain_outside(x));
    }
    lqr_lifted_resume(&lifted, &angles[1]);
    lqr_held_resume(&held, &angles[1]);
    SHOW(lifted.p);
    SHOW(lifted.z);
    SHOW(held.z);
    SHOW(lqr_lifted_lowest);
    SHOW(lqr_lifted_highest);
    SHOW(lqr_held_lowest);
    const int has_no_top = lqr_held_highest[0] > N(1e38);
    NUMBER(has_no_top);
    NUMBER(lqr_plain_valid_low[0]);
    NUMBER(lqr_plain_valid_high[0]);
}

// A turret whose reading wraps at half a turn, on its way to a reference on the far side.
static void turrets(void)
{
    const REAL angles[STEPS] = {N(3.1), N(3.12), N(3.14), N(-3.12), N(-3.1), N(9.49)};
    const REAL r[LQR_TURRET_TRACKED] = {N(-2.5)};
    REAL turret_u[LQR_TURRET_INPUTS], shaft_u[LQR_SHAFT_INPUTS], pointed_u[LQR_POINTED_INPUTS];
    lqr_turret_state turret;
    lqr_shaft_state shaft;
    lqr_turret_reset(&turret);
    lqr_shaft_reset(&shaft);
    for (int k = 0; k < STEPS; k++) {
        const REAL x[LQR_SHAFT_STATES] = {angles[k], N(1)};
        lqr_turret_step(&turret, &angles[k], r, turret_u);
        lqr_shaft_step(&shaft, x, r, &angles[k], shaft_u);
        lqr_pointed_step(x, r, pointed_u);
        SHOW(turret_u);
        SHOW(shaft_u);
        SHOW(pointed_u);
    }
    SHOW(turret.e);
    SHOW(turret.z);
    SHOW(shaft.z);
    SHOW(shaft.last_x);
    SHOW(lqr_turret_turns_states);
    SHOW(lqr_turret_turns_sensors);
    SHOW(lqr_turret_turns_tracked);
    SHOW(lqr_turret_turn_p);
    SHOW(lqr_turret_turn_z);
    SHOW(lqr_pointed_tracked_C);
}

int main(void)
{
    arms();
    turrets();
    return 0;
}
