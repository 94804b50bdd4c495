import io
import json
import socket
import zipfile
from urllib.parse import quote

import pytest
from sqlalchemy import insert

from dustledger.errors import InputError
from dustledger.lab import lab_setup
from dustledger.lab.integrity.verification import verify_lab
from dustledger.models.tables import CodeRow
from dustledger.station.commands import CARDS
from support.bench import CAMPAIGN, PEOPLE
from support.product import ON_BOTH, pdf_pages, scan_pdf
from support.web import picture, signed_in

pytestmark = pytest.mark.slow


@pytest.fixture
def api(room):
    return signed_in(room, "technician")


def with_token(room, role):
    """Unlike a session, it does not lock while the room's clock runs on."""
    client = signed_in(room, role)
    token = client.post("/api/me/tokens", json={"label": "test"}).json()["token"]
    client.headers["Authorization"] = f"Bearer {token}"
    return client


def problems(answer):
    assert answer.status_code == 422
    return {problem["field"]: problem["message"] for problem in answer.json()["problems"]}


def test_a_program_takes_a_filter_through_every_step(room):
    api, code = with_token(room, "quality-manager"), room.register("dbfz-tk03").code

    def do(path, **body):
        answer = api.post(f"/api/{path}", json=body)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def weigh(item, **typed):
        return [do("readings", code=item, balance=code("B1"), **typed)["verdict"] for _ in range(3)]

    do("put", codes=[code("F1")], place=code("oven 105"))
    early = api.post("/api/put", json={"codes": [code("F1")], "place": code("desiccator")})
    assert early.status_code == 409
    assert early.json()["not_before"] == "2026-05-04T07:00:00Z"
    do("override", codes=[code("F1")], step="desiccate", reason="synthetic")
    do("put", codes=[code("F1")], place=code("desiccator"))
    room.later(hours=6)
    do("sittings", balance=code("B1"), temperature_c=21.5)
    assert weigh(code("F1")) == ["too-few-readings", "too-few-readings", "accepted"]
    do("void", request=do("hand-out", codes=[code("F1")])["request"], reason="too soon")
    do("hand-out", codes=[code("F1")], recipient="the rig")
    do("runs", campaign=CAMPAIGN, fields={"run": "R1", "end": room.time.isoformat()})
    do("take-back", codes=[code("F1")])
    assert do("readings", code=code("F1"), balance=code("B1"), typed="140.00")["doubt"]
    do("void", request=do("accept-reading", code=code("F1"))["request"], reason="wrong after all")
    weigh(code("F1"), typed="150.00")
    first, second, _ = do("cut", code=code("F1"))["codes"]
    for piece in (first, second):
        weigh(piece, typed="12.50")
        do("put", codes=[piece], place=code("box"))
    do("take-out", code=first)
    do("send", codes=[first], recipient="Synthetic analysts")
    do(f"items/{second}/keep-until", until="2026-05-01", reason="not needed")
    do("dispose", codes=[second])
    states = [api.get(f"/api/items/{c}").json()["whereabouts"]["state"] for c in (first, second)]
    assert states == ["sent", "disposed"]
    assert verify_lab(room.lab.database).faults == []


def test_a_retry_stores_one_reading_but_a_key_used_twice_swallows_none(room, api):
    room.register("dbfz-tk03").bring("F1", "tare")
    api = with_token(room, "technician")
    for typed in ("1490.10", "1490.10", "1490.12"):
        body = {"code": room.code("F1"), "balance": room.code("B1"), "typed": typed}
        assert api.post("/api/readings", json=body, headers={"Idempotency-Key": "1"}).is_success
    assert [str(mg) for mg in room.stored().records.weighings[0].readings_mg] == [
        "1490.10",
        "1490.12",
    ]


