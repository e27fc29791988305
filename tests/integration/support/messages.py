"""Making DNS messages, and reading them as plain values that compare well in an assertion."""

import dns.edns
import dns.flags
import dns.message
import dns.rcode
import dns.rdatatype
import dns.rrset


def question(name, rrtype="A", *, rd=True, do=False, cd=False, edns=0, payload=1232, options=None):
    """`edns` is the EDNS version, or None for a query without OPT."""
    query = dns.message.make_query(name, rrtype)
    query.flags = (dns.flags.RD if rd else 0) | (dns.flags.CD if cd else 0)
    if edns is not None:
        query.use_edns(edns, dns.flags.DO if do else 0, payload, options=options)
    return query


def hosts(count, zone="shop.example.", label="host"):
    return [f"{label}{number}.{zone}" for number in range(count)]


def rrset(text):
    """From a master-file line without the class: "www.example. 60 A 198.51.100.1"."""
    owner, ttl, rrtype, rdata = text.split(maxsplit=3)
    return dns.rrset.from_text(owner, int(ttl), "IN", rrtype, rdata)


def rcode(message):
    return dns.rcode.to_text(message.rcode())


def flags(message):
    return set(dns.flags.to_text(message.flags).split())


def types(section):
    return [dns.rdatatype.to_text(entry.rdtype) for entry in section]


def records(section):
    """As "owner TYPE rdata", in the order of the message."""
    return [
        f"{entry.name.canonicalize()} {dns.rdatatype.to_text(entry.rdtype)} {_folded(rdata)}"
        for entry in section
        for rdata in entry
    ]


def _folded(rdata):
    # A compressed name takes the case of the name that it points to.
    return str(rdata.target.canonicalize()) if hasattr(rdata, "target") else str(rdata)


def addresses(message):
    return sorted(rdata.address for entry in message.answer for rdata in entry if hasattr(rdata, "address"))


def _options(message, code):
    return [option for option in message.options if option.otype == code]


def error_codes(message):
    """The Extended DNS Errors (RFC 8914)."""
    return [option.code for option in _options(message, dns.edns.EDE)]


def error_text(message):
    return " ".join(option.text or "" for option in _options(message, dns.edns.EDE))


def cookie(message):
    return next((option.to_wire() for option in _options(message, dns.edns.COOKIE)), None)


def cookie_option(data):
    return dns.edns.GenericOption(dns.edns.COOKIE, data)


def with_cookie(reply, data):
    code = reply.rcode()
    reply.use_edns(0, reply.ednsflags, options=[cookie_option(data)])
    reply.set_rcode(code)
    return reply


def without_edns(reply):
    reply.use_edns(False)
    return reply


def without_question(reply):
    reply.question = []
    return reply


def with_flags(reply, text):
    """`text` replaces AA and RA, as in "RA" or ""."""
    reply.flags = reply.flags & ~(dns.flags.AA | dns.flags.RA) | dns.flags.from_text(text)
    return reply


def in_lower_case(reply):
    reply.question = [entry.copy() for entry in reply.question]  # it shares them with the query
    for entry in reply.question + reply.answer:
        entry.name = entry.name.canonicalize()
    return reply
