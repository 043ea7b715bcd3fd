/* The interface of an exobench controller in C or C++. MIT licence: copy it into your project.
 *
 * Define the four functions at the end, build a shared library, and give its path as
 * controller.name. Values are in seconds, radians and newton metres. Flexion is positive.
 * Every pointer that you are given is valid during that call only. Let no C++ exception out.
 */
#ifndef EXOBENCH_H
#define EXOBENCH_H

#include <stddef.h>

/* It rises whenever a declaration below changes. */
#define EXOBENCH_VERSION 1

#ifdef _WIN32
#define EXOBENCH_EXPORT __declspec(dllexport)
#else
#define EXOBENCH_EXPORT __attribute__((visibility("default")))
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* A key of the scenario's table [controller.parameters], and its default. */
typedef struct {
    const char *name;
    double value;
} exobench_parameter;

/* Each list ends with a NULL name. A list that is itself NULL is empty, except for needs. */
typedef struct {
    int version; /* EXOBENCH_VERSION */
    const exobench_parameter *parameters;
    /* The inputs without which it must not drive: "reference", "angle", "velocity",
     * "strap_torque", "drive_torque", "pressure", and channels such as "contact_r".
     * NULL stands for the first three. */
    const char *const *needs;
    /* The names of values to log. An ending such as _nm or _rad gives the unit. */
    const char *const *logged;
} exobench_description;

typedef struct {
    size_t joint_count;
    const char *const *joints; /* Such as "hip_r", in the order of every array. */
    double period;             /* The time between ticks. */
    const double *parameters;  /* In the order of the description. */
} exobench_setup;

/* An array has a value for each joint, unless stated. What was not supplied is NaN. */
typedef struct {
    double time;
    double feedback_time; /* When angle and velocity were measured. */
    const double *reference_angle;
    const double *reference_velocity;
    const double *reference_acceleration;
    const double *reference_spread;
    const double *angle;
    const double *velocity;
    const double *strap_torque; /* On the exoskeleton. */
    const double *drive_torque;
    const double *pressure; /* Four forces in N: heel_r, toe_r, heel_l, toe_l. */
    const double *channels; /* The channels among the needs, in their order. */
} exobench_inputs;

/* The description must outlive the call: make it static. */
EXOBENCH_EXPORT const exobench_description *exobench_describe(void);

/* Called once before the run. *state starts as NULL, and is handed to the functions below.
 * Returns NULL, or a message that says why it failed. The message must outlive the call. */
EXOBENCH_EXPORT const char *exobench_create(const exobench_setup *setup, void **state);

/* Called at each tick that has all the needs. It writes every torque and every logged value.
 * Returns NULL, or a message that ends the run. */
EXOBENCH_EXPORT const char *exobench_step(void *state, const exobench_inputs *inputs,
                                          double *torque, double *logged);

/* Called once after a successful exobench_create, when the run ends. */
EXOBENCH_EXPORT void exobench_destroy(void *state);

#ifdef __cplusplus
}
#endif

#endif
