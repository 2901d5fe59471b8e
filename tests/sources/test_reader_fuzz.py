"""Whatever a file holds, a reader gives a result or our own error."""

import gzip
import io
import random
import zipfile
from contextlib import suppress

import pandas as pd
import pytest

from mortality_assets.errors import MortalityError
from mortality_assets.sources.aggregates import read_deliveries
from mortality_assets.sources.core.names import Vocabulary
from mortality_assets.sources.factors import read_factors, read_shifts
from mortality_assets.sources.kinds import holds_records
from mortality_assets.sources.population import population_in
from mortality_assets.sources.records.tables import open_tables
from mortality_assets.sources.tables import read_table
from mortality_assets.study.reading import Reading, TableChoice
from tests.sources.forms import remarked, saved
from tests.sources.test_aggregates import CLEAN, FORMS
from tests.sources.test_population_files import FOOT, GENESIS_DEATHS, GENESIS_STOCK
from tests.sources.test_table_files import XTBML

TEXTS = [
    *(form for form in FORMS.values() if isinstance(form, str)),
    *[
        GENESIS_DEATHS + FOOT,
        GENESIS_STOCK,
        XTBML,
        XTBML.replace("<TableName>", "<ContentType>Projection Scale</ContentType><TableName>"),
        "Statistik_Code;Zeit;1_A;1_B;1_Auspraegung_Label;X__Gestorbene__A\n1;2020;a;b;1-Jährige;9\n",
        "Utopia, Death rates (period 1x1)\n\n Year Age Female Male Total\n 2000 0 0.1 0.2 .\n",
        "indic_de,sex,age,geo\\time\t2020 \t2021\nPROBDEATH,M,Y1,XA\t0.2 p\t:\n",
        "DATAFLOW,age,sex,TIME_PERIOD,OBS_VALUE\nDEMO_MAGEC,Y1,M,2020,5\n",
        "Sterbetafel 2018/2020\nMännlich\nx;q x\n0;0,1\n",
        "sex,year,age,deaths,stock\nm,2000,0,1,9\nm,2001,0,1,9\n",
        "age,duration,q\n40,0,0.1\n41,,0.2\n42,,1\n",
        "age,year,birth_year,q,factor\n40,2000,1960,0.1,0\n41,2001,1960,0.1,-1\n",
        "birth_year,shift\n1960,1\n1961,\n",
        "age,2000,2001\n0,0.1,0.2\n1,0.1,0.2\n",
        "id;born;amount\n1;31.12.1950;1.234,5\n2;01.02.1960;\n",
    ]
    * 4,
]
WORDS = """age sex q year Total m f 1e999 -1 99999999999999999999 2020 110+ 0 1 nan duration value
last_year policy_year birth_year 01/02/03 <Axis> </Axis> &amp; Year 31.12.2020 2018-2019 2020-
unknown Y_OPEN stock population deaths exposure mx 1.234 ult"""
PIECES = [*',;\t|\n\r" .-+%‰:#\0²٣ß', *WORDS.split()]
READINGS = [
    *[{}] * 6,
    {"decimal": ",", "date_order": "mdy", "serial_dates": "excel", "two_digit_years_from": 1950},
    {"columns": {"age": "sex", "q": "deaths"}, "unit": "permille"},
    {"where": {"sex": "male"}, "repeated_rows": "add", "across": "birth_year"},
    {"encoding": "utf-16"},
    {"separator": " ", "sheet": "1"},
]


def mutated(text, chance):
    for _ in range(chance.randint(0, 4)):
        at, lines = chance.randint(0, len(text)), text.split("\n")
        way = chance.randrange(5)
        if way == 0:
            text = text[:at] + text[at + chance.choice([1, 3, 10, 1000]) :]
        elif way == 1:
            text = text[:at] + chance.choice(PIECES) + text[at:]
        elif way == 2:
            cells = text.replace(";", ",").replace("\n", ",").split(",")
            text = text.replace(chance.choice(cells) or "0", chance.choice(["", *PIECES]))
        else:
            line = lines.pop(chance.randrange(len(lines)))
            for _ in range(2 * (way - 3)):
                lines.insert(chance.randint(0, len(lines)), line)
            text = "\n".join(lines)
    return text


