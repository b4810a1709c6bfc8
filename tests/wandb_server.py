"""A stand-in for W&B's server on loopback. It answers the requests that the real client sends, and keeps them."""

# ruff: noqa: N802, N803, N815

import base64
import gzip
import json
import re
import sys
import threading
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, unquote, urlsplit

import yaml

KEY = "made0up" + "0" * 33
ENTITY = {"id": "entity", "name": "lab"}


class RefusalError(Exception):
    """The request is understood, and cannot be met."""


@dataclass
class OnlineRun:
    fields: dict = field(default_factory=dict)
    lines: dict = field(default_factory=lambda: defaultdict(dict))
    files: dict = field(default_factory=dict)
    exit_codes: list = field(default_factory=list)

    @property
    def config(self):
        return {key: item["value"] for key, item in json.loads(self.fields["config"]).items()}

    @property
    def history(self):
        return [json.loads(line) for _, line in sorted(self.lines["wandb-history.jsonl"].items())]

    @property
    def summary(self):
        lines = self.lines["wandb-summary.json"]
        return json.loads(lines[max(lines)]) if lines else {}

    def values(self, key):
        return [row[key] for row in self.history if key in row]


class WandbServer(ThreadingHTTPServer):
    """Has a method for each GraphQL operation, under that operation's name.

    Attributes:
        runs: By their id.
        artifacts: The files of each committed artifact, by the name of its collection.
        points: The values that agents are still to be given, by the id of the run.
        views: Each saved workspace, as it was sent.
        is_down: While it is set, every request fails.
        unknown: Requests that it has no answer for.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.runs, self.artifacts, self.points, self.unknown = defaultdict(OnlineRun), {}, {}, []
        self.views = []
        self.is_down = False
        self.drafts, self.sweep_config = defaultdict(dict), None

    def handle_error(self, request, client_address):
        if not isinstance(sys.exception(), ConnectionError):  # A client may hang up.
            self.unknown.append(sys.exception())

    def Viewer(self):
        viewer = {"id": "user", "entity": ENTITY["name"], "username": "user", "name": "User", "email": None}
        return {"viewer": viewer | {"flags": "{}", "teams": {"edges": []}}}

    def ServerFeaturesQuery(self):
        return {"serverInfo": {"features": []}}

    def OrganizationCoreWeaveOrganizationID(self, **_):
        return {"entity": {"organization": None}}

    def RunStoppedStatus(self, **_):
        return {"project": {"run": {"stopped": False}}}

    def RunResumeStatus(self, name, project, **_):
        bucket = None
        if run := self.runs.get(name):
            history = [json.dumps(row) for row in run.history]
            bucket = {"id": name, "name": name, "config": run.fields["config"], "wandbConfig": '{"t": 1}'}
            bucket |= {"historyLineCount": len(history), "historyTail": json.dumps(history[-1:])}
            bucket |= {"summaryMetrics": json.dumps(run.summary), "eventsTail": "[]"}
            bucket |= {"eventsLineCount": 0, "logLineCount": 0}
        return {"model": {"id": project, "name": project, "entity": ENTITY, "bucket": bucket}}

    def UpsertBucket(self, **given):
        run = self.runs[name := given["name"] or given["id"]]
        run.fields |= {key: value for key, value in given.items() if value is not None}
        project = {"id": "project", "name": run.fields["project"], "entity": ENTITY}
        bucket = {"id": name, "name": name, "displayName": run.fields.get("displayName"), "project": project}
        bucket |= {"sweepName": run.fields.get("sweep"), "historyLineCount": len(run.history)}
        return {"upsertBucket": {"bucket": bucket}}

    def CreateRunFiles(self, run, files, **_):
        places = [{"name": name, "uploadUrl": f"{self.url}/runs/{run}/{quote(name)}"} for name in files]
        return {"createRunFiles": {"runID": run, "uploadHeaders": [], "files": places}}

    def ArtifactType(self, **_):
        return {"project": {"artifact": None}}

    def InputFields(self, **_):
        return {"TypeInfo": {"inputFields": []}}

    def ClientIDMapping(self, **_):
        return {"clientIDMapping": None}

    def CreateArtifact(self, input):
        artifact = {"id": input["artifactCollectionName"], "state": "PENDING", "artifactSequence": {}}
        return {"createArtifact": {"artifact": artifact}}

    def CreateArtifactManifest(self, artifactID, **_):
        file = {"uploadUrl": f"{self.url}/drafts/{artifactID}/wandb_manifest.json", "uploadHeaders": []}
        return {"createArtifactManifest": {"artifactManifest": {"id": artifactID, "file": file}}}

    def CreateArtifactFiles(self, input):
        nodes = [
            {"uploadUrl": f"{self.url}/drafts/{file['artifactID']}/{file['name']}", "artifact": {"id": "id"}}
            for file in input["artifactFiles"]
        ]
        return {"createArtifactFiles": {"files": {"edges": [{"node": node} for node in nodes]}}}

    def CommitArtifact(self, artifactID):
        self.artifacts[artifactID] = self.drafts[artifactID]
        return {"commitArtifact": {"artifact": {"id": artifactID, "digest": ""}}}

    def GetDefaultEntity(self):
        return self.Viewer()

    def UpsertView2(self, **view):
        if view["projectName"] not in {run.fields.get("project") for run in self.runs.values()}:
            raise RefusalError("project not found")
        self.views.append(view | {"spec": json.loads(view["spec"])})
        return {"upsertView": {"view": {"id": "view", "name": view["name"]}, "inserted": True}}

    def UpsertSweep(self, config, projectName, **_):
        self.sweep_config = config
        project = {"id": "project", "name": projectName, "entity": ENTITY}
        return {
            "upsertSweep": {"sweep": {"name": "sweep", "project": project}, "configValidationWarnings": []}
        }

    def SweepWithRuns(self, **_):
        return {"project": {"sweep": {"config": self.sweep_config, "runs": {"edges": []}}}}

    def CreateAgent(self, **_):
        return {"createAgent": {"agent": {"id": "agent"}}}

    def Heartbeat(self, runState, **_):
        commands = []
        if not json.loads(runState):
            commands = [{"type": "exit"}]
            if run := next(iter(self.points), None):
                values = {key: {"value": value} for key, value in self.points.pop(run).items()}
                program = yaml.safe_load(self.sweep_config)["program"]
                commands = [{"type": "run", "run_id": run, "program": program, "args": values}]
        return {"agentHeartbeat": {"agent": {"id": "agent"}, "commands": json.dumps(commands)}}


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        body = gzip.decompress(body) if self.headers.get("Content-Encoding") == "gzip" else body
        status, answer = self._answer(unquote(urlsplit(self.path).path).split("/")[1:], body)
        content = json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_PUT = do_GET = do_POST

    def _answer(self, path, body):
        server = self.server
        if server.is_down:
            return 503, {}
        match path:
            case ["runs", run, *name]:
                server.runs[run].files["/".join(name)] = body
            case ["drafts", artifact, *name]:
                server.drafts[artifact]["/".join(name)] = body
            case _ if (
                self.headers["Authorization"] != f"Basic {base64.b64encode(f'api:{KEY}'.encode()).decode()}"
            ):
                return 401, {"errors": [{"message": "user is not logged in"}]}
            case ["files", _, _, run, "file_stream"]:
                _stream(server.runs[run], json.loads(body))
            case ["graphql"]:
                request = json.loads(body)
                operation = re.search(r"(?:query|mutation)\s+(\w+)", request["query"])[1]
                try:
                    return 200, {"data": getattr(server, operation)(**request.get("variables") or {})}
                except RefusalError as error:
                    return 404, {"errors": [{"message": str(error)}]}
                except (AttributeError, KeyError, TypeError) as error:
                    server.unknown.append((error, request))
                    return 400, {"errors": [{"message": "unknown operation"}]}
            case _:
                server.unknown.append(self.path)
                return 404, {}
        return 200, {}

    def log_message(self, *_):
        pass


def _stream(run, request):
    for name, chunk in request.get("files", {}).items():
        run.lines[name] |= dict(enumerate(chunk["content"], chunk["offset"]))
    if request.get("complete"):
        run.exit_codes.append(request["exitcode"])


@contextmanager
def serve_wandb():
    """Runs a server, and fails if the client has sent anything that it could not answer."""
    with WandbServer() as server:
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
    assert not server.unknown, server.unknown
