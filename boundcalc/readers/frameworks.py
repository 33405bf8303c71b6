"""What training frameworks log as the gradient norm. No log says so itself.

A framework is known by the keys that it writes beside the norm, in lower case and without
punctuation. Each row names the code of the framework against which it was checked.
"""

from __future__ import annotations

from typing import NamedTuple

SINGLE_STEP = ""
SINCE_LAST_RECORD = "a mean of {steps} steps"
WINDOW_MEAN = "a mean over a window of steps"
WINDOW_MEDIAN = "a median over a window of steps"
MOVING_AVERAGE = "a moving average"


class Framework(NamedTuple):
    """``norm_key`` is given where the key does not look like a gradient norm by itself."""

    name: str
    keys: str
    value: str
    checked_in: str
    norm_key: str = ""


FRAMEWORKS = (
    Framework("MMCV", "mode epoch iter", SINCE_LAST_RECORD, "LogBuffer.average"),
    Framework("fairseq", "gnorm numupdates", SINCE_LAST_RECORD, "metrics.log_scalar"),
    Framework("guided-diffusion", "samples step lossq", SINCE_LAST_RECORD, "logger.logkv_mean"),
    Framework("LeRobot", "grdn smpl", SINCE_LAST_RECORD, "AverageMeter", norm_key="grdn"),
    Framework("MMEngine", "datatime epochtrain", WINDOW_MEAN, "LogProcessor.mean_pattern"),
    Framework("MMEngine", "datatime itertrain", WINDOW_MEAN, "LogProcessor.mean_pattern"),
    Framework("OpenMMLab", "datatime time memory lr", SINCE_LAST_RECORD, "LogBuffer.average"),
    Framework("ESPnet", "itertime forwardtime optimsteptime", WINDOW_MEAN, "log_message"),
    Framework("Detectron2", "datatime etaseconds iteration", WINDOW_MEDIAN, "EventStorage"),
    Framework("Marian", "gnorm up sen cost", MOVING_AVERAGE, "gradientNormAvg"),
    Framework("Hugging Face", "loss gradnorm learningrate epoch", SINGLE_STEP, "Trainer"),
)
NORM_KEYS = tuple(each.norm_key for each in FRAMEWORKS if each.norm_key)
