"""Many tests transform the same scan with the same options, and then check different things. They can share that fit."""

import copy
import hashlib
import io
import pickle
from contextlib import contextmanager
from dataclasses import replace
from unittest import mock

from nfff_core.run.options import FREQUENCY
from nfff_core.run.task import Task


def fingerprint(task):
    """Of all that a task's result depends on. A task is made to travel to another machine, so its pickle holds that.

    Left out are the label of its progress, the sweep's store of work, and the option that picked its frequency.
    """
    scan, methods = task.scan.to_dict(data="array"), [method.name for method in task.methods]
    canonical = replace(
        task, scan=scan, methods=methods, settings=task.settings.without([FREQUENCY]), label="", store=None
    )
    pickler = pickle.Pickler(content := io.BytesIO())
    pickler.fast = True  # Without a memo, equal values give equal bytes whether or not they are one object.
    pickler.dump(canonical)
    return hashlib.sha256(content.getvalue()).hexdigest()


@contextmanager
def sharing_fits(fits):
    """Within the block, a task that is among the `fits` already gives a copy of that result, and no progress."""
    transform = Task.__call__

    def shared(task, progress):
        if (key := fingerprint(task)) not in fits:
            fits[key] = transform(task, progress)
        return copy.deepcopy(fits[key])

    with mock.patch.object(Task, "__call__", shared):
        yield
