"""Two processes that want the same thing at the same moment: one wins, and the other is told."""

from dustledger.lab.integrity.verification import verify_lab
from dustledger.lab.state.lab import Lab
from dustledger.station.scanning import ScanInput
from support.bench import PEOPLE
from support.product import ON_BOTH
from support.racing import PROCESSES, scan_on_signal

pytestmark = ON_BOTH


def race(room, scans):
    signal, answers = PROCESSES.Barrier(len(scans)), PROCESSES.Queue()
    benches = [
        PROCESSES.Process(
            target=scan_on_signal,
            args=(room.folder, room.time, PEOPLE["technician"], scan, signal, answers),
        )
        for scan in scans
    ]
    for bench in benches:
        bench.start()
    told = sorted((answers.get(timeout=120) for _ in benches), key=lambda answer: answer.tone)
    for bench in benches:
        bench.join()
    with Lab(room.folder) as lab:
        assert verify_lab(lab.database).faults == []
    return told


def test_one_freezer_slot(room):
    room.register("dbfz-tk03").bring("F1", None).bring("F1-1", "freeze").bring("F1-2", "freeze")
    loser, winner = race(
        room, [ScanInput(room.code("A1"), room.do(p).hands) for p in ("F1-1", "F1-2")]
    )
    first = winner.message.split()[0]
    assert loser.tone == "no"
    assert loser.message == f"freezer / box / A1 is taken by {first}."
    assert [step.item for step in room.stored().records.steps if step.step == "freeze"] == [first]


def test_one_reading(room):
    hands = room.register("dbfz-tk03").bring("F1", "tare").do("F1", "skip").hands
    loser, winner = race(room, [ScanInput("1490.10", hands), ScanInput("1490.20", hands)])
    assert loser.message == "technician has just taken this reading of F1."
    ((stored_mg,),) = (weighing.readings_mg for weighing in room.stored().records.weighings)
    assert winner.message == f"Reading 1 of 3: {stored_mg} mg"
