"""A blocklist that is served over HTTP on loopback, and that has one more name each time it changes."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer


class Subscription:
    def __init__(self, blocked: list[str]) -> None:
        self._fixed = "".join(f"{name}\n" for name in blocked) + "||ad*.bench-pattern.com^\n"
        self._body = self._fixed.encode()
        subscription = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                body = subscription._body
                self.send_response(200)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, format: str, *args: object) -> None:
                pass

        self._server = HTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/list"

    def __enter__(self) -> "Subscription":
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def block_besides(self, name: str) -> None:
        self._body = f"{self._fixed}{name}\n".encode()
