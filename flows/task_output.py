"""Show a task's work in Prefect's UI: as lines of its log, as a table, and in its final state."""

import logging
from collections.abc import Sequence
from typing import Any
from uuid import UUID

from prefect import State, get_client, get_run_logger
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run
from prefect.states import Completed

from ..errors import Problem
from ..methods.findings import Finding

# All tasks retry, because all use the network or a disk. Their inputs cannot be hashed for a cache.
RETRYING: dict[str, Any] = {"retries": 2, "retry_delay_seconds": [1, 3], "cache_policy": NO_CACHE}
_LOG_LEVELS = {"invalid": logging.ERROR, "deviation": logging.WARNING, "note": logging.INFO}


def show_table(title: str, rows: list[dict[str, Any]]) -> None:
    """Attach a table to the running task. The title is Markdown, so it takes no user's text."""
    create_table_artifact(rows, description=title)


def show_findings(findings: Sequence[Finding], problems: Sequence[Problem] = ()) -> State[None]:
    """Log each finding, and return the task's final state, which is named after the worst one.

    A problem with a schema counts as invalid. The flow run gets the severity as a tag. The state
    still counts as completed, because a broken rule is a result and no reason for a retry.
    """
    lines = [("invalid", str(problem)) for problem in problems]
    lines += [(finding.severity, finding.message) for finding in findings]
    for severity, message in lines:
        get_run_logger().log(_LOG_LEVELS[severity], "%s", message)
    for worst in ("invalid", "deviation"):
        if messages := [message for severity, message in lines if severity == worst]:
            with get_client(sync_client=True) as client:
                run = client.read_flow_run(UUID(flow_run.id))
                client.update_flow_run(run.id, tags={*run.tags, worst})
            return Completed(name=f"⚠ {worst.title()}", message=messages[0])
    return Completed()
