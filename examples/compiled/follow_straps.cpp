// Pushes the way that the straps pull, so that the leg feels lighter. It needs no forecast.
//
//   c++ -shared -fPIC -O2 -fvisibility=hidden -I "$(exobench header --folder)"
//       follow_straps.cpp -o follow_straps.so
//   exobench run walk --set controller.name=follow_straps.so --set force_sensor.enabled=true
#include <exobench.h>

#include <cmath>
#include <exception>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

class StrapFollower {
public:
    StrapFollower(size_t joints, double period, double gain, double filter_hz)
        : gain_(gain), blend_(1 - std::exp(-2 * std::acos(-1.0) * filter_hz * period)),
          filtered_(joints) {
        if (filter_hz <= 0) throw std::invalid_argument("filter_hz must be above 0");
    }

    void step(const double *strap_torque, double *torque) {
        for (size_t j = 0; j < filtered_.size(); j++) {
            filtered_[j] += blend_ * (strap_torque[j] - filtered_[j]);
            torque[j] = gain_ * filtered_[j];
        }
    }

private:
    double gain_;
    double blend_;
    std::vector<double> filtered_;
};

const exobench_parameter parameters[] = {{"gain", 1}, {"filter_hz", 40}, {nullptr, 0}};
const char *const needs[] = {"strap_torque", nullptr};
const exobench_description description = {EXOBENCH_VERSION, parameters, needs, nullptr};

}  // namespace

const exobench_description *exobench_describe() { return &description; }

const char *exobench_create(const exobench_setup *setup, void **state) {
    try {
        const double *values = setup->parameters;
        *state = new StrapFollower(setup->joint_count, setup->period, values[0], values[1]);
        return nullptr;
    } catch (const std::exception &error) {
        static std::string message;
        message = error.what();
        return message.c_str();
    }
}

const char *exobench_step(void *state, const exobench_inputs *inputs, double *torque, double *) {
    static_cast<StrapFollower *>(state)->step(inputs->strap_torque, torque);
    return nullptr;
}

void exobench_destroy(void *state) { delete static_cast<StrapFollower *>(state); }
