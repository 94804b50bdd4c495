"""Alerts through Apprise. Their addresses may hold passwords, so they are not in the ledger."""

import json
import math
from pathlib import Path

from ..errors import LabError
from ..lab.act import Act
from ..lab.folder import ALERTS_FILE
from ..lab.live import Lab
from ..lab.roles import Account
from ..lab.view import View
from ..language.current import speaking
from ..language.translation import tr, trn
from ..models import ledger
from ..schemas.forms import refusal
from ..schemas.writing import write_files


def addresses(lab: Path) -> list[str]:
    try:
        lines = (lab / ALERTS_FILE).read_text(encoding="utf-8-sig").splitlines()
    except FileNotFoundError:
        return []
    return [line.strip() for line in lines if line.strip() and not line.startswith("#")]


def set_addresses(act: Act, lab: Path, urls: list[str]) -> None:
    import apprise

    if not all(apprise.Apprise().add(url) for url in urls):
        raise refusal([("addresses", tr("one Apprise URL on each line"))])
    services = [url.partition("://")[0] for url in urls]
    act.write(None, ("alerting", "changed"), "lab", {"services": services})
    write_files(lab, {ALERTS_FILE: "".join(f"{url}\n" for url in urls).encode()}, private=True)


def send(lab: Path, title: str, text: str) -> bool:
    """Whether it reached every address. With none, nothing is sent, and nothing is even loaded."""
    if not (urls := addresses(lab)):
        return False
    import apprise

    # Without these, some services would be sent links to Apprise's own pictures.
    sender = apprise.Apprise(
        asset=apprise.AppriseAsset(
            app_id="dustledger", app_url="", image_url_mask="", image_url_logo=""
        )
    )
    understood = [sender.add(url) for url in urls]
    return bool(sender.notify(text, title, body_format=apprise.NotifyFormat.TEXT)) and all(
        understood
    )


def alert_of_findings(lab: Lab, who: Account) -> bool:
    """One message for all open findings that have had none. False if it has to be retried."""
    # Jobs end side by side, and on any of the lab's machines.
    with lab.database.holding("alerts", wait_s=math.inf):
        return _alert(lab, who)


def _alert(lab: Lab, who: Account) -> bool:
    with lab.looking() as view:
        register = view.register
        news = [f for n, f in register.findings.items() if n > register.alerted and not f.closing]
        if news and _are_on_another_machine(lab, view):
            raise LabError(
                f"No alert was sent. Copy {ALERTS_FILE} into {lab.folder}, from the machine on "
                f"which the addresses were saved."
            )
        if not (news and addresses(lab.folder)):
            return True
        with speaking(register.settings.language):
            count = trn("{n} new finding", "{n} new findings", len(news))
        title = f"{register.settings.name or 'dustledger'}: {count}"
        if not send(lab.folder, title, "\n\n".join(found.message for found in news)):
            return False
        with lab.acting(who) as act:
            act.write(None, ("alert", "sent"), "lab", {"findings": [f.number for f in news]})
    return True


def _are_on_another_machine(lab: Lab, view: View) -> bool:
    """The ledger knows that there are addresses, though not which."""
    if not lab.database.is_shared or addresses(lab.folder):
        return False
    changes = ledger.events_of_kind(view.connection, "alerting")
    return bool(changes and json.loads(changes[-1].body)["services"])
