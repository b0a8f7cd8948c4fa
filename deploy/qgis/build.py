"""Packs the plugin, for QGIS's "Install from ZIP": python build.py hotscan_qgis.zip"""

import sys
import zipfile
from pathlib import Path

PLUGIN = Path(__file__).with_name("hotscan_qgis")

with zipfile.ZipFile(sys.argv[1], "w", zipfile.ZIP_DEFLATED) as archive:
    for path in sorted(filter(Path.is_file, PLUGIN.iterdir())):
        archive.write(path, f"{PLUGIN.name}/{path.name}")
