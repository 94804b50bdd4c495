"""Prefect flows: the lifecycles of a campaign's items, and the campaign as a whole."""

import os

# Prefect reports usage to its maker unless told otherwise before it is first imported.
os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
