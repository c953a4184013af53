"""moto's S3 on a free port of loopback, which it prints. It notes in a log what each GET sent.

Requests for a name with `denied` in it are refused. For one with `broken`, all but the first bytes
and the footer are cut off. While the file `read-only` exists, no upload is taken.
"""

import logging
import os
import sys

from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

DENIAL = b"<Error><Code>AccessDenied</Code><Message>No: %b</Message></Error>"
moto = DomainDispatcherApplication(create_backend_app)


def application(request, respond):
    method, name = request["REQUEST_METHOD"], request["PATH_INFO"] + request["QUERY_STRING"]
    if "denied" in name or (method in ("PUT", "POST") and os.path.exists("read-only")):
        request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
        respond("403 Forbidden", [("Content-Type", "application/xml")])
        return [DENIAL % request.get("HTTP_AUTHORIZATION", "").encode()] * (method != "HEAD")
    body = b"".join(moto(request, respond))
    if method == "GET":
        with open("sent.log", "a") as log:
            print(request["PATH_INFO"], len(body), file=log)
    return [body[:1000] if "broken" in name and len(body) > 100_000 else body]


if __name__ == "__main__":
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, application, threaded=True)
    print(server.server_port)
    sys.stdout.flush()
    server.serve_forever()
