"""Read the number of a ledger's stored format, and upgrade the ledger to the current one."""

from pathlib import Path

from sqlalchemy import Connection, inspect

from ..errors import LabError

# A test checks these against the migrations.
KNOWN = ("1", "2", "3", "4")
CURRENT = KNOWN[-1]


def format_of(connection: Connection) -> str | None:
    """Return the number of the database's format, or None if it holds no ledger."""
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def require_known(name: str, stored_format: str | None, may_be_empty: bool) -> None:
    """Raise LabError if the format is unknown, or if a required ledger is missing."""
    if stored_format is None and not may_be_empty:
        raise LabError(f"{name} holds no ledger. If it once did, restore a backup.")
    if stored_format is not None and stored_format not in KNOWN:
        raise LabError(
            f"{name} has format {stored_format}, and this release knows formats up to {CURRENT}. "
            f"Use a newer dustledger."
        )


def upgrade(connection: Connection, target: str = CURRENT) -> None:
    """Run the migrations up to the target format, within the caller's transaction."""
    # Alembic is imported here, since most commands need no upgrade.
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    location = str(Path(__file__).parent / "migrations")
    config.set_main_option("script_location", location.replace("%", "%%"))
    command.upgrade(config, target)
