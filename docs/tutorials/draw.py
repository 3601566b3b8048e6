"""Run the tutorials' own code, which makes their pictures: `python docs/tutorials/draw.py`."""

import contextlib
import doctest
import re
import shutil
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent

for page in sorted(HERE.glob("*.md")):
    code = "\n".join(re.findall(r"^```pycon\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        test = doctest.DocTestParser().get_doctest(code, {}, page.name, None, 0)
        doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(test)
        for picture in Path(folder).glob("*.png"):
            shutil.copy(picture, HERE)
