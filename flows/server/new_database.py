"""Create Prefect's database in a third of the time that its server takes to do so.

The server sends each statement of a hundred migrations to another thread, and writes each migration
to the disk. The same migrations run here in memory.
"""

import logging
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

from alembic.operations import Operations
from alembic.runtime.migration import MigrationContext, MigrationStep
from alembic.script import ScriptDirectory
from sqlalchemy import create_engine
from sqlalchemy.exc import SAWarning


def make_database(path: Path) -> None:
    """Create the database file, or leave that to Prefect's server if anything fails."""
    try:
        with closing(sqlite3.connect(":memory:")) as memory:
            _migrate(memory)
            with closing(sqlite3.connect(path)) as file:
                memory.backup(file)
    # A later Prefect may migrate in another way.
    except Exception:
        logging.getLogger(__name__).exception("Prefect is left to make its own database.")
        path.unlink(missing_ok=True)


def _migrate(memory: sqlite3.Connection) -> None:
    from prefect.server.database import provide_database_interface

    prefect = provide_database_interface()
    scripts = ScriptDirectory(
        prefect.orm.versions_dir, version_locations=[prefect.orm.versions_dir]
    )
    oldest_first = reversed(list(scripts.walk_revisions()))
    steps = [
        MigrationStep.upgrade_from_script(scripts.revision_map, revision)
        for revision in oldest_first
    ]
    options = {
        "fn": lambda *_: steps,
        "target_metadata": prefect.Base.metadata,
        "transaction_per_migration": True,
    }
    with create_engine("sqlite://", creator=lambda: memory).connect() as connection:
        context = MigrationContext.configure(connection, opts=options)
        # Prefect ignores these too: its migrations warn of indexes that they then create again.
        quiet = warnings.catch_warnings(action="ignore", category=SAWarning)
        with Operations.context(context), quiet:
            context.run_migrations()
