"""These helpers call a room's web app as a browser or a program would."""

import io
import re
from functools import lru_cache

from fastapi.testclient import TestClient
from PIL import Image

from dustledger.web.app import create_app
from support.bench import PASSWORD


@lru_cache(maxsize=1)
def app_of(lab):
    return create_app(lab)


def stranger(lab):
    return TestClient(app_of(lab), follow_redirects=False)


def signed_in(room, role):
    client = stranger(room.lab)
    assert sign_in(client, "/login", name=role, password=PASSWORD).status_code == 200
    return client


def sign_in(client, path, **body):
    """Sign in as the login page does, and keep the CSRF token of the next page."""
    answer = client.post(path, json=body, headers={"X-CSRF-Token": "none"})
    page = client.get("/login").text
    client.headers["X-CSRF-Token"] = re.search(r'data-csrf="(\w+)"', page)[1]
    return answer


def picture(kind="PNG"):
    file = io.BytesIO()
    Image.new("RGB", (40, 30), "grey").save(file, kind)
    return file.getvalue()
