"""The contract's memory test over an hour of samples: python predictor_memory.py [NAME ...]"""

import sys
from pkgutil import resolve_name

from exobench.contracts import PredictorContract
from exobench.predictors import BUILT_IN, FOR_GAIT

if __name__ == "__main__":
    for name in sys.argv[1:] or FOR_GAIT:

        class Hour(PredictorContract):
            predictor = resolve_name(BUILT_IN[name])
            memory_seconds = (60, 3600)

        Hour().test_memory_does_not_grow()
        print(f"{name}: no growth from one minute to one hour")