def test_a_run_is_held_against_the_schemas_and_a_change_needs_a_reason(room, api):
    room.register("tfz")

    def enter(reason=None, **fields):
        body = {"campaign": CAMPAIGN, "fields": {"run": "R1", **fields}, "reason": reason}
        return api.post("/api/runs", json=body)

    assert problems(
        enter(o2_pct="21", co2_pct="1,2,3", nozzle_mm="NaN", h2o_pct="1_0", o2="9")
    ) == {
        "o2_pct": "Expected: a number at least 0 and below 21.",
        **dict.fromkeys(
            ("co2_pct", "nozzle_mm", "h2o_pct"), "Expected: a number, or an empty cell."
        ),
        "o2": "Expected: a known field. Check the name, or leave it out.",
    }
    assert "thousands" in problems(enter(meter_pressure_hpa="1,013"))["meter_pressure_hpa"]
    assert "has passed" in problems(enter(end="2026-05-04 08:01"))["end"]
    assert enter(meter_start_m3="0", o2_pct="10,8").is_success
    assert "backwards" in problems(enter("x", meter_start_m3=2, meter_end_m3=1))["meter_end_m3"]
    assert enter(o2_pct="10.9").json()["message"].startswith("Give a reason")
    assert enter("misread", o2_pct="10.9").is_success
    run, (correction,) = room.stored().records.run["R1"], room.stored().corrections
    assert run.meter_start_m3 == 0
    assert str(run.o2_pct) == "10.9"
    assert correction.reason == "misread"


def test_german_pages_have_the_decimal_comma_and_read_it_back(room, api):
    room.register("plain").weigh("F1", "148.35")
    api.patch("/api/me", json={"language": "de"})
    body = {"campaign": CAMPAIGN, "fields": {"run": "R1", "meter_start_m3": "12,405"}}
    assert api.post("/api/runs", json=body).is_success
    assert 'value="12,405"' in api.get(f"/runs/{CAMPAIGN}?run=R1").text
    assert "Tarawägung: 148,35 mg" in api.get(f"/items/{room.code('F1')}").text
    body["fields"]["meter_pressure_hpa"] = "1.013"
    assert "Tausender" in problems(api.post("/api/runs", json=body))["meter_pressure_hpa"]


def test_users_text_stays_text_on_every_page_and_an_id_may_hold_a_slash(room):
    api, text = signed_in(room, "quality-manager"), "<b>'\"/&%?#"
    fields = {"client": text, "uncertainty.weighing_mg": "0,03"}
    api.post("/api/campaigns", json={"id": text, "method": "plain", "fields": fields})
    api.post("/api/runs", json={"campaign": text, "fields": {"run": text}})
    item = {"item": text, "kind": "filter", "holder": text, "runs": text}
    (code,) = api.post("/api/items", json={"campaign": text, "fields": item}).json()["codes"]
    (tray,) = api.post("/api/things", json={"kind": "tray", "fields": {"name": text}}).json()[
        "codes"
    ]
    api.post("/api/put", json={"codes": [code], "place": tray})
    api.post(f"/api/items/{code}/notes", json={"text": text})
    name = quote(text, safe="")
    urls = [f"/{page}/{name}" for page in ("campaigns", "campaign-settings")]
    urls += [f"/runs/{name}?run={name}", f"/labels?campaign={name}", f"/items?q={name}"]
    urls += ["/campaigns", "/board", "/equipment", f"/items/{code}", f"/station?code={name}"]
    pages = [api.get(url).text for url in urls]
    for scanned in (code, tray, text + "x"):
        pages.append(
            api.post("/api/scan", json={"text": scanned}, headers={"Accept": "text/html"}).text
        )
    assert [("&lt;b&gt;" in page, "<b>'" in page) for page in pages] == [(True, False)] * len(pages)
    names = zipfile.ZipFile(io.BytesIO(api.get(f"/api/exports/{name}").content)).namelist()
    assert "b/campaign.toml" in names


def test_notes_soot_number_and_photos_attach_to_an_item_and_are_in_the_trail(room, api):
    url = f"/api/items/{room.register('dbfz-tk02').code('F1')}"
    api.post(f"{url}/notes", json={"text": "edge frayed"})
    api.patch(url, json={"fields": {"soot_number": "0"}})
    assert api.post(f"{url}/photos", content=picture("JPEG")).is_success
    for bad in (picture("JPEG")[:-40], b"<svg onload=alert(1)/>", picture("GIF")):
        assert "not a whole" in api.post(f"{url}/photos", content=bad).json()["message"]
    assert api.post(f"{url}/photos", content=bytes(16 * 2**20)).status_code == 413
    photo, soot, note, _ = api.get(url).json()["history"]
    assert soot["text"] == "Item F1: soot_number (empty) → 0"
    assert note["text"] == "Edge frayed"
    assert api.get(f"{url}/photos/{photo['photo']}").content == picture("JPEG")
    assert verify_lab(room.lab.database).faults == []


