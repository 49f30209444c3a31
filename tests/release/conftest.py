import shutil

import pytest

from release.commands import inside


@pytest.fixture
def stored_files(release, tmp_path):
    """Work in a copy of the release's stored files, so that no test can change them."""
    shutil.copytree(release / "files", tmp_path, dirs_exist_ok=True)
    with inside(tmp_path):
        yield
