"""Many tests transform the same scan with the same options, and then check different things. They can share that fit."""

import copy
import hashlib
import io
import pickle
from contextlib import contextmanager
from dataclasses import replace
from unittest import mock

from nfff_core.run.job import Job
from nfff_core.run.options import FREQUENCY


def fingerprint(job):
    """Of all that a job's result depends on. A job is made to travel to another machine, so its pickle holds that.

    Left out are the label of its progress, the sweep's store of work, and the option that picked its frequency.
    """
    scan, methods = job.scan.to_dict(data="array"), [method.name for method in job.methods]
    plain = replace(job, scan=scan, methods=methods, settings=job.settings.without([FREQUENCY]), label="", store=None)
    pickler = pickle.Pickler(content := io.BytesIO())
    pickler.fast = True  # Without a memo, equal values give equal bytes whether or not they are one object.
    pickler.dump(plain)
    return hashlib.sha256(content.getvalue()).hexdigest()


@contextmanager
def sharing_fits(fits):
    """Within the block, a job that is among the `fits` already gives a copy of that result, and no progress."""
    transform = Job.__call__

    def shared(job, progress):
        if (key := fingerprint(job)) not in fits:
            fits[key] = transform(job, progress)
        return copy.deepcopy(fits[key])

    with mock.patch.object(Job, "__call__", shared):
        yield
