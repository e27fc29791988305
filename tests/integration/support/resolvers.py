"""BIND and Unbound as resolvers, to hold graftd's answers against. They ask only the servers given."""

from .network import free_endpoint, require_loopback
from .process import Process


class BindResolver(Process):
    """`statements` are views or zones. Its root is `root`, or else it forwards to `forwarder`."""

    def __init__(
        self, folder, statements, options="", *, root=None, forwarder=None, files=None, ready=" running\n"
    ):
        super().__init__(folder)
        self.endpoint = free_endpoint()
        self._is_ready = ready if callable(ready) else lambda log: ready in log
        address, port = root or forwarder
        require_loopback(address)
        for name, text in {
            "hints": f". 3600 NS ns.root.\nns.root. 3600 A {address}\n",
            **(files or {}),
        }.items():
            (folder / name).write_text(text)
        if forwarder:
            options += f"forward only; forwarders {{ {address} port {port}; }};"
        (folder / "named.conf").write_text(
            f"""
            controls {{ }};
            options {{
                directory "{folder}";
                pid-file none;
                session-keyfile none;
                port {port};
                listen-on port {self.endpoint.port} {{ {self.endpoint.address}; }};
                allow-recursion {{ 127.0.0.0/8; }};
                dnssec-validation no;
                empty-zones-enable no;
                max-cache-size 4m;
                notify no;
                {options}
            }};
            {statements}
            """
        )

    def start(self):
        command = ["/usr/sbin/named", "-g", "-4", "-n", "1", "-c", self.folder / "named.conf"]
        self.launch(command, lambda: self._is_ready(self.log))

    def stop(self):
        self.end()


class UnboundResolver(Process):
    def __init__(self, folder, forwarder, *lines):
        super().__init__(folder)
        self.endpoint = free_endpoint()
        require_loopback(forwarder.address)
        usual = [
            f"interface: {self.endpoint.address}@{self.endpoint.port}",
            f'directory: "{folder}"',
            *(f'{key}: ""' for key in ("chroot", "username", "pidfile")),
            "use-syslog: no",
            "do-not-query-localhost: no",
            "unblock-lan-zones: yes",
            'local-zone: "2.0.192.in-addr.arpa." nodefault',
            'local-zone: "8.b.d.0.1.0.0.2.ip6.arpa." nodefault',
        ]
        route = ["forward-zone:", 'name: "."', f"forward-addr: {forwarder.address}@{forwarder.port}"]
        (folder / "unbound.conf").write_text("\n".join(["server:", *usual, *lines, *route, ""]))

    def start(self):
        self.launch(
            ["/usr/sbin/unbound", "-d", "-c", self.folder / "unbound.conf"],
            lambda: "start of service" in self.log,
        )

    def stop(self):
        self.end()
