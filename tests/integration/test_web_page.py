"""The web page, as a browser shows it."""

import pytest
from selenium.webdriver.common.keys import Keys

from support.browser import Browser
from support.internet import leaf_zone
from support.network import free_endpoint
from support.waiting import eventually
from support.zones import make_zone, sign

pytestmark = pytest.mark.timeout(180)

ADDRESS = "198.51.100.1"
SECURE = "www.secure.example"
BOGUS = "www.bogus.example"
BLOCKED = "ads.example"
LOCAL = "nas.home.arpa"
MARKUP = "<script>x</script>.home.arpa"
CHILD = "127.0.0.9"


@pytest.fixture(scope="module")
def browser(module_lab):
    return module_lab.server(Browser)


@pytest.fixture(scope="module")
def internet(module_lab):
    secure, bogus = (
        sign(leaf_zone(zone, f"www A {ADDRESS}")) for zone in ("secure.example.", "bogus.example.")
    )
    return module_lab.internet([secure, bogus.edited(ADDRESS, "203.0.113.66")], signed=True)


@pytest.fixture
def graftd(lab, internet):
    graftd = lab.graftd(internet, zones=[make_zone("home.arpa.", "nas A 192.0.2.10")], start=False)
    graftd.web = free_endpoint()
    graftd.configure(
        web=dict(listen=graftd.web),
        blocklist=[dict(name="ads", file=graftd.write("ads", f"{BLOCKED}\n"))],
        view=[dict(name="kids", clients=[CHILD])],
    )
    graftd.start()
    return graftd


def send_traffic(graftd):
    graftd.ask(SECURE)
    graftd.wait_until_cached(SECURE)
    for name in [SECURE] * 4 + [BLOCKED] * 2 + [BOGUS, MARKUP]:
        graftd.ask(name)
    graftd.ask(BLOCKED, source=CHILD)


def open_live_list(browser, graftd):
    browser.open(graftd.web, "queries")
    eventually(lambda: "0 so far" in browser.texts("#rows-note")[0], "the page is looking")
    send_traffic(graftd)
    eventually(lambda: len(browser.texts("#rows tr")) == 10, "every query is listed")


def explain(browser, graftd, name):
    browser.open(graftd.web, "explain")
    browser.find("#question [name=name]").send_keys(name, Keys.ENTER)
    return eventually(lambda: browser.texts("#verdict"), "there is a verdict")[0]


def test_the_dashboard_has_the_figures_and_the_rankings(browser, graftd):
    browser.open(graftd.web, "dashboard")
    browser.wait_for("#total-queries", "0")
    send_traffic(graftd)
    browser.wait_for(".figure b", "10", "4", "3", "1")
    browser.wait_for("#top-names b", "5", "3", "1", "1")
    assert browser.texts("#top-names a") == [SECURE, BLOCKED, MARKUP, BOGUS]
    assert browser.texts("#top-blocked li") == [f"{BLOCKED}3"]
    assert browser.texts("#top-clients a") == ["127.0.0.1", CHILD]
    assert browser.texts("#outcomes .legend span") == [
        "Cached4",
        "Resolved2",
        "Local1",
        "Blocked3",
        "Refused0",
    ]
    assert browser.texts("#ratio .legend b") == ["66.7%"]

    browser.find("#outcomes .plot").send_keys(Keys.LEFT * 30)
    assert browser.texts("#outcomes .legend b") == ["–"] * 5
    browser.find("#spans [value=day]").send_keys(Keys.SPACE)
    assert browser.texts("#spans [aria-pressed=true]") == ["Last day"]
    assert browser.errors() == []


