from collections import Counter

import pytest

from harness.studies.config.study import load_study
from harness.studies.running.batches import group_jobs, make_batches
from harness.studies.store.jobs import plan_jobs


@pytest.mark.parametrize(("seeds", "workers"), [("range(10)", 2), ("0", 4), ("range(10)", 7)])
def test_each_job_is_in_one_batch_and_the_batches_are_even(seeds, workers):
    jobs = plan_jobs(load_study("penetration", ["estimators=[mmle,mmle_ecos]", f"seed={seeds}"]))
    batches = make_batches(group_jobs(jobs), workers)
    dealt = Counter(job.key for batch in batches for group in batch for job in group.jobs)
    assert dealt == Counter({job.key for job in jobs})
    assert len(dealt) == len(jobs)
    costs = [sum(group.cost for group in batch) for batch in batches]
    assert len(costs) == workers
    assert max(costs) < 1.25 * sum(costs) / workers
