"""Edits of CSV, read by Python's csv."""

import csv
import io
import json
from random import Random

from trial import Trial, text


def csv_trial(rng: Random) -> Trial:
    separator = rng.choice(",;\t")
    width = rng.randint(3, 5)
    header = [f"c{column}" for column in range(width)]
    rows = [[f"r{number}", *(text(rng) for _ in range(width - 1))] for number in range(rng.randint(2, 5))]
    chosen = rng.choice(rows)
    column = rng.randrange(1, width)
    new = text(rng)
    for _ in range(rng.randrange(3)):
        rows.insert(rng.randint(0, len(rows)), rng.choice([[], [""] * width]))

    file = io.StringIO()
    line_end = rng.choice(["\n", "\r\n"])
    for row in [header, *rows]:
        # Quotes would make a record of an empty row.
        if any(row) and rng.random() < 0.3:
            csv.writer(file, delimiter=separator, lineterminator=line_end, quoting=csv.QUOTE_ALL).writerow(row)
        else:
            csv.writer(file, delimiter=separator, lineterminator=line_end).writerow(row)

    kind = rng.randrange(5)
    if kind == 0:
        program = f'if .c0 == "{chosen[0]}" then .c{column} = {json.dumps(new)} end'
        chosen[column] = new
    elif kind == 1:
        program = f'select(.c0 != "{chosen[0]}")'
        rows.remove(chosen)
    elif kind == 2:
        program = f".added = {json.dumps(new)}"
        header.append("added")
        for row in filter(None, rows):
            row.append(new if any(row) else "")
    elif kind == 3:
        program = f"del(.c{column})"
        for row in filter(None, [header, *rows]):
            del row[column]
    else:
        program = f'with_entries(if .key == "c{column}" then .key = {json.dumps(new)} end)'
        header[column] = new

    def read(contents: bytes) -> list[list[str]]:
        return list(csv.reader(io.StringIO(contents.decode(), newline=""), delimiter=separator, strict=True))

    options = ["--raw-cells"]
    if rng.random() < 0.3:
        options.append("--slurp")
        program = f"map({program})"
    return Trial(file.getvalue().encode(), program, read, [header, *rows], options)
