"""Checks the Kubernetes manifests against Kubernetes' own schemas and the Dask operator's."""

import importlib.metadata
from pathlib import Path
from typing import Any

import jsonschema
import kubernetes_validate
import yaml

DEFINITION = "dask_kubernetes/operator/deployment/helm/dask-kubernetes-operator/crds/daskcluster.yaml"


def strict(schema: Any) -> Any:
    """Kubernetes drops unknown keys in silence; here a misspelt one must fail."""
    if not isinstance(schema, dict):
        return schema
    closed = {"additionalProperties": False} if schema.get("type") == "object" and "properties" in schema else {}
    return closed | {key: strict(value) for key, value in schema.items()}


definition = yaml.safe_load(importlib.metadata.distribution("dask-kubernetes").locate_file(DEFINITION).read_text())
cluster = definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"]
for path in sorted(Path(__file__).parents[1].glob("kubernetes/*.yaml")):
    for manifest in yaml.safe_load_all(path.read_text()):
        if manifest["kind"] == "DaskCluster":
            jsonschema.Draft4Validator(strict(cluster)).validate(manifest["spec"])
        else:
            kubernetes_validate.validate(manifest, "1.34", strict=True)
        print(f"{path.name}: the {manifest['kind']} is valid")
