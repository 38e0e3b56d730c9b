import json
import subprocess
import sys

import pyarrow.csv
import pyarrow.parquet

from nexus_example.parquet import Parquet
from nexus_framework.example import example_trajectory
from nexus_framework.testing import check_writer


def test_contract():
    check_writer(Parquet)


def test_the_command_writes_the_numbers_of_frames_csv(tmp_path):
    flags = (
        "--link Si-O-Si --cutoff Si-O=2.3 --coordination 4-6 "
        "--searcher vesin --analyzer branching --writer parquet"
    )
    command = [sys.executable, "-m", "nexus_framework", "run", example_trajectory()]
    subprocess.run([*command, *flags.split(), "-o", tmp_path], check=True)
    table = pyarrow.parquet.read_table(tmp_path / "frames.parquet")
    assert table.num_rows == 30
    assert "n_loops" in table.column_names
    assert table.to_pydict() == pyarrow.csv.read_csv(tmp_path / "frames.csv").to_pydict()
    assert json.loads(table.schema.metadata[b"nexus_options"])[0]["searcher"] == "vesin"
