"""A warehouse system's end of the webhook, which knows nothing of Wardrop.

python foreign_receiver.py PORT SECRET FILE adds a line to the file for each request that it takes.
"""

import json
import os
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standardwebhooks import Webhook, WebhookVerificationError


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if self.server.mishap:
            self.server.mishap(self)
            return
        try:
            payload = Webhook(self.server.secret).verify(body, dict(self.headers))
        except WebhookVerificationError:
            self.answer(401)
        else:
            self.server.take(payload | {"id": self.headers["webhook-id"], "path": self.path})
            self.answer(204)

    def answer(self, status, **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    mishap = None

    def __init__(self, port, secret, take):
        super().__init__(("127.0.0.1", port), Handler)
        self.secret, self.take = secret, take


if __name__ == "__main__":
    port, secret, path = sys.argv[1:]
    file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    os.write(file, b"\n")  # a kill may have cut the last line short

    def keep(payload):
        os.write(file, f"{json.dumps(payload)}\n".encode())

    Server(int(port), secret, keep).serve_forever()
