"""A web server and a mail server on loopback, which keep what they are sent."""

import json
import threading
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.servers import free_port

SECRET = "s3cr3tT0ken"


class WebReceiver:
    """It takes a message only while `status` is 200, and answers only while `answering` is set."""

    def __init__(self):
        self.received = []
        self.status = 200
        self.answering = threading.Event()
        self.answering.set()
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body, status = self.rfile.read(int(self.headers["Content-Length"])), receiver.status
                if status == 200:
                    receiver.received.append(json.loads(body))
                receiver.answering.wait()
                self.send_response(status)
                self.end_headers()
                self.wfile.write(b"ok" if status == 200 else self.path.encode())

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"127.0.0.1:{self._server.server_port}"
        self.url = f"json://{self.address}/{SECRET}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,)).start()
        return self

    def __exit__(self, *_):
        self.answering.set()
        self._server.shutdown()
        self._server.server_close()

    @property
    def titles(self):
        return [each["title"] for each in self.received]


class MailReceiver:
    """It has no mailbox for `nobody`."""

    def __init__(self):
        self.received = []
        self._controller = Controller(self, "127.0.0.1", free_port(), server_hostname="localhost")
        self.url = f"mailto://127.0.0.1:{self._controller.port}?from=a@example.com&to=b@example.com"

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("nobody@"):
            return "550 No such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.received.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"
