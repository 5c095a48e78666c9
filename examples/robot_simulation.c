// Runs the exported controller on a simulated robot, and prints its tilt.
#include <math.h>
#include <stdio.h>
#include "robot_lqr.h"

int main(void)
{
    double position = 0, speed = 0, tilt = 0.1, rate = 0;
    const double h = 0.01 / 500;
    lqr_robot_state controller;

    lqr_robot_reset(&controller);
    for (int sample = 0; sample <= 200; sample++) {
        const float y[LQR_ROBOT_SENSORS] = {(float)position, (float)tilt, (float)rate};
        float u[LQR_ROBOT_INPUTS];
        lqr_robot_step(&controller, y, u);

        if (sample % 25 == 0) printf("%4.2f s: tilt %8.5f rad\n", sample * 0.01, tilt);
        for (int i = 0; i < 500; i++) { // the robot, for one sample
            const double torque = 0.1 * (u[0] - 0.25 * (speed / 0.04 - rate));
            const double push = torque / 0.04 + 0.08 * sin(tilt) * rate * rate;
            const double turn = 0.08 * 9.81 * sin(tilt) - torque;
            const double both = 0.08 * cos(tilt), determinant = 1.15 * 0.0114 - both * both;
            speed += h * (0.0114 * push - both * turn) / determinant;
            rate += h * (1.15 * turn - both * push) / determinant;
            position += h * speed;
            tilt += h * rate;
        }
    }
    return 0;
}
