"""A script for a Mock that serves unsigned zones soundly, for a test to wrap in the fault that it studies."""

import dns.flags
import dns.name
import dns.rcode
import dns.rrset
import dns.zone
from dns.rdatatype import AAAA, CNAME, NS, SOA, SRV, A

from .clients import to_wire
from .messages import with_flags


class Authority:
    """It sets RA for a query with RD, and so can stand for a forwarder too."""

    def __init__(self, *zones):
        parsed = [dns.zone.from_text(zone.text, zone.name, relativize=False) for zone in zones]
        self._zones = sorted(parsed, key=lambda zone: -len(zone.origin))

    def __call__(self, query):
        reply = self._whole_reply(query)
        if query.transport == "udp" and len(to_wire(reply)) > max(512, query.message.payload):
            reply.answer, reply.authority, reply.additional = [], [], []
            reply.flags |= dns.flags.TC
        return reply

    def denial(self, query, rcode):
        """What it would say if the name or the type were not there."""
        zone = self._zone_of(query.message.question[0].name)
        reply = self._empty_reply(query)
        reply.set_rcode(dns.rcode.from_text(rcode))
        reply.authority = [zone.get_rrset(zone.origin, SOA)]
        return reply

    def _zone_of(self, name):
        return next((zone for zone in self._zones if name.is_subdomain(zone.origin)), None)

    @staticmethod
    def _empty_reply(query):
        return with_flags(query.reply(), "AA RA" if query.message.flags & dns.flags.RD else "AA")

    def _whole_reply(self, query):
        name, rrtype = query.message.question[0].name, query.message.question[0].rdtype
        zone = self._zone_of(name)
        if zone is None:
            return with_flags(query.reply(rcode="REFUSED"), "")
        reply = self._empty_reply(query)
        if cut := _cut_above(zone, name):
            reply.authority, reply.additional = [cut], _addresses_of_targets(zone, cut)
            return with_flags(reply, "")
        owner = _owner_that_matches(zone, name)
        if owner is None:
            return self.denial(query, "NXDOMAIN")
        data = zone.get_rdataset(owner, rrtype) or zone.get_rdataset(owner, CNAME)
        if not data:
            return self.denial(query, "NOERROR")
        reply.answer = [dns.rrset.from_rdata_list(name, data.ttl, data)]
        if data.rdtype in (NS, SRV):
            reply.additional = _addresses_of_targets(zone, data)
        return reply


def _cut_above(zone, name):
    ancestors = (name.split(depth)[1] for depth in range(len(zone.origin) + 1, len(name) + 1))
    return next(filter(None, (zone.get_rrset(ancestor, NS) for ancestor in ancestors)), None)


def _owner_that_matches(zone, name):
    """The name itself if it exists, or else the wildcard at its closest encloser (RFC 4592), or None."""
    encloser = name
    while not any(owner.is_subdomain(encloser) for owner in zone.nodes):
        encloser = encloser.parent()
    if encloser == name:
        return name
    wildcard = dns.name.from_text("*", encloser)
    return wildcard if wildcard in zone.nodes else None


def _addresses_of_targets(zone, records):
    targets = [record.target for record in records if record.target.is_subdomain(zone.origin)]
    return list(filter(None, (zone.get_rrset(target, rrtype) for target in targets for rrtype in (A, AAAA))))
