"""Host names, made up or read from a file. The same arguments always give the same names."""

import gzip
import random
import re
from pathlib import Path

from .errors import BenchError

NAMES_PER_DOMAIN = 50
TLDS = ["com", "com", "com", "net", "org", "de", "io"]
SYLLABLES = [first + second for first in "bcdfghklmnprstvz" for second in "aeiou"]
COMMON_HOSTS = "www mail api cdn static login img app shop m".split()

# Resolvers answer these themselves, each in its own way.
SPECIAL = re.compile(
    r"(^|\.)(arpa|example|home|internal|invalid|lan|local|localdomain|localhost|onion|test|alt"
    r"|corp|example\.(com|net|org)|use-application-dns\.net)$"
)
HOST_NAME = re.compile(r"([a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?\.)+[a-z]{2,63}")
MAX_NAME_LENGTH = 200  # leaves room for the labels that workloads add


def domain_of(name: str) -> str:
    return ".".join(name.rsplit(".", 2)[-2:])


def generate(count: int, seed: str, per_domain: int = NAMES_PER_DOMAIN) -> list[str]:
    """Distinct names of about 20 letters, shuffled. Different seeds share no domain."""
    chance = random.Random(seed)
    hosts = COMMON_HOSTS + _words(chance, 100 * NAMES_PER_DOMAIN)
    names = []
    for word in _words(chance, -(-count // per_domain)):
        domain = f"{word}-{seed}.{chance.choice(TLDS)}"
        common = COMMON_HOSTS[: per_domain // 5]
        others = chance.sample(range(len(COMMON_HOSTS), len(hosts)), per_domain - len(common))
        names += [f"{host}.{domain}" for host in common + [hosts[i] for i in others]]
    del names[count:]
    chance.shuffle(names)
    return names


def generate_within(zone: str, count: int) -> list[str]:
    chance = random.Random(zone)
    return [f"{word}.{zone}" for word in _words(chance, count)]


def read(path: Path, count: int) -> list[str]:
    """The first usable names of a file that has one a line, plain or gzipped."""
    try:
        content = path.read_bytes()
        if content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
    except (OSError, EOFError) as error:
        raise BenchError(f"cannot read {path}: {error}") from error
    words = content.decode("utf-8-sig", errors="replace").lower().split()
    names = dict.fromkeys(filter(_is_usable, (word.removesuffix(".") for word in words)))
    if not names:
        raise BenchError(f"{path} has no host names")
    return list(names)[:count]


def _is_usable(name: str) -> bool:
    is_host_name = len(name) <= MAX_NAME_LENGTH and HOST_NAME.fullmatch(name) is not None
    return is_host_name and not SPECIAL.search(name)


def _words(chance: random.Random, count: int) -> list[str]:
    words: dict[str, None] = {}
    while len(words) < count:
        words["".join(chance.choices(SYLLABLES, k=chance.randint(2, 5)))] = None
    return list(words)
