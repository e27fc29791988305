"""One module for each workload. The first line of its docstring is its line in --help."""

from types import ModuleType

from . import (
    blocklist,
    encrypted,
    eviction,
    features,
    hit,
    large,
    memory,
    miss,
    realistic,
    reload,
    scaling,
    soak,
    tail,
    tcp,
    validated,
    zone,
)

_TABLE = [hit, large, realistic, miss, validated, tcp, encrypted, memory, zone, reload, tail]
_MODULES = [*_TABLE, blocklist, eviction, features, scaling, soak]

WORKLOADS: dict[str, ModuleType] = {module.__name__.rpartition(".")[2]: module for module in _MODULES}
