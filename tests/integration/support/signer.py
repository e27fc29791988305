"""Signs single RRsets, as a load balancer does, and so can sign what no zone signer would."""

import struct
import time

import dns.dnssec
import dns.name
import dns.rrset
from dns.rdataclass import IN
from dns.rdatatype import DNSKEY, RRSIG
from dns.rdtypes.ANY.DNSKEY import DNSKEY as Dnskey
from dns.rdtypes.ANY.RRSIG import RRSIG as Rrsig

from .clients import run_tool

ED25519 = 15
DAY = 86400


class Signer:
    """One Ed25519 key for `zone`, kept in `folder`. `keys` is its DNSKEY RRset, and `ds` its anchor."""

    def __init__(self, folder, zone):
        self._folder = folder
        self._zone = dns.name.from_text(zone)
        self._openssl("genpkey -algorithm ed25519 -out private")
        self._openssl("pkey -in private -pubout -outform DER -out public")
        key = Dnskey(IN, DNSKEY, 257, 3, ED25519, (folder / "public").read_bytes()[-32:])
        self.keys = dns.rrset.from_rdata(self._zone, 3600, key)
        self.ds = f"{zone} 3600 IN DS {dns.dnssec.make_ds(self._zone, key, 'SHA256')}\n"

    def _openssl(self, arguments):
        run_tool("openssl", *arguments.split(), cwd=self._folder)

    def signed(self, rrset):
        """The RRset and its RRSIG (RFC 4034 section 3.1.8.1)."""
        now = int(time.time())
        fields = (rrset.rdtype, ED25519, len(rrset.name) - 1, rrset.ttl, now + DAY, now - DAY)
        blank = Rrsig(IN, RRSIG, *fields, dns.dnssec.key_id(self.keys[0]), self._zone, b"")
        data = blank.to_digestable()
        for rdata in sorted(record.to_digestable() for record in rrset):
            data += rrset.name.to_digestable() + struct.pack("!HHIH", rrset.rdtype, IN, rrset.ttl, len(rdata))
            data += rdata
        (self._folder / "data").write_bytes(data)
        self._openssl("pkeyutl -sign -rawin -inkey private -in data -out signature")
        rrsig = blank.replace(signature=(self._folder / "signature").read_bytes())
        return [rrset, dns.rrset.from_rdata(rrset.name, rrset.ttl, rrsig)]