def test_an_interrupted_job_of_500_labels_is_repeated_with_the_same_codes(room):
    api, admin = signed_in(room, "technician"), signed_in(room, "administrator")
    made = api.post("/api/campaigns", json={"id": CAMPAIGN, "method": "tfz", "runs": 200}).json()
    more = api.post("/api/campaigns", json={"id": "C2", "method": "dbfz-tk01b", "runs": 144}).json()
    codes = made["codes"] + more["codes"]
    with socket.create_server(("127.0.0.1", 0)) as printer:
        admin.patch(
            "/api/settings", json={"fields": {"printer": f"127.0.0.1:{printer.getsockname()[1]}"}}
        )
        jobs = []
        for taken in (100, -1):
            api.post("/api/labels", json={"codes": codes, "output": "printer", "reason": "jam"})
            with printer.accept()[0] as line:
                jobs.append(line.makefile("rb").read(taken))
    assert len(set(codes)) == 500
    assert jobs[1].count(b"^XA") == 500
    assert jobs[1][:100] == jobs[0]
    assert set(room.stored().print_counts.values()) == {2}
    assert list(room.stored().codes.values()) == made["codes"]
    assert api.post("/api/labels", json={"codes": codes, "output": "printer"}).status_code == 503


def test_the_command_card_and_the_labels_of_places_read_back(room, api):
    card = api.get("/api/command-card").content
    assert {code for code, _ in scan_pdf(card)} == {c.code for n, c in CARDS.items() if n != "wait"}
    assert len(pdf_pages(card)) == 1
    codes = [room.code(name) for name in ("oven 180", "A2", "B1")]
    sheet = api.post("/api/labels", json={"codes": codes, "start": 8}).content
    assert sorted(code for code, _ in scan_pdf(sheet)) == sorted(codes)


@ON_BOTH
def test_a_campaigns_page_tells_of_a_lost_filter_but_not_of_steps_yet_to_come(room):
    room.register("dbfz-tk03", runs=2).bring("F1", "cut")
    api = signed_in(room, "technician")
    page = api.get(f"/campaigns/{CAMPAIGN}").text
    assert "In progress: 3 of" in page
    assert "is not recorded" not in page
    room.who = PEOPLE["quality-manager"]
    room.do("F1", "dispose", "fell down")
    page = api.get(f"/campaigns/{CAMPAIGN}").text
    assert "F1 has no piece 3" in page
    assert "of F2 is not recorded" not in page


@ON_BOTH
def test_a_long_list_says_how_long_it_is(room, api):
    room.register("plain", runs=0, campaign="OLD")
    rows = [{"code": f"F{n}", "campaign": "OLD", "item": f"{n:05}"} for n in range(30_000)]
    with room.lab.database.writing() as connection:
        connection.execute(insert(CodeRow), rows)
    assert "51 to 100 of 30000" in api.get("/items?skip=50").text
    found = api.get("/api/items?q=old 2999").json()
    assert found["total"] == 13
    assert found["rows"][0]["item"] == "02999"
    assert api.get("/api/items?q=%25").json()["total"] == 0


def test_a_real_lab_has_no_movable_clock_and_no_simulated_balance(room):
    api = signed_in(room, "quality-manager")
    assert api.post("/api/clock", json={"hours": 8}).status_code == 403
    assert "training lab" in room.refusal("wait")
    fields = {"name": "B2", "protocol": "mt-sics", "port": "simulated", "readability_mg": 0.01}
    assert (
        "training lab" in api.post("/api/things", json={"kind": "balance", "fields": fields}).text
    )
    with pytest.raises(InputError, match="cannot become"), room.transaction() as work:
        lab_setup.open_for_training(work)


def test_half_a_character_is_refused_and_stores_nothing(room, api):
    before = room.register("plain").events()
    body = json.dumps({"fields": {"holder": "\ud83d"}})
    answer = api.patch(
        f"/api/items/{room.code('F1')}", content=body, headers={"Content-Type": "application/json"}
    )
    assert answer.status_code == 422
    assert room.events() == before
