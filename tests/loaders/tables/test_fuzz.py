"""No damage to a file ends in a traceback. For a longer search, set IONLEDGER_FUZZ_ROUNDS, to 2000 for example."""

import os
import random
import re
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest

from ionledger.schema.errors import InputError
from ionledger.schema.tables.definition import metadata

ROUNDS = int(os.environ.get("IONLEDGER_FUZZ_ROUNDS", "15"))
NAMES = sorted(path.name for path in (Path(__file__).parent / "samples").iterdir())
ODD = [*'\t\n\r",;|[]().-+#>*/\\ \0é٣²', "", "", "NA", "null", "-1", "0", "1e999", "1e-999", "9" * 30, "1,5", "inf"]
ODD += ["0.5", "X", "[+1]", "1|2-UNIMOD:4", "99-UNIMOD:4", "0C(1)", "ms_run[9]:x", "Total", "\ufeff", "A" * 200_000]


def damaged(text, generator):
    for _ in range(generator.choice([1, 1, 2, 4])):
        parts = re.split(generator.choice([r"([\t,\n])", r"([\t,\n])", r"(\W)", r"(\n)"]), text)
        at, other = generator.randrange(len(parts)), generator.choice(parts)
        odd = generator.choice(ODD)
        match generator.randrange(6):
            case 0:
                parts = parts[: at + 1]
            case 1:
                parts[at] = other
            case 2:
                parts[at] += odd
            case 3:
                parts = [odd if part == parts[at] else part for part in parts]
            case _:
                parts[at] = odd
        text = "".join(parts)[:500_000]
    return text


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", NAMES)
def test_a_damaged_file_loads_or_is_refused(load, samples, name):
    text = (samples / name).read_text(encoding="utf-8")
    for seed in range(ROUNDS):
        content = damaged(text, random.Random(f"{name} {seed}"))
        try:
            with suppress(InputError):
                for table, rows in load(content).tables.items():
                    required = [each.name for each in metadata.tables[table].columns if not each.nullable]
                    assert all(row[each] is not None for row in rows for each in required if each != "source_id")
        except Exception as error:
            error.add_note(f"seed {seed}: {content[:2000]!r}")
            raise


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_a_damaged_binary_table_loads_or_is_refused(load, samples, tmp_path, kind):
    frame = pd.read_csv(samples / "long.tsv", sep="\t")
    getattr(frame, {"xlsx": "to_excel", "parquet": "to_parquet"}[kind])(tmp_path / f"table.{kind}", index=False)
    whole = (tmp_path / f"table.{kind}").read_bytes()
    assert load(whole).content == load(samples / "long.tsv").content
    for seed in range(ROUNDS):
        generator, content = random.Random(seed), bytearray(whole)
        for _ in range(generator.randint(1, 3)):
            content[generator.randrange(len(content))] = generator.randrange(256)
        with suppress(InputError):
            load(bytes(content))
