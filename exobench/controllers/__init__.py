"""Control laws, one a file."""

BUILT_IN = {
    "computed-torque": "exobench.controllers.computed_torque:ComputedTorque",
    "virtual-mass": "exobench.controllers.virtual_mass:VirtualMass",
    "pd": "exobench.controllers.pd:PD",
    "pd-gravity": "exobench.controllers.pd_gravity:PDGravity",
    "smith": "exobench.controllers.smith:Smith",
    "impedance": "exobench.controllers.impedance:Impedance",
    "certainty-impedance": "exobench.controllers.certainty:CertaintyImpedance",
    "transparent": "exobench.controllers.transparent:Transparent",
    "assist-as-needed": "exobench.controllers.assist:AssistAsNeeded",
    "torque-profile": "exobench.controllers.torque_profile:TorqueProfile",
    "delayed-feedback": "exobench.controllers.delayed_feedback:DelayedFeedback",
}
_LIBRARY = "exobench.controllers.shipped.library:LibraryController"
BY_ENDING = {
    ".so": _LIBRARY,
    ".dll": _LIBRARY,
    ".dylib": _LIBRARY,
    ".fmu": "exobench.controllers.shipped.fmu:FmuController",
    ".onnx": "exobench.controllers.shipped.policy:PolicyController",
}
"""The class that runs each kind of file."""
