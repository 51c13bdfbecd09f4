"""A known series, written as a log in a random layout with random header words."""

import pandas as pd

# Known words, words of languages that are not known, and names that say nothing.
WORDS = [
    dict(zip(("year", "month", "day", "hour", "minute", "date"), words.split(), strict=True))
    for words in (
        "Year Month Day Hour Minute Date",
        "YR M D HR MIN DT",
        "Tahun Bulan Tanggal Jam Menit Waktu",
        "Godina Mjesec Dan Sat Minuta Nadnevak",
        "Έτος Μήνας Ημέρα Ώρα Λεπτά Ημερομηνία",
        "Tausaga Masina Aso Itula Minute Taimi",
        "a b c e f g",
    )
]
LOADS = ["Load (kW)", "kW", "Beban [kW]", "Φορτίο (kW)", "P_kw"]


def known_series(random):
    step = random.choice(["1h", "1h", "30min", "15min"])
    start = pd.Timestamp(random.randint(2011, 2029), random.randint(1, 12), 1)
    start += pd.Timedelta(days=random.choice([0, 0, random.randint(1, 27)]))
    days = random.choice([2, 7, 12, 24, 28, 45])
    times = pd.date_range(start, start + pd.Timedelta(days=days), freq=step, inclusive="left")
    return pd.Series([random.randint(3000, 15000) / 10 for _ in times], times)


def _date_columns(random, times, words):
    match random.choice(["text", "text", "parts", "parts", "day of year"]):
        case "parts":
            month = random.choice([times.month, times.month, times.strftime("%b")])
            year = random.choice([times.year] * 5 + [times.year % 100])
            return {words["year"]: year, words["month"]: month, words["day"]: times.day}
        case "day of year":
            name = "n" if times.day_of_year.max() > 31 else "doy"
            return {words["year"]: times.year, name: times.day_of_year}
    spelling = random.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d-%b-%y"])
    return {words["date"]: times.strftime(spelling)}


def _time_columns(random, times, words):
    step = times[1] - times[0]
    hour, minute, ends = words["hour"], words["minute"], times + step
    ways = [
        {hour: times.strftime("%H:%M")},
        {hour: ends.strftime("%H:%M").str.replace("00:00", "24:00")},
        {hour: ends.strftime("%H:%M")},
        {hour: times.strftime("%H:%M") + "-" + ends.strftime("%H:%M")},
        {hour: times.hour * 100 + times.minute},
        {hour: times.hour + times.minute / 60},
        {hour: (times - times.normalize()) // step + 1},
        {hour: times.hour, minute: times.minute},
        {hour: times.hour + 1, minute: times.minute},
        {hour: times.hour, minute: times.minute + step.seconds // 60},
    ]
    if step.seconds == 3600:
        ways += [{hour: times.hour}, {hour: [f"HE{h + 1:02}" for h in times.hour]}]
    return random.choice(ways)


def _long(random, series, words):
    times, load = series.index, random.choice(LOADS)
    columns = _date_columns(random, times, words) | _time_columns(random, times, words)
    if random.random() < 0.15:
        columns = {words["date"]: times.strftime("%Y-%m-%d %H:%M")}
    table = pd.DataFrame({name: list(cells) for name, cells in columns.items()})
    extras = {
        "site": "Harbour",
        "id": random.randint(1, 40),
        "wd": times.day_of_week + 1,
        "state": [random.randint(1, 3) for _ in times],
        "no": range(len(times)),
    }
    for name in random.sample(list(extras), random.randint(0, 2)):
        table[name] = extras[name]
    table[load], flags = series.to_numpy(), []
    match random.choice(["plain", "plain", "once a day", "meters", "newest first", "units"]):
        case "once a day" if len(columns) > 1:
            first = table.columns[0]
            table[first] = table[first].astype(str).where(times == times.normalize(), "")
        case "meters":
            names, flags = random.choice([("north", "south"), (1, 2)]), ["--meter", "all"]
            shares = zip(names, (0.25, 0.75), strict=True)
            table = pd.concat(table.assign(at=n, **{load: table[load] * s}) for n, s in shares)
            table = table.sort_index(kind="stable") if random.random() < 0.5 else table
        case "newest first":
            table = table[::-1]
        case "units":
            table["value"] = [f"{value / 1000:.4f} MW" for value in table.pop(load)]
    return table[random.sample(list(table), len(table.columns))], flags


def _wide(random, series, words):
    days = series.index.normalize().unique()
    values, first_day = series.to_numpy().reshape(len(days), -1), series[: str(days[0].date())]
    steps = _time_columns(random, first_day.index, words)
    if random.random() < 0.5:
        headers = days.strftime(random.choice(["%Y-%m-%d", "%d/%m/%Y", "%d-%b-%Y"]))
        front, table = steps, pd.DataFrame(values.T, columns=headers)
    else:
        headers = random.choice([range(1, len(first_day) + 1), first_day.index.strftime("%H:%M")])
        front, table = _date_columns(random, days, words), pd.DataFrame(values, columns=headers)
    front = pd.DataFrame({name: list(cells) for name, cells in front.items()})
    return pd.concat([front, table], axis=1), ["--unit", "kW"]


def write_log(random, series, path):
    """Returns the flags that the planner would have to give."""
    table, flags = random.choice([_long, _long, _long, _wide])(random, series, random.choice(WORDS))
    separator, decimal = random.choice([(",", "."), (";", ","), ("\t", ".")])
    text = table.to_csv(index=False, sep=separator, decimal=decimal)
    title = random.choice(["", "", "Island Power Company\n\n"])
    total = random.choice(["", "", "", "Jumlah" + separator * (len(table.columns) - 1) + "5000\n"])
    path.write_text(title + text + total, encoding=random.choice(["utf-8", "utf-8-sig", "utf-16"]))
    return flags
