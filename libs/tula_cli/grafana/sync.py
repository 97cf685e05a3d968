"""Brings a running Grafana up to date over HTTP, touching only what is Tula's."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal, NamedTuple

from grafana_client import GrafanaApi
from grafana_client.client import GrafanaException

from tula.errors import InputError, TulaError
from tula_cli.grafana.dashboards import every_dashboard
from tula_cli.grafana.datasource import DATABASE_UID, PASSWORD_VARIABLE, Json
from tula_cli.grafana.routing import CONTACT_UID_PREFIX, OWNER_MATCHER
from tula_cli.grafana.rules import (
    FOLDER_TITLE,
    FOLDER_UID,
    GROUP,
    INTERVAL_S,
    OWNER_LABEL,
    every_rule,
)


class Change(NamedTuple):
    kind: str
    name: str
    action: Literal["create", "update", "delete", "keep"]
    send: Callable[[], object] = lambda: None


def plan(
    api: GrafanaApi, source: Json | None, contacts: list[Json], branch: Json | None
) -> list[Change]:
    """Only reads. Send the changes in order; after a failure, planning again finishes the job."""
    # A login page in front of Grafana answers every path with 200 and HTML.
    if not isinstance(_find(api.client.GET, "/frontend/settings"), dict):
        raise TulaError("what answers at that URL is not Grafana's API; give Grafana's own address")
    changes = [_folder(api), _datasource(api, source), *_dashboards(api)]
    if branch is not None:
        # Before the rules, or their first alerts would go to another team's default contact.
        changes += _routing(api, contacts, branch)
    return [*changes, *_rules(api)]


def _find(get: Callable[..., Any], *keys: str) -> Json | None:
    try:
        found: Json = get(*keys)
    except GrafanaException as error:
        if error.status_code != 404:
            raise
        return None
    return found


def _holds(stored: object, wanted: object) -> bool:
    """Grafana adds fields of its own to what it stores."""
    if isinstance(wanted, dict) and isinstance(stored, dict):
        return all(_holds(stored.get(key), value) for key, value in wanted.items())
    if isinstance(wanted, list) and isinstance(stored, list):
        return len(stored) == len(wanted) and all(map(_holds, stored, wanted))
    return stored == wanted


def _folder(api: GrafanaApi) -> Change:
    if _find(api.folder.get_folder, FOLDER_UID):
        return Change("folder", FOLDER_TITLE, "keep")
    create = partial(api.folder.create_folder, FOLDER_TITLE, uid=FOLDER_UID)
    return Change("folder", FOLDER_TITLE, "create", create)


def _datasource(api: GrafanaApi, source: Json | None) -> Change:
    change, sources = partial(Change, "data source", DATABASE_UID), api.datasource
    stored = _find(sources.get_datasource_by_uid, DATABASE_UID)
    if source is None:
        if stored is None:
            raise InputError(
                f"this Grafana has no data source for Tula yet: give --database-address and set"
                f" {PASSWORD_VARIABLE}"
            )
        return change("keep")
    if stored is None:
        return change("create", partial(sources.create_datasource, source))
    # Always sent, because a stored password cannot be read back. Certificates and the like stay.
    merged = stored | source | {"jsonData": stored.get("jsonData", {}) | source["jsonData"]}
    return change("update", partial(sources.update_datasource_by_uid, DATABASE_UID, merged))


def _dashboards(api: GrafanaApi) -> Iterator[Change]:
    for wanted in every_dashboard():
        change = partial(Change, "dashboard", wanted["title"])
        stored = _find(api.dashboard.get_dashboard, wanted["uid"])
        if stored and _holds(stored["dashboard"], wanted):
            yield change("keep")
            continue
        body = {"dashboard": wanted, "folderUid": FOLDER_UID, "overwrite": True}
        save = partial(api.dashboard.update_dashboard, body)
        yield change("update" if stored else "create", save)


def _rules(api: GrafanaApi) -> Iterator[Change]:
    alerting = api.alertingprovisioning
    group = _find(alerting.get_rule_group, FOLDER_UID, GROUP) or {"rules": []}
    stored = {rule["uid"]: rule for rule in group["rules"]}
    place = {"folderUID": FOLDER_UID, "ruleGroup": GROUP}
    for wanted in (rule.document() | place for rule in every_rule()):
        change, old = partial(Change, "rule", wanted["title"]), stored.pop(wanted["uid"], None)
        # The API asks for an organisation, then uses the token's own.
        body = wanted | {"orgID": 1}
        if old is None:
            yield change("create", partial(alerting.create_alertrule, body))
        elif _holds(old, wanted):
            yield change("keep")
        else:
            yield change("update", partial(alerting.update_alertrule, wanted["uid"], body))
    for uid, old in stored.items():
        if uid.startswith("tula-") and OWNER_LABEL in old.get("labels", {}).items():
            yield Change("rule", old["title"], "delete", partial(alerting.delete_alertrule, uid))
    if group.get("interval") != INTERVAL_S:
        # With no `rules`, Grafana changes the interval and nothing else.
        body = {"title": GROUP, "folderUid": FOLDER_UID, "interval": INTERVAL_S}
        send = partial(alerting.update_rule_group, FOLDER_UID, GROUP, body)
        yield Change("rule interval", f"{INTERVAL_S}s", "update", send)


def _is_ours(route: Json) -> bool:
    return route.get("object_matchers") == [OWNER_MATCHER]


def _routing(api: GrafanaApi, contacts: list[Json], branch: Json) -> Iterator[Change]:
    alerting = api.alertingprovisioning
    tree = alerting.get_notification_policy_tree()
    if tree.get("provenance") == "file":
        raise TulaError(
            "this Grafana's notification policies come from a file, which would undo the change:"
            " sync without --routing, and add Tula's branch from `tula grafana export` to that file"
        )
    stored = {
        point["uid"]: point
        for point in alerting.get_contactpoints()
        if point["uid"].startswith(CONTACT_UID_PREFIX) and point["name"].startswith("Tula ")
    }
    for point in contacts:
        change = partial(Change, "contact", f"{point['name']} ({point['type']})")
        if stored.pop(point["uid"], None):
            yield change("update", partial(alerting.update_contactpoint, point["uid"], point))
        else:
            yield change("create", partial(alerting.create_contactpoint, point))
    routes = tree.get("routes") or []
    if routes[:1] == [branch]:
        yield Change("policy", "Tula's branch", "keep")
    else:
        action: Literal["create", "update"] = "update" if any(map(_is_ours, routes)) else "create"
        yield Change("policy", "Tula's branch", action, partial(_graft, api, branch))
    for uid, point in stored.items():
        delete = partial(alerting.delete_contactpoint, uid)
        yield Change("contact", f"{point['name']} ({point['type']})", "delete", delete)


def _graft(api: GrafanaApi, branch: Json) -> None:
    """The API takes only the whole tree, so it is read afresh just before it is written."""
    tree = api.alertingprovisioning.get_notification_policy_tree()
    others = [route for route in tree.get("routes") or [] if not _is_ours(route)]
    # First, because another team's catch-all route would take Tula's alerts. A tree that people
    # edit by hand must not be marked as provisioned, which would lock them out.
    api.alertingprovisioning.set_notification_policy_tree(
        tree | {"routes": [branch, *others]}, disable_provenance=not tree.get("provenance")
    )
