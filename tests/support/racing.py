"""These functions run in separate processes, which race each other on one lab."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor

from dustledger.lab.access.roles import Account
from dustledger.lab.bench import notes
from dustledger.lab.state.lab import Lab
from dustledger.station.balances import Balances
from dustledger.station.scanning import ScanInput, handle_scan

# Each process is forked from one that has loaded the station but has opened no lab.
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(["dustledger.station.scanning"])


def scan_on_signal(folder, time, who, scan, signal, answers):
    lab = Lab(folder, wall_clock=lambda: time)
    handle_scan(lab, Balances(lab.database), who, ScanInput("", scan.state))
    signal.wait(100)
    answers.put(handle_scan(lab, Balances(lab.database), who, scan).answer)


def write_notes(folder, code, name, signal):
    def write(number):
        with lab.transaction(Account(name=name, roles=("technician",))) as work:
            notes.add_note(work, work.item(code), f"synthetic {name} {number}")

    with Lab(folder) as lab, ThreadPoolExecutor(4) as threads:
        signal.wait(100)
        list(threads.map(write, range(40)))
