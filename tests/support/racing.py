from dustledger.lab.live import Lab
from dustledger.station.balances import Balances
from dustledger.station.scanning import Scan, scanned


def scan_on_signal(folder, time, who, scan, signal, answers):
    lab = Lab(folder, wall_clock=lambda: time)
    scanned(lab, Balances(), who, Scan("", scan.hands))
    signal.wait(100)
    answers.put(scanned(lab, Balances(), who, scan).answer)
