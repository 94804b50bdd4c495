"""Show a task's work in Prefect's UI: as lines of its log, as a table, and in its final state."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any
from uuid import UUID

from prefect import State, get_client, get_run_logger
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run
from prefect.states import Completed

from ..methods.findings import Finding

# Every task reaches Prefect's server, and some a disk too. Its inputs are no key for a cache.
RETRYING: dict[str, Any] = {"retries": 2, "retry_delay_seconds": [1, 3], "cache_policy": NO_CACHE}
_LOG_LEVELS = {"invalid": logging.ERROR, "deviation": logging.WARNING, "note": logging.INFO}


def show_table(title: str, rows: Sequence[Mapping[str, object]]) -> None:
    """Attach a table to the running task. The title is Markdown, so it takes no user's text."""
    create_table_artifact([dict(row) for row in rows], description=title)


def show_findings(findings: Sequence[Finding]) -> State[None]:
    """Log each finding, and return the task's final state, which is named after the worst one.

    The flow run gets that severity as a tag. The state still counts as completed, because a broken
    rule is a result and no reason for a retry.
    """
    for finding in findings:
        get_run_logger().log(_LOG_LEVELS[finding.severity], "%s", finding.message)
    for severity in ("invalid", "deviation"):
        if worst := [finding for finding in findings if finding.severity == severity]:
            with get_client(sync_client=True) as client:
                run = client.read_flow_run(UUID(flow_run.id))
                client.update_flow_run(run.id, tags={*run.tags, severity})
            return Completed(name=f"⚠ {severity.title()}", message=worst[0].message)
    return Completed()
