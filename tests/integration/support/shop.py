"""The zone that tests of faulty servers resolve, and what they all assert of it."""

from .authority import Authority
from .messages import addresses, error_text, hosts, rcode
from .zones import make_zone

RIGHT = "198.51.100.1"
WRONG = "203.0.113.66"
# So many letters that random case never leaves them all small.
WWW = "world-wide-web-front-end.shop.example."
MISSING = "nobody-of-that-name.closed.shop.example."


def open_zone(name, records=""):
    """Every name in it has the address RIGHT, but for those below `closed`."""
    return make_zone(name, f"* A {RIGHT}\nclosed A {RIGHT}\n{records}")


sound = Authority(open_zone("shop.example."), open_zone("bank.example."))


def long_names(count, label="front-end-of-the-shop", zone="shop.example."):
    return hosts(count, zone, label)


def outcome(reply):
    """The addresses, or else the rcode and its reason."""
    return " ".join(addresses(reply)) or f"{rcode(reply)} {error_text(reply)}".strip()


def assert_resolves(graftd, *names):
    for name in names:
        assert (found := outcome(graftd.ask(name))) == RIGHT, f"{name}: {found}"


def assert_all_right(replies):
    failed = [found for found in map(outcome, replies) if found != RIGHT]
    assert not failed, f"{len(failed)} of {len(replies)} failed, the first with {failed[0]}"


def assert_one_query_each(server, names):
    """A busy machine makes a few replies late, and those queries are sent again."""
    counts = [len(server.queries_for(name)) for name in names]
    assert counts.count(1) >= 0.75 * len(names), counts


def assert_explains(graftd, keyword, name=WWW):
    story = graftd.explain(name)
    assert RIGHT in story and keyword.lower() in story.lower(), story
