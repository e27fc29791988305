"""One module for each workload. The first line of its docstring is its line in --help."""

from types import ModuleType

from . import (
    blocklist,
    cold,
    encrypted,
    eviction,
    features,
    hit,
    idle,
    large,
    memory,
    miss,
    nearest,
    readers,
    realistic,
    reload,
    restart,
    scaling,
    soak,
    tail,
    tcp,
    validated,
    zone,
)

_TABLE = [hit, large, realistic, miss, validated, cold, nearest, tcp, encrypted, memory, zone, reload, tail]
_MODULES = [*_TABLE, blocklist, restart, readers, idle, eviction, features, scaling, soak]

WORKLOADS: dict[str, ModuleType] = {module.__name__.rpartition(".")[2]: module for module in _MODULES}
