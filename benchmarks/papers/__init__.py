"""The papers' comparisons on a folder of clips. Each module has a `run(paths, output)`.

Each runs its paper's script from `examples/papers`, and then the longer comparisons of the manual.
"""

import sys
from pathlib import Path

MASK_SUFFIX = "_mask"  # the masks of bear.y4m are in bear_mask.y4m

# Those scripts are no package: they find one another by their folder.
sys.path.append(str(Path(__file__).parents[2] / "examples" / "papers"))
