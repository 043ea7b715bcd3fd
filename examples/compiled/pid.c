/* A spring, a damper and an integrator towards the reference, in C.
 *
 *   cc -shared -fPIC -O2 -fvisibility=hidden -I "$(exobench header --folder)" pid.c -o pid.so
 *   exobench run walk --set controller.name=pid.so --set controller.parameters.kp=150
 */
#include <exobench.h>

#define MOST_JOINTS 6

enum { KP, KD, KI };
static const exobench_parameter parameters[] = {{"kp", 100}, {"kd", 3}, {"ki", 50}, {NULL, 0}};
static const char *const logged_names[] = {"integral_nm", NULL};

/* Static variables, as on a microcontroller. Each run gets fresh ones. */
static size_t joints;
static double kp, kd, ki, period;
static double integral[MOST_JOINTS];

const exobench_description *exobench_describe(void) {
    static const exobench_description description = {EXOBENCH_VERSION, parameters, NULL,
                                                     logged_names};
    return &description;
}

const char *exobench_create(const exobench_setup *setup, void **state) {
    (void)state;
    if (setup->joint_count > MOST_JOINTS) return "it drives six joints at most";
    joints = setup->joint_count;
    period = setup->period;
    kp = setup->parameters[KP];
    kd = setup->parameters[KD];
    ki = setup->parameters[KI];
    return NULL;
}

const char *exobench_step(void *state, const exobench_inputs *in, double *torque, double *logged) {
    (void)state;
    for (size_t j = 0; j < joints; j++) {
        double error = in->reference_angle[j] - in->angle[j];
        integral[j] += ki * period * error;
        torque[j] = kp * error + kd * (in->reference_velocity[j] - in->velocity[j]) + integral[j];
    }
    logged[0] = integral[0];
    return NULL;
}

void exobench_destroy(void *state) { (void)state; }
