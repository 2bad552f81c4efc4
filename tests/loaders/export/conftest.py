import shutil
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pytest
from lxml import etree
from psims.controlled_vocabulary.controlled_vocabulary import load_psims, obo_cache

obo_cache.use_remote = False


@pytest.fixture(scope="session")
def vocabulary():
    return load_psims()


@pytest.fixture(scope="session")
def assert_valid():
    """Checks a file against one of the XML schemas that psims ships."""

    @cache
    def schema(name):
        return etree.XMLSchema(file=str(Path(find_spec("psims").origin).parent / "validation" / "xsd" / name))

    return lambda path, name: schema(name).assertValid(etree.parse(str(path)))


@pytest.fixture(scope="session")
def program():
    """The path of another project's program."""
    return lambda name: shutil.which(name) or pytest.skip(f"{name} is not installed")
