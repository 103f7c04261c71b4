"""A mail server and a webhook on loopback, which keep what they are sent."""

import email
import email.policy
import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.servers import free_port

SECRET = "s3cr3t-t0ken"


@contextmanager
def mail_server():
    """It knows no recipient called nobody."""

    class Inbox(list):
        refused = 0

        async def handle_RCPT(self, server, session, envelope, address, options):
            if address.startswith("nobody@"):
                self.refused += 1
                return "550 no such user"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):
            self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    inbox, port = Inbox(), free_port()
    inbox.url = f"mailto://127.0.0.1:{port}?from=rig@example.org&to=staff@example.org"
    controller = Controller(inbox, hostname="127.0.0.1", port=port)
    controller.start()
    try:
        yield inbox
    finally:
        controller.stop()


@contextmanager
def webhook():
    """Set `status` to make it fail, and clear `answering` to make it hang."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.tries += 1
            server.answering.wait()
            if (status := server.status) == 200:
                server.messages.append(body)
                server.requests.append((self.path, dict(self.headers)))
            with suppress(ConnectionError):
                self.send_response(status)
                self.end_headers()
                self.wfile.write(json.dumps({"requestId": self.path}).encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.tries, server.messages, server.requests = 200, 0, [], []
        server.answering = threading.Event()
        server.answering.set()
        server.url = f"json://127.0.0.1:{server.server_port}/{SECRET}"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server
        finally:
            server.answering.set()
            server.shutdown()


@contextmanager
def matrix_server():
    """As the client-server API says: a repeated transaction succeeds, and posts nothing."""

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            body = self.rfile.read(int(self.headers["Content-Length"] or 0))
            if "/send/m.room.message/" in self.path:
                server.messages.setdefault(self.path, json.loads(body)["body"])
            self.send_response(404 if "m.room.encryption" in self.path else 200)
            self.end_headers()
            self.wfile.write(b'{"room_id": "!room:plant", "user_id": "@rig:plant"}')

        do_GET = do_POST = do_PUT = answer

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.messages = {}
        server.url = f"matrix://127.0.0.1:{server.server_port}/!room:plant?token={SECRET}&mode=off"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
