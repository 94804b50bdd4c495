"""`dustledger serve` as a process of ours, and Chromium with a scanner's keystrokes."""

import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager

import httpx2
import psutil
from playwright.sync_api import sync_playwright

from dustledger.flows.address import named_address, read_address
from dustledger.station.commands import CARDS
from support.product import COMMAND

# One for all, since making a client takes longer than a request. It keeps no connection, so that
# each web process gets its share.
HTTP = httpx2.Client(trust_env=False, timeout=90, limits=httpx2.Limits(max_keepalive_connections=0))
# The station takes the same code within 0.4 s for one scan.
_BETWEEN_SAME_SCANS_S = 0.45


def eventually(look, within_s=240):
    deadline = time.monotonic() + within_s
    while not (seen := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.4)
    return seen


class Running:
    """A command that goes on until Ctrl-C. `within` is a command that starts it."""

    def __init__(self, *arguments, within=(), env=None):
        self.process = psutil.Popen(
            list(map(str, [*within, COMMAND, *arguments])),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env=env,
        )
        self.said = ""
        for line in self.process.stdout:
            self.said += line
            if "Ctrl-C" in line:
                break
        assert "Ctrl-C" in self.said
        self.url = re.search(r"\w+://\S+", self.said)[0]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.stop()

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        self.said += self.process.communicate(timeout=90)[0]


def part_in(log, name):
    """The process that a supervisor has last started under this name."""
    pid = eventually(
        lambda: log.exists() and re.findall(rf"{name} is process (\d+)", log.read_text())
    )
    return psutil.Process(int(pid[-1]))


class Served(Running):
    def __init__(self, lab, *options, command="serve", port=0, **how):
        self.lab = lab
        super().__init__(command, "--lab", lab, "--port", port, *options, **how)

    def part(self, name):
        return part_in(self.lab / "serve.log", name)

    def prefect(self, path, **body):
        address = named_address(self.lab) or read_address(self.lab)
        auth = tuple(address.auth.split(":"))
        try:
            answer = HTTP.post(f"{address.url}/api{path}", json=body, auth=auth)
        except httpx2.TransportError:
            return []
        # Its database is busy, and its own client would ask again too.
        if answer.status_code == 503:
            time.sleep(0.4)
            return self.prefect(path, **body)
        return answer.json() if answer.is_success else []

    def flow_runs(self, campaign):
        runs = self.prefect("/flow_runs/filter", flow_runs={"name": {"like_": campaign}})
        return {run["name"].removeprefix(f"{campaign} "): run for run in runs}

    def states(self, campaign):
        return {name: run["state_name"] for name, run in self.flow_runs(campaign).items()}

    def tasks(self, run):
        only = {"id": {"any_": [run["id"]]}}
        found = self.prefect("/task_runs/filter", flow_runs=only, sort="EXPECTED_START_TIME_ASC")
        return [re.sub(r"-\w{3}$", "", task["name"]) for task in found]


@contextmanager
def chromium(*flags, **context):
    """Gives a page. It may ask nothing of any other host, and its scripts may not fail."""
    path, trouble = shutil.which(os.environ.get("CHROMIUM", "chromium")), []

    def keep_out(route):
        trouble.append(route.request.url)
        route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=list(flags))
        window = browser.new_context(**{"viewport": {"width": 1366, "height": 768}, **context})
        window.route(re.compile(r"^https?://(?!127\.0\.0\.1)"), keep_out)
        window.set_default_timeout(90_000)
        page = window.new_page()
        page.on("pageerror", trouble.append)
        yield page
        browser.close()
    assert trouble == []


def submit(form, **values):
    form.wait_for()
    form.page.wait_for_load_state()
    for name, value in values.items():
        control = form.locator(f"[name='{name}'], [name='fields.{name}']")
        is_choice = control.evaluate("control => Boolean(control.options)")
        (control.select_option if is_choice else control.fill)(value)
    with form.page.expect_navigation():
        form.locator("button:not([type=button])").last.click()


class Scanner:
    """Types into whatever has the focus, and never touches the mouse."""

    def __init__(self, page, codes):
        self.page, self._last = page, None
        self.codes = {**{name: card.code for name, card in CARDS.items()}, **codes}

    def open(self, url):
        self.page.goto(f"{url}/station")
        self.page.wait_for_selector("#prompt")

    def type(self, name, end="Enter"):
        time.sleep(_BETWEEN_SAME_SCANS_S if name == self._last else 0)
        self._last = name
        self.page.keyboard.type(self.codes.get(name, name))
        self.page.keyboard.press(end)

    def scan(self, *names, end="Enter"):
        for name in names:
            self.type(name, end)
            self.page.wait_for_selector("#screen:not([aria-busy])")
        return self.page.inner_text("#answer")

    def do(self, *names):
        for name in names:
            answer = self.scan(name)
            assert self.page.get_attribute("#answer", "class") != "no", answer
        return answer

    @property
    def prompt(self):
        return self.page.inner_text("#prompt h2")
