"""This module sends alerts through Apprise.

Their addresses may contain passwords, so they are kept in a file and not in the ledger.
"""

import json
import math
from pathlib import Path

from ...errors import LabError
from ...exports.atomic_write import write_files
from ...lab.access.roles import Account
from ...lab.file_names import ALERTS_FILE
from ...lab.state.lab import Lab
from ...lab.state.unit_of_work import UnitOfWork
from ...lab.state.view import LabView
from ...language.current import use_language
from ...language.translation import tr, trn
from ...models import ledger
from ...schemas.forms import form_error

# Each pair is an address and a text that it has received.
Delivered = set[tuple[str, str]]


def load_addresses(lab_folder: Path) -> list[str]:
    """Return the Apprise URLs that are saved in the lab's folder."""
    try:
        lines = (lab_folder / ALERTS_FILE).read_text(encoding="utf-8-sig").splitlines()
    except FileNotFoundError:
        return []
    return [line.strip() for line in lines if line.strip() and not line.startswith("#")]


def set_addresses(work: UnitOfWork, lab_folder: Path, urls: list[str]) -> None:
    """Check and save the Apprise URLs. The ledger records only which services they use."""
    import apprise

    if not all(apprise.Apprise().add(url) for url in urls):
        raise form_error([("addresses", tr("one Apprise URL on each line"))])
    services = [url.partition("://")[0] for url in urls]
    work.write(None, ("alerting", "changed"), "lab", {"services": services})
    content = "".join(f"{url}\n" for url in urls).encode()
    write_files(lab_folder, {ALERTS_FILE: content}, private=True)


def send(lab_folder: Path, title: str, text: str, delivered: Delivered | None = None) -> bool:
    """Send an alert, and return whether it reached every address.

    If the lab has no address, return False without importing Apprise. An address that
    `delivered` lists with this text is skipped, and each one that is reached is added.
    """
    if not (urls := load_addresses(lab_folder)):
        return False
    import apprise

    # The empty URLs keep links to Apprise's own pictures out of the alerts.
    asset = apprise.AppriseAsset(
        app_id="dustledger", app_url="", image_url_mask="", image_url_logo=""
    )
    delivered = set() if delivered is None else delivered
    for url in urls:
        sender, as_text = apprise.Apprise(url, asset=asset), apprise.NotifyFormat.TEXT
        if (url, text) not in delivered and sender.notify(text, title, body_format=as_text):
            delivered.add((url, text))
    return all((url, text) in delivered for url in urls)


def send_findings_alert(lab: Lab, account: Account, delivered: Delivered | None = None) -> bool:
    """Send one alert for all open findings that no alert has covered yet.

    Return False if sending failed and has to be retried.
    """
    # The lock prevents double alerts, since jobs may end together on any of the lab's machines.
    with lab.database.lock("alerts", wait_s=math.inf), lab.read() as view:
        state = view.state
        unsent = [f for n, f in state.findings.items() if n > state.last_alerted and not f.closing]
        if unsent and _addresses_are_elsewhere(lab, view):
            raise LabError(
                f"No alert was sent. Copy {ALERTS_FILE} into {lab.folder}, from the machine on "
                f"which the addresses were saved."
            )
        if not (unsent and load_addresses(lab.folder)):
            return True
        with use_language(state.settings.language):
            count = trn("{n} new finding", "{n} new findings", len(unsent))
        title = f"{state.settings.name or 'dustledger'}: {count}"
        text = "\n\n".join(finding.message for finding in unsent)
        if not send(lab.folder, title, text, delivered):
            return False
        with lab.transaction(account) as work:
            work.write(None, ("alert", "sent"), "lab", {"findings": [f.number for f in unsent]})
    return True


def _addresses_are_elsewhere(lab: Lab, view: LabView) -> bool:
    """Return whether the lab's alert addresses were saved on another machine only.

    The ledger shows that addresses exist, but not what they are.
    """
    if not lab.database.is_shared or load_addresses(lab.folder):
        return False
    changes = ledger.events_of_kind(view.connection, "alerting")
    return bool(changes and json.loads(changes[-1].body)["services"])
