"""A stand-in for Grafana's HTTP API, written from its documentation and server source.

It refuses what Grafana refuses, and also any field that the published models do not have.
"""

import copy
import json
import re
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

TOKEN = "glsa_stand_in"
Uid = Annotated[str, Field(pattern=r"^[a-zA-Z0-9_-]{1,40}$")]
Duration = Annotated[str, Field(pattern=r"^\d+[smh]$")]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class AlertQuery(Body):
    refId: str
    datasourceUid: str
    relativeTimeRange: dict[Literal["from", "to"], int]
    model: dict[str, Any]


class ProvisionedAlertRule(Body):
    uid: Uid
    orgID: int
    folderUID: Uid
    ruleGroup: str
    title: str = Field(max_length=190)
    condition: str
    data: list[AlertQuery]
    noDataState: Literal["Alerting", "NoData", "OK", "KeepLast"]
    execErrState: Literal["Alerting", "Error", "OK", "KeepLast"]
    pending: Duration = Field(alias="for")
    labels: dict[str, str]
    annotations: dict[str, str]


class AlertRuleGroup(Body):
    title: str
    folderUid: Uid
    interval: int = Field(multiple_of=10)


class EmbeddedContactPoint(Body):
    uid: Uid
    name: str
    type: Literal["telegram", "pushover", "webhook"]
    settings: dict[str, str | bool]


class Route(Body):
    receiver: str
    provenance: str = ""
    object_matchers: list[Annotated[list[str], Field(min_length=3, max_length=3)]] = []
    group_by: list[str] = []
    group_wait: Duration = "30s"
    group_interval: Duration = "5m"
    repeat_interval: Duration = "4h"
    mute_time_intervals: list[str] = []
    goes_on: bool = Field(default=False, alias="continue")
    routes: list["Route"] = []

    def receivers(self):
        return {self.receiver}.union(*(route.receivers() for route in self.routes))


class SaveDashboardCommand(Body):
    dashboard: dict[str, Any]
    folderUid: Uid
    overwrite: bool = False


class DataSourceCommand(Body):
    uid: Uid
    name: str
    type: Literal["grafana-postgresql-datasource"]
    access: Literal["proxy"]
    url: str
    user: str
    jsonData: dict[str, Any]
    secureJsonData: dict[str, str]


NEEDED_SETTINGS = {
    "telegram": {"bottoken", "chatid"},
    "pushover": {"userKey", "apiToken"},
    "webhook": {"url"},
}


class Refusal(Exception):
    """A status and a message."""


def require(condition, status, message):
    if not condition:
        raise Refusal(status, message)


def stored(things, uid):
    require(uid in things, 404, "not found")
    return things[uid]