def test_the_live_list_is_filtered_and_leads_to_an_explanation(browser, graftd):
    open_live_list(browser, graftd)
    browser.find("#filter [name=name]").send_keys("BOG")
    browser.wait_for("#rows .outcome", "failed")
    browser.find("#filter [name=name]").send_keys(Keys.BACKSPACE * 3)
    browser.find("#filter [name=outcome]").send_keys("blocked")
    browser.wait_for("#rows .name", BLOCKED, BLOCKED, BLOCKED)
    browser.find("#filter [name=client]").send_keys(CHILD)
    browser.wait_for("#rows .client", f"{CHILD}kids")

    browser.find("#rows a").send_keys(Keys.ENTER)
    browser.wait_for("#verdict", "Blocked")
    view, rule = browser.texts(".verdict li")
    assert view == "the view is kids" and f"blocked by list ads, rule {BLOCKED}" in rule
    assert browser.errors() == []


def test_markup_in_a_name_stays_text(browser, graftd):
    open_live_list(browser, graftd)
    assert MARKUP in browser.texts("#rows .name")
    browser.find("#rows a[href*=script]").click()
    browser.wait_for("#verdict", "Local")
    assert MARKUP in browser.texts(".verdict h2")[0]
    assert len(browser.texts("script")) == 1 and browser.errors() == []


def test_a_secure_name_has_a_waterfall_and_a_whole_chain(browser, graftd, internet):
    assert explain(browser, graftd, SECURE) == "Secure"
    links = ["root DNSKEY", "example DS", "example DNSKEY", "secure.example DS", "secure.example DNSKEY"]
    assert browser.texts(".chain b") == [*links, f"{SECURE} A"]
    assert browser.texts(".chain .badge") == ["secure"] * 6
    assert len(browser.texts(".waterfall li")) == graftd.explain(SECURE).count("- ask ") > 0
    assert str(internet.root.endpoint) in browser.texts(".waterfall small")[0]
    assert ADDRESS in browser.texts(".verdict pre")[0]


def test_a_bogus_name_has_its_broken_link_marked(browser, graftd):
    assert explain(browser, graftd, BOGUS) == "Bogus"
    assert browser.texts(".chain .broken b") == [f"{BOGUS} A"]
    assert browser.texts(".waterfall .blocked b") == [f"{BOGUS} A"]
    assert "is wrong" in browser.texts(".chain .broken small")[0]


def test_a_local_name_is_traced_to_its_zone_and_a_bad_type_to_its_cause(browser, graftd):
    assert explain(browser, graftd, LOCAL) == "Local"
    assert f"{LOCAL}. is in the local zone home.arpa." in browser.texts(".verdict li")
    browser.find("#question [name=type]").send_keys("<b>", Keys.ENTER)
    message = eventually(lambda: browser.texts("#story .alert"), "there is an error")[0]
    assert "<b>" in message and "is not a type" in message


def test_a_link_from_elsewhere_starts_no_resolution(browser, graftd):
    browser.open(graftd.web, f"explain?name={SECURE}")
    browser.wait_for("#status .badge", "Running")
    assert browser.find("#question [name=name]").get_attribute("value") == SECURE
    assert browser.texts("#story") == [""] and graftd.counter("upstream.queries") == 0


def test_the_sources_are_listed_with_their_state(browser, graftd):
    closed = free_endpoint()
    graftd.reload(forward=[dict(zone="corp.example", servers=[closed])])
    graftd.ask("www.corp.example")
    graftd.ask(BLOCKED, source=CHILD)
    browser.open(graftd.web, "sources")
    browser.wait_for("#views td", "kids", f"{CHILD}/32", "active", "11 blocked", "the default ones")
    assert browser.texts("#lists td") == ["adsnxdomain", "file", "active", "1", ""]
    assert browser.texts("#zones td")[:3:2] == ["home.arpa", "served"]
    assert any(f"{closed}forwardunreachable" in row for row in browser.texts("#routes tr"))


def test_it_works_behind_a_password_and_fits_a_phone(browser, graftd):
    graftd.reload(web=dict(password_file=graftd.write("password", "sesame\n")))
    browser.emulate(360, 740, "dark")
    try:
        browser.open(graftd.web, "dashboard", "anyone:sesame@")
        browser.wait_for("#total-queries", "0")
        assert browser.driver.execute_script("return document.documentElement.scrollWidth") <= 360
    finally:
        browser.emulate(1280, 900)
