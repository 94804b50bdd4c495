"""These Prefect flows model the lab's procedure.

`preparation`, `cutting`, `recovery` and `rinse` each hold the flow of one lifecycle, and `steps`
holds their tasks. `campaign` runs them all and ends in a draft report.
"""

import os

# Prefect reports usage to its maker unless told otherwise before it is first imported.
os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
