"""A server of HTTP or HTTPS on loopback, whose pages a test sets."""

import contextlib
import hashlib
import http.server
import ssl
import threading

from .network import free_endpoint


class _Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        page = self.server.pages.get(self.path, raw(b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n"))
        response = page(self.headers)
        self.server.statuses.append(int(response.split()[1]))
        self.close_connection = True
        with contextlib.suppress(OSError):
            self.wfile.write(response)

    def log_message(self, *_):
        pass


def raw(response):
    return lambda _headers: response


def document(body, *fields):
    """With an ETag, which it honours."""
    tag = f'"{hashlib.sha256(body).hexdigest()}"'
    head = "\r\n".join(["HTTP/1.1 200 OK", f"ETag: {tag}", f"Content-Length: {len(body)}", *fields, "", ""])
    return (
        lambda headers: b"HTTP/1.1 304 Not Modified\r\n\r\n"
        if headers["If-None-Match"] == tag
        else head.encode() + body
    )


def redirection(location):
    return raw(f"HTTP/1.1 302 Found\r\nLocation: {location}\r\nContent-Length: 5\r\n\r\nmoved".encode())


class WebServer:
    """`pages` maps a path to a function that takes the request's fields and returns the response's bytes."""

    def __init__(self, _folder, identity=None):
        self.endpoint = free_endpoint()
        self.pages = {}
        self.statuses = []
        self._identity = identity
        self._server = None

    def start(self):
        self._server = http.server.ThreadingHTTPServer(self.endpoint, _Handler)
        self._server.pages, self._server.statuses = self.pages, self.statuses
        if self._identity:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*self._identity)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, kwargs={"poll_interval": 0.02}).start()

    def stop(self):
        if self._server:
            self._server.shutdown()
            self._server.server_close()
        self._server = None
