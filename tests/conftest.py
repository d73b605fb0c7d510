import shutil

import matplotlib.pyplot as plt
import nbformat
import papermill
import pytest
from hypothesis import settings

settings.register_profile("lafbf", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("lafbf")


@pytest.fixture
def no_kernel(monkeypatch):
    """Run a notebook's cells in this process, where papermill would start a kernel for them."""

    def execute_notebook(source, copy, parameters, **options):
        shutil.copy(source, copy)
        names = {}
        for cell in nbformat.read(source, 4).cells:
            if cell.cell_type == "code" and "lafbf.sliders(" not in cell.source:
                exec(cell.source, names)
            if "parameters" in cell.metadata.get("tags", []):
                names |= parameters

    monkeypatch.setattr(papermill, "execute_notebook", execute_notebook)
    yield
    plt.close("all")
