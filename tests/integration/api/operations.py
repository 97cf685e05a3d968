"""Each operation of an OpenAPI document, and the least request that it accepts."""

from dataclasses import dataclass

import httpx

from tula_files.tariffs import builtin_tariffs

ENTITY_FIELDS = {"entity", "station"}
# What the schemas cannot say: values that a model's own checks insist on.
_VALUES = {"from": "2025-01-27", "date": "2025-01-27", "week": "2025-01-27", "month": "2025-01"}
_ALSO_NEEDED = {
    "Schedule": {"schedule_mw": [400]},
    "DayPrices": {"day_ahead_paise": [300]},
    "Command": {"put_in": False},
    "Tariff": builtin_tariffs().get("dsm-2024").model_dump(mode="json", by_alias=True),
}


@dataclass(frozen=True)
class Operation:
    url: str
    method: str
    path: str
    spec: dict
    schemas: dict

    def __str__(self):
        return f"{self.method} {self.path}"

    @property
    def roles(self):
        return set(self.spec.get("x-roles", ()))

    def request(self, entity, ids):
        """Every parameter and field that names an entity names `entity`."""
        values = _VALUES | dict.fromkeys(ENTITY_FIELDS, entity) | ids
        given = {"path": {}, "query": {}}
        for each in self.spec.get("parameters", ()):
            if each["required"] or each["name"] in ENTITY_FIELDS:
                given[each["in"]][each["name"]] = self._least(each["schema"], each["name"], values)
        content = self.spec.get("requestBody", {}).get("content", {}).get("application/json")
        return httpx.Request(
            self.method,
            self.url + self.path.format(**given["path"]),
            params=given["query"],
            json=self._least(content["schema"], "", values) if content else None,
        )

    def names_entity(self, ids):
        request = self.request("MARKER", ids)
        return "MARKER" in f"{request.url}{request.content}"

    def _least(self, schema, name, values):
        if name in values:
            return values[name]
        if "$ref" in schema:
            return self._least(self.schemas[schema["$ref"].rpartition("/")[2]], name, values)
        if choices := schema.get("anyOf") or schema.get("oneOf"):
            return self._least(choices[0], name, values)
        if "enum" in schema or "const" in schema:
            return schema.get("enum", [schema.get("const")])[0]
        if "properties" in schema:
            if schema["title"] == "Entity":
                values = values | {"id": values["entity"]}
            return {
                field: self._least(part, field, values)
                for field, part in schema["properties"].items()
                if field in schema.get("required", ()) or field in ENTITY_FIELDS or "const" in part
            } | _ALSO_NEEDED.get(schema["title"], {})
        if schema.get("type") == "array":
            return [self._least(schema["items"], "", values)]
        if schema.get("type") == "string":
            formats = {"date": "2025-01-27", "date-time": "2025-01-27T00:00:00+05:30"}
            return formats.get(schema.get("format"), "x")
        return {"boolean": False, "object": {}}.get(schema.get("type"), 1)


def operations_of(url, key):
    """As the running service describes them."""
    headers = {"Authorization": f"Bearer {key}"}
    document = httpx.get(f"{url}/openapi.json", headers=headers, timeout=60).json()
    return [
        Operation(url, method.upper(), path, spec, document["components"]["schemas"])
        for path, methods in document["paths"].items()
        for method, spec in methods.items()
    ]