class Grafana:
    """Starts with what another team has set up by hand."""

    def __init__(self):
        self.folders = {"ops": {"uid": "ops", "title": "Ops"}}
        self.sources, self.dashboards, self.intervals = {}, {}, {}
        self.rules = {
            "disk": {"uid": "disk", "title": "Disk", "folderUID": "ops", "ruleGroup": "tula"}
        }
        self.contacts = {"mail": {"uid": "mail", "name": "ops-mail", "type": "email"}}
        catch_all = {"receiver": "ops-mail", "mute_time_intervals": ["nights"]}
        self.tree = {"receiver": "ops-mail", "group_by": ["grafana_folder"], "routes": [catch_all]}
        self.reaches_database = True

    def state(self):
        return copy.deepcopy(vars(self))

    def answer(self, method, path, body, provenance):
        match method, *path.split("/"):
            case "GET", "frontend", "settings":
                return 200, {"buildInfo": {"version": "12.2.0"}}
            case "GET", "folders", uid:
                return 200, stored(self.folders, uid)
            case "POST", "folders":
                require(body["uid"] not in self.folders, 409, "the folder exists")
                return 200, self.folders.setdefault(body["uid"], body)
            case "GET", "datasources", "uid", uid:
                return 200, {
                    k: v for k, v in stored(self.sources, uid).items() if k != "secureJsonData"
                }
            case "GET", "datasources", "uid", uid, "health":
                require(self.reaches_database, 400, "password authentication failed")
                return 200, {"status": "OK"}
            case ("POST", "datasources") | ("PUT", "datasources", "uid", _):
                uid = DataSourceCommand(**body).uid
                require((uid in self.sources) == (method == "PUT"), 409, "conflict")
                self.sources[uid] = body
                return 200, {}
            case "GET", "dashboards", "uid", uid:
                return 200, {"dashboard": stored(self.dashboards, uid), "meta": {}}
            case "POST", "dashboards", "db":
                stored(self.folders, SaveDashboardCommand(**body).folderUid)
                old = self.dashboards.get(body["dashboard"]["uid"], {"version": 0})
                require(body["overwrite"] or not old["version"], 412, "version-mismatch")
                saved = body["dashboard"] | {"id": 1, "version": old["version"] + 1}
                self.dashboards[saved["uid"]] = saved
                return 200, {}
            case _, "v1", "provisioning", *rest:
                return self._alerting(method, rest, body, provenance)
        raise Refusal(404, "no such route")

    def _alerting(self, method, path, body, provenance):
        match method, *path:
            case "GET", "folder", folder, "rule-groups", group:
                rules = [
                    r
                    for r in self.rules.values()
                    if (r["folderUID"], r["ruleGroup"]) == (folder, group)
                ]
                require(rules, 404, "rule group not found")
                return 200, {"rules": rules, "interval": self.intervals.get((folder, group), 60)}
            case "PUT", "folder", folder, "rule-groups", group:
                self.intervals[folder, group] = AlertRuleGroup(**body).interval
                return 200, body
            case ("POST", "alert-rules") | ("PUT", "alert-rules", _):
                rule = ProvisionedAlertRule(**body)
                require((rule.uid in self.rules) == (method == "PUT"), 409, "conflict")
                require(rule.folderUID in self.folders, 400, "no such folder")
                require(rule.condition in {step.refId for step in rule.data}, 400, "no condition")
                for step in body["data"]:
                    step["model"] |= {"intervalMs": 1000, "maxDataPoints": 43200}
                self.rules[rule.uid] = body | {"orgID": 7, "provenance": provenance}
                return 201 if method == "POST" else 200, body
            case "DELETE", "alert-rules", uid:
                del self.rules[uid]
                return 204, None
            case "GET", "contact-points":
                return 200, [point | {"settings": {}} for point in self.contacts.values()]
            case ("POST", "contact-points") | ("PUT", "contact-points", _):
                point = EmbeddedContactPoint(**body)
                require((point.uid in self.contacts) == (method == "PUT"), 400, "conflict")
                require(NEEDED_SETTINGS[point.type] <= set(point.settings), 400, "settings missing")
                self.contacts[point.uid] = body
                return 202, body
            case "DELETE", "contact-points", uid:
                left = {point["name"] for key, point in self.contacts.items() if key != uid}
                require(Route(**self.tree).receivers() <= left, 409, "a policy uses it")
                del self.contacts[uid]
                return 202, {"message": "contactpoint deleted"}
            case "GET", "policies":
                return 200, self.tree
            case "PUT", "policies":
                names = {point["name"] for point in self.contacts.values()}
                require(Route(**body).receivers() <= names, 400, "no such receiver")
                body.pop("provenance", None)
                self.tree = body | ({"provenance": provenance} if provenance else {})
                return 202, {"message": "policies updated"}
        raise Refusal(404, "no such route")


class Handler(BaseHTTPRequestHandler):
    def respond(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)) or "null")
        provenance = "" if self.headers["X-Disable-Provenance"] else "api"
        try:
            path = re.fullmatch("/grafana/api/(.*)", self.path)
            require(path, 404, "not found")
            require(self.headers["Authorization"] == f"Bearer {TOKEN}", 401, "Invalid API key")
            require(path[1] != self.server.failing_path, 500, "database is locked")
            status, answer = self.server.grafana.answer(self.command, path[1], body, provenance)
        except Refusal as refusal:
            status, answer = refusal.args[0], {"message": refusal.args[1]}
        except ValidationError as error:
            status, answer = 400, {"message": str(error)}
        content = b"" if answer is None else json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = do_PUT = do_DELETE = respond

    def log_message(self, *_):
        pass


class Server(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.grafana, self.failing_path = Grafana(), None
        self.url = f"http://127.0.0.1:{self.server_port}/grafana"
