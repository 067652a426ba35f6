"""Puts the SQL engine of the oldest supported ClickHouse behind enough HTTP for clickhouse-go.

Arguments: the folder of the package chdb, and a data directory. Prints its port, and ends with
its standard input. It checks no password and no grant.
"""
import os
import re
import sys
import tempfile
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

package, data = sys.argv[1:]
os.chdir(package)
sys.path.insert(0, package)
import _chdb  # without the package's own modules, which need pandas

HELLO = "SELECT displayName(), version(), revision(), timezone()"
NO_SETTINGS = {"query", "database", "default_format", "client_protocol_version", "query_id", "max_execution_time"}

engine = _chdb.connect(data)  # it runs while one connection is open
engine.query("CREATE DATABASE IF NOT EXISTS kontrollwerk", "Null")
version = engine.query("SELECT version()", "TSV").bytes().strip()
idle = {}


def hello():
    """The driver reads this block at its own revision, and later ones at the one named here: 0."""
    def text(value):
        return bytes([len(value)]) + value
    columns = [(b"String", text(b"oldest")), (b"String", text(version)), (b"UInt32", bytes(4)), (b"String", text(b"UTC"))]
    return b"\x01\x00\x02\xff\xff\xff\xff\x00\x04\x01" + b"".join(text(b"c") + text(kind) + b"\x00" + value for kind, value in columns)


@contextmanager
def session_for(database, settings):
    """Keeps sessions by their database and settings, since opening one takes long."""
    ready = idle.setdefault((database, *settings), [])
    try:
        session = ready.pop()
    except IndexError:
        session = _chdb.connect(data)
        session.query(f"USE `{database}`", "Null")
        session.query("SET " + ", ".join(["implicit_select = 0", *settings]), "Null")
    yield session
    ready.append(session)


def run(options, body):
    sql = options.get("query") or body.decode()
    if sql == HELLO:
        return hello()
    # A session holds on to the tables of its last statement, for which SYNC would wait.
    sql = re.sub(r"^(DROP .*) SYNC$", r"\1", sql)
    params = {name[6:]: value for name, value in options.items() if name.startswith("param_")}
    settings = [f"{name} = '{value}'" for name, value in options.items() if name not in NO_SETTINGS and not name.startswith("param_")]
    with session_for(options.get("database", "default"), settings) as session:
        with tempfile.NamedTemporaryFile(dir=data) as rows:
            if "query" in options and body:
                rows.write(body)
                rows.flush()
                sql = re.sub(r"FORMAT \w+\s*$", lambda clause: f"FROM INFILE '{rows.name}' {clause[0]}", sql)
            return session.query(sql, options.get("default_format", "TSV"), params=params).bytes()


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def read_body(self):
        if "Content-Length" in self.headers:
            return self.rfile.read(int(self.headers["Content-Length"]))
        chunks = []
        while size := int(self.rfile.readline(), 16):
            chunks.append(self.rfile.read(size + 2)[:-2])
        self.rfile.readline()
        return b"".join(chunks)

    def do_POST(self):
        body = self.read_body()
        try:
            status, answer = 200, run(dict(parse_qsl(urlsplit(self.path).query, keep_blank_values=True)), body)
        except RuntimeError as error:
            status, answer = 500, str(error).encode()
        self.send_response_only(status)
        self.send_header("Content-Length", len(answer))
        self.end_headers()
        self.wfile.write(answer)


server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
threading.Thread(target=server.serve_forever, daemon=True).start()
print(server.server_port, flush=True)
sys.stdin.read()
os._exit(0)