def invented(chance):
    """Any choice of known columns, with cells that are mostly right."""
    cells = {
        "sex": ["m", "f", "Total"],
        "age": ["0", "1", "2", "3+", "unknown"],
        "year": ["2000", "2001", "2000-2001", "2001-", "31.12.2000"],
        "birth_year": ["1960", "1961"],
        "duration": ["0", "1", ""],
        "product": ["a", "Total", ""],
    }
    figures = ["q", "mx", "deaths", "exposure", "stock", "population", "factor", "shift"]
    figures += ["male", "2000", "last_year"]
    names = [name for name in cells if chance.random() < (0.9 if name == "age" else 0.4)]
    names += chance.sample(figures, chance.randint(1, 4))
    rows = [
        [chance.choice(cells.get(name, ["0", "0.5", "0.5", "1", ""])) for name in names]
        for _ in range(chance.randint(1, 4))
    ]
    return "\n".join(",".join(row) for row in [names, *rows])


def damaged(content, chance):
    content = bytearray(content)
    for _ in range(chance.randint(0, 3)):
        content[chance.randrange(len(content))] = chance.randrange(256)
    return bytes(content[: chance.choice([None, None, None, -9])])


def binary(chance):
    frame, stream = pd.read_csv(io.StringIO(CLEAN)), io.BytesIO()
    way = chance.randrange(4)
    if way == 0:
        odd = [[1], b"\xff", None, True, pd.Timestamp(0), pd.Timedelta(1), 1e300, "x"]
        frame[chance.choice([*frame, "q", "born", "amount"])] = [chance.choice(odd)] * len(frame)
        return damaged(frame.to_parquet(compression=None), chance)
    if way == 1:
        return damaged(gzip.compress(CLEAN.encode(), mtime=0), chance)
    frame.to_excel(stream, index=False)
    if way == 2:
        return damaged(stream.getvalue(), chance)
    source, stream = zipfile.ZipFile(stream), io.BytesIO()
    with zipfile.ZipFile(stream, "w") as target:
        chosen = chance.choice([name for name in source.namelist() if name.startswith("xl/")])
        for name in source.namelist():
            text = source.read(name).decode()
            target.writestr(name, mutated(text, chance) if name == chosen else text)
    return stream.getvalue()


def stream_all(file, reading):
    vocabulary = Vocabulary({"id": [], "born": [], "amount": [], "sex": []})
    rows = open_tables(file, reading, vocabulary)[0]
    for batch in rows.batches(list(rows.headers), ["sex"]):
        for name in rows.headers:
            for convert in (batch.labels, batch.numbers, batch.dates):
                with suppress(MortalityError):
                    convert(name)


READERS = [
    holds_records,
    read_deliveries,
    stream_all,
    lambda file, reading: population_in([file], reading),
    lambda file, reading: read_table(file.uri, "male", reading),
    lambda file, reading: read_table(file.uri, None, TableChoice(period="2000")),
    lambda file, reading: read_factors(file.uri, "male", reading),
    lambda file, reading: read_shifts(file.uri, "male", reading),
]


def check(folder, seed):
    chance = random.Random(seed)
    content = mutated(chance.choice(TEXTS), chance) if seed % 2 else invented(chance)
    content = binary(chance) if seed % 5 == 0 else content
    file, reading = saved(folder, content), Reading(**chance.choice(READINGS))
    results = 0
    for reader in READERS:
        try:
            remarked(reader, file, reading)
            results += 1
        except MortalityError as error:
            assert "data.csv" in str(error), (seed, error)
        except Exception as error:
            error.add_note(f"seed {seed}: {content[:400]!r}")
            raise
    return results


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning:mortality_assets")
@pytest.mark.parametrize(
    "seeds", [range(40), pytest.param(range(40, 1000), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_a_result_or_our_own_error(tmp_path, seeds):
    assert sum(check(tmp_path, seed) for seed in seeds) > len(seeds)
