"""How each server is configured and told to change. Peers are tuned as their manuals advise."""

from .base import Server
from .bind import Bind
from .dnsmasq import Dnsmasq
from .floor import Floor
from .graftd import Graftd
from .knot_dns import KnotDns
from .knot_resolver import KnotResolver
from .powerdns import PowerDns
from .unbound import Unbound

Kinds = tuple[type[Server], ...]

RESOLVERS: Kinds = (Graftd, Unbound, KnotResolver, PowerDns, Bind)
TLS_RESOLVERS: Kinds = (Graftd, Unbound, KnotResolver, Bind)
ZONE_SERVERS: Kinds = (Graftd, KnotDns, Unbound, Bind)
ALL: Kinds = (*RESOLVERS, KnotDns, Dnsmasq, Floor)
