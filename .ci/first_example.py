"""Runs the first Python block of a Markdown file against the installed package."""

import re
import sys
from pathlib import Path

import coarea

package = Path(coarea.__file__).parent
if not package.is_relative_to(sys.prefix):
    sys.exit(f"{package} is not an installed copy")
for shipped in ("py.typed", "_core/__init__.pyi", "../coarea-*.dist-info/licenses/NOTICE"):
    if not any(package.glob(shipped)):
        sys.exit(f"the package lacks {shipped}")

block = re.search(r"^```python\n(.*?)^```", Path(sys.argv[1]).read_text("utf-8"), re.M | re.S)
if block is None:
    sys.exit(f"{sys.argv[1]} has no Python block")
exec(block[1], {"__name__": "__main__"})
