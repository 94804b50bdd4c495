import pytest

from dustledger.lab.access import keys
from dustledger.lab.state.lab import Lab
from support.bench import PASSWORD, PIN
from support.product import sql
from support.web import sign_in, signed_in, stranger

pytestmark = pytest.mark.slow


def badge_of(room, role):
    with room.lab.read() as view:
        return view.state.account(role).badge


def test_the_one_time_link_makes_one_account(tmp_path):
    with Lab(tmp_path, create=True) as lab:
        client, stale, key = stranger(lab), keys.invite(lab), keys.invite(lab)
        first = {"name": "OP1", "password": PASSWORD, "timezone": "Europe/Berlin"}
        assert sign_in(client, "/setup", key=stale, **first).status_code == 403
        assert (
            sign_in(client, "/setup", key=key, **{**first, "password": "short"}).status_code == 422
        )
        assert sign_in(client, "/setup", key=key, **first).status_code == 200
        assert client.get("/api/me").json()["roles"] == ["administrator", "quality-manager"]
        assert sign_in(client, "/setup", key=key, **{**first, "name": "OP2"}).status_code == 403


def test_the_lab_holds_no_secret_in_the_clear(room):
    client = signed_in(room, "technician")
    token = client.post("/api/me/tokens", json={"label": "script"}).json()["token"]
    stored = b"".join(file.read_bytes() for file in room.folder.glob("ledger.sqlite*"))
    for secret in (PASSWORD, token, *client.cookies.values()):
        assert secret.encode() not in stored
    hashes = sql(room.folder, "SELECT hash FROM secrets")
    assert {digest[:10] for (digest,) in hashes} == {"$argon2id$"}


def test_five_wrong_passwords_bring_a_pause_that_doubles(room):
    client = stranger(room.lab)

    def attempt(password, name="technician"):
        return sign_in(client, "/login", name=name, password=password).json().get("message")

    assert (
        {attempt("wrong") for _ in range(5)}
        == {attempt("wrong", "nobody")}
        == {"Wrong name or password."}
    )
    assert attempt(PASSWORD, "Technician ").startswith("Too many wrong tries. Wait 1 min")
    assert attempt(PASSWORD, "auditor") is None
    room.later(minutes=1)
    attempt("wrong")
    assert attempt(PASSWORD).startswith("Too many wrong tries. Wait 2 min")
    room.later(minutes=2)
    assert attempt(PASSWORD) is None


def test_a_session_locks_when_idle_even_if_its_page_refreshes_itself(room):
    client = signed_in(room, "technician")
    for _ in range(2):
        room.later(minutes=14)
        assert client.get("/board").status_code == 200
    room.later(minutes=14)
    assert client.get("/board", headers={"X-Unattended": "1"}).status_code == 200
    room.later(minutes=2)
    assert client.get("/board").headers["location"] == "/login?next=/board"
    assert client.post("/api/scan", json={}).status_code == 401


def test_badge_and_pin_work_only_at_a_bench_where_somebody_gave_a_password(room):
    mine = {"badge": badge_of(room, "quality-manager").lower(), "pin": PIN}
    assert sign_in(stranger(room.lab), "/login/badge", **mine).status_code == 403
    bench = signed_in(room, "technician")
    before = dict(bench.cookies)
    bench.post("/api/lock")
    assert sign_in(bench, "/login/badge", **{**mine, "pin": "0000"}).status_code == 403
    assert sign_in(bench, "/login/badge", **mine).status_code == 200
    assert bench.get("/api/me").json()["name"] == "quality-manager"
    bench.cookies = before
    assert sign_in(bench, "/login/badge", **mine).status_code == 403


def test_a_pin_does_not_open_administration_or_make_a_token(room):
    bench = signed_in(room, "technician")
    sign_in(bench, "/login/badge", badge=badge_of(room, "administrator"), pin=PIN)
    assert bench.get("/api/accounts").status_code == 403
    assert bench.post("/api/me/tokens", json={"label": "x"}).status_code == 403


def test_a_token_acts_as_its_account_until_it_is_revoked(room):
    owner, program = signed_in(room, "technician"), stranger(room.lab)
    token = owner.post("/api/me/tokens", json={"label": "script"}).json()["token"]
    program.headers["Authorization"] = f"Bearer {token}"
    room.later(days=400)
    assert program.post("/api/campaigns", json={"id": "C", "method": "tfz"}).json()["stored"]
    assert program.get("/api/accounts").status_code == 403
    program.delete(f"/api/me/tokens/{keys.digest_of(token)[:12]}")
    assert program.get("/api/me").status_code == 401


def test_a_new_password_or_a_closed_account_ends_its_sessions(room):
    admin, one, other = (signed_in(room, r) for r in ("administrator", "technician", "auditor"))
    admin.patch("/api/accounts/technician", json={"password": "another synthetic one"})
    admin.patch("/api/accounts/auditor", json={"active": False})
    assert [client.get("/api/me").status_code for client in (admin, one, other)] == [200, 401, 401]
    assert sign_in(other, "/login", name="auditor", password=PASSWORD).status_code == 403


def test_the_last_administrator_stays(room):
    answer = signed_in(room, "administrator").patch(
        "/api/accounts/administrator", json={"roles": ["auditor"]}
    )
    assert answer.json()["message"] == "The lab needs at least one administrator."


def test_signing_in_leads_to_no_other_site(room):
    for target in ("//elsewhere.invalid", "/\\elsewhere.invalid", "javascript:alert(1)", "/\t/x"):
        assert 'data-then="/"' in stranger(room.lab).get("/login", params={"next": target}).text


def close_and_reopen(room, name):
    """It writes the bare events, as the last release did, so that its labs are covered too."""
    for active in (False, True):
        with room.transaction("administrator") as work:
            body = {**work.state.account(name).model_dump(mode="json"), "active": active}
            work.write(None, ("account", "changed"), name, body)


def status_with_token(room, token):
    headers = {"Authorization": f"Bearer {token}"}
    return stranger(room.lab).get("/api/me", headers=headers).status_code


def new_token(room, label):
    answer = signed_in(room, "technician").post("/api/me/tokens", json={"label": label})
    return answer.json()["token"]


def test_a_reopened_account_has_only_the_tokens_that_it_made_since(room):
    old = new_token(room, "old")
    close_and_reopen(room, "technician")
    new = new_token(room, "new")
    assert [status_with_token(room, token) for token in (old, new)] == [401, 200]
    with room.lab.read() as view:
        listed = keys.list_tokens(view, view.state.account("technician"))
    assert [label for _, label, _ in listed] == ["new"]


def test_reopening_an_account_revives_no_session(room):
    client = signed_in(room, "technician")
    close_and_reopen(room, "technician")
    assert client.get("/api/me").status_code == 401


def test_a_reopened_account_needs_a_new_pin(room):
    close_and_reopen(room, "technician")
    bench, badge = signed_in(room, "administrator"), badge_of(room, "technician")
    assert sign_in(bench, "/login/badge", badge=badge, pin=PIN).status_code == 403
    bench.patch("/api/accounts/technician", json={"pin": "1357"})
    assert sign_in(bench, "/login/badge", badge=badge, pin="1357").status_code == 200


def test_closing_an_account_ends_a_one_time_link(room):
    key = keys.invite(room.lab)
    signed_in(room, "administrator").patch("/api/accounts/auditor", json={"active": False})
    assert stranger(room.lab).get(f"/setup?key={key}").status_code == 403
