import pytest
from werkzeug import Response
from werkzeug.test import Client

from components.server.guard import Guard

TOKEN = "correct horse é"


def client(loopback=True, token=None):
    return Client(Guard(Response("the page"), loopback=loopback, token=token))


@pytest.mark.parametrize("host", ["127.0.0.1:8050", "localhost", "LocalHost:9", "[::1]:8050"])
def test_loopback_serves_its_own_names(host):
    answer = client().post("/", headers={"Host": host, "Origin": f"http://{host}"})
    assert answer.text == "the page" and answer.headers["X-Frame-Options"] == "SAMEORIGIN"


@pytest.mark.parametrize(
    "host",
    [
        "other.example:8050",
        "localhost.other.example",
        "127.0.0.1.other.example",
        "other.example@localhost",
        "localhost/other.example",
        "0.0.0.0:8050",
        "[::1",
        "",
    ],
)
def test_loopback_refuses_a_foreign_host(host):
    answer = client().get("/", environ_overrides={"HTTP_HOST": host})
    assert answer.status_code == 403 and "localhost" in answer.text


@pytest.mark.parametrize("loopback", [True, False])
@pytest.mark.parametrize(
    "origin", ["http://other.example", "null", "http://localhost:81", "http://localhost.example"]
)
def test_a_foreign_origin_is_refused_even_when_signed_in(loopback, origin):
    browser = client(loopback, TOKEN)
    browser.get("/", query_string={"token": TOKEN})
    assert browser.post("/").text == "the page"
    assert browser.post("/", headers={"Origin": origin}).status_code == 403


@pytest.mark.parametrize("path", ["/", "/_dash-layout", "/assets/x.css", "/health/", "/?token="])
def test_nothing_but_health_is_open_without_the_token(path):
    browser = client(False, TOKEN)
    for answer in (browser.get(path), browser.post(path, json={})):
        assert answer.status_code == 401 and "Set-Cookie" not in answer.headers
    assert browser.get("/health").text == "ok\n"


def test_a_link_signs_in_and_goes_on_to_the_same_run_without_the_token():
    browser = client(False, TOKEN)
    answer = browser.get("/", query_string={"run": "a&b", "token": TOKEN, "design": "3"})
    assert (answer.status_code, answer.location) == (303, "/?run=a%26b&design=3")
    cookie = answer.headers["Set-Cookie"]
    assert "HttpOnly" in cookie and "SameSite=Lax" in cookie and "horse" not in cookie
    assert browser.get("/_dash-layout").text == "the page"


def test_the_form_signs_in_with_the_right_token_only():
    browser = client(False, TOKEN)
    assert "<form" in browser.get("/?run=7").text
    assert "Wrong token" in browser.post("/?run=7", data={"token": TOKEN[:-1]}).text
    assert browser.post("/?run=7", data={"token": TOKEN}).location == "/?run=7"
    assert browser.get("/").text == "the page"


def test_a_script_may_send_the_token_in_a_header():
    script = client(False, "0123456789")
    assert script.get("/", headers={"Authorization": "Bearer 0123456789"}).text == "the page"
    assert script.get("/", headers={"Authorization": "Bearer 012345678"}).status_code == 401


def test_a_new_token_ends_old_sessions():
    old = client(False, TOKEN).get("/", query_string={"token": TOKEN}).headers["Set-Cookie"]
    browser = client(False, "another token")
    browser.set_cookie(*old.split(";")[0].split("="))
    assert browser.get("/").status_code == 401


def test_a_network_cannot_be_served_without_a_token():
    with pytest.raises(ValueError, match="token"):
        client(False, None)
