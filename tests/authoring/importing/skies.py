"""A cloudless year at one place, written as each service would write it. Nothing was measured."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pvlib

LATITUDE, LONGITUDE, OFFSET_H = 21.3, -157.9, -10
HOUR = pd.Timedelta(hours=1)
UTC_HOURS = pd.date_range("2019", periods=8760, freq="h", tz="UTC")
LOCAL_HOURS = UTC_HOURS - OFFSET_H * HOUR  # the starts of the local year's hours
SHOWN = UTC_HOURS.tz_localize(None)


@cache
def _samples():
    times = pd.date_range("2018-12-31 00:05", "2020-01-02", freq="10min", tz="UTC")
    zenith = pvlib.solarposition.ephemeris(times, LATITUDE, LONGITUDE).apparent_zenith
    cos = np.cos(np.radians(zenith)).clip(lower=0)
    dni, dhi = 950 * cos**0.3, 90 * cos**0.5
    return pd.DataFrame({"ghi": dni * cos + dhi, "dni": dni, "dhi": dhi})


def sky_at(times):
    samples = _samples()
    x, known = (index.as_unit("s").asi8 for index in (times, samples.index))
    return pd.DataFrame({key: np.interp(x, known, samples[key]) for key in samples}).round(1)


def sky_in_hours_from(starts):
    return _samples().resample("h").mean().loc[starts].round(1).reset_index(drop=True)


def _csv(columns):
    return pd.DataFrame(columns).to_csv(index=False, lineterminator="\n")


def _epw(sky, source, comment):
    rows = pd.DataFrame(0, range(8760), range(35))
    rows[0] = 2000 + SHOWN.month
    rows[1], rows[2], rows[3] = SHOWN.month, SHOWN.day, SHOWN.hour + 1
    rows[6], rows[9], rows[21] = 25.0, 101_000, 5.0
    rows[13], rows[14], rows[15] = sky.ghi, sky.dni, sky.dhi
    head = [
        f"LOCATION,Nowhere,-,-,{source},0,{LATITUDE},{LONGITUDE},{OFFSET_H},5",
        *("DESIGN CONDITIONS,0", "TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0"),
        *("HOLIDAYS/DAYLIGHT SAVING,No,0,0,0", "COMMENTS 1,", f"COMMENTS 2,{comment}"),
        "DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n",
    ]
    return "\n".join(head) + rows.to_csv(header=False, index=False)


def epw():
    return _epw(sky_in_hours_from(LOCAL_HOURS), "TMYx", "")


def pvgis_epw():
    return _epw(sky_at(UTC_HOURS + HOUR / 4), "ECMWF/ERA", "Irradiance Time Offset (h):-0.75")


def tmy3():
    sky = sky_in_hours_from(LOCAL_HOURS)
    return f'1,"NOWHERE",HI,{OFFSET_H},{LATITUDE},{LONGITUDE},5\n' + _csv(
        {
            "Date (MM/DD/YYYY)": SHOWN.strftime("%m/%d/%Y"),
            "Time (HH:MM)": [f"{hour + 1:02}:00" for hour in SHOWN.hour],
            **{f"{key.upper()} (W/m^2)": sky[key] for key in sky},
            **{"Dry-bulb (C)": 25.0, "Pressure (mbar)": 1010, "Wspd (m/s)": 5.0},
        }
    )


def nsrdb():
    sky = sky_at(LOCAL_HOURS + HOUR / 2)
    head = "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
    parts = {key: getattr(SHOWN, key.lower()) for key in ("Year", "Month", "Day", "Hour")}
    air = {"Temperature": 25.0, "Wind Speed": 5.0}
    rows = _csv({**parts, "Minute": 30, **{key.upper(): sky[key] for key in sky}, **air})
    return f"{head}NSRDB,1,{LATITUDE},{LONGITUDE},{OFFSET_H},5,{OFFSET_H}\n{rows}"


def _pvgis_typical_rows():
    sky = sky_at(UTC_HOURS + HOUR / 4)
    stamps = [f"{2005 + t.month}{t:%m%d:%H%M}" for t in SHOWN]
    light = {"G(h)": sky.ghi, "Gb(n)": sky.dni, "Gd(h)": sky.dhi}
    return pd.DataFrame({"time(UTC)": stamps, "T2m": 25.0, **light, "WS10m": 5.0, "SP": 101_000.0})


def pvgis_typical_csv():
    head = (
        f"Latitude (decimal degrees): {LATITUDE}\nLongitude (decimal degrees): {LONGITUDE}\n"
        "Elevation (m): 5.0\nIrradiance Time Offset (h): 0.25\nmonth,year\n"
    )
    months = "".join(f"{month},{2005 + month}\n" for month in range(1, 13))
    return f"{head}{months}{_csv(_pvgis_typical_rows())}\nT2m: air temperature\n"


_PLACE = {"latitude": LATITUDE, "longitude": LONGITUDE, "elevation": 5.0}


def pvgis_typical_json():
    outputs = {"months_selected": [], "tmy_hourly": _pvgis_typical_rows().to_dict("records")}
    inputs = {"location": {**_PLACE, "irradiance_time_offset": 0.25}}
    return json.dumps({"inputs": inputs, "outputs": outputs, "meta": {"inputs": {}, "outputs": {}}})


def pvgis_hourly_json():
    times = UTC_HOURS + HOUR / 6
    sky = sky_at(times)
    light = {"Gb(i)": sky.ghi - sky.dhi, "Gd(i)": sky.dhi, "Gr(i)": 0.0}
    rows = pd.DataFrame({"time": times.strftime("%Y%m%d:%H%M"), **light, "T2m": 25.0, "WS10m": 5.0})
    inputs = {
        "location": _PLACE,
        "meteo_data": {"radiation_db": "made up"},
        "mounting_system": {"fixed": {"slope": {"value": 0}, "azimuth": {"value": 0}}},
    }
    outputs = {"hourly": rows.assign(Int=0).to_dict("records")}
    return json.dumps({"inputs": inputs, "outputs": outputs, "meta": {"inputs": {}, "outputs": {}}})


def nasa_power(standard="UTC"):
    starts = UTC_HOURS + (0 if standard == "UTC" else 11) * HOUR
    head = (
        f"-BEGIN HEADER-\nDates (month/day/year): 01/01/2019 through 12/31/2019 in {standard}\n"
        f"Location: Latitude  {LATITUDE}   Longitude {LONGITUDE}\nT2M   Temperature (C)\n"
        "ALLSKY_SFC_SW_DWN   Irradiance (Wh/m^2)\nWS50M   Wind Speed (m/s)\n-END HEADER-\n"
    )
    parts = {"YEAR": 2019, "MO": SHOWN.month, "DY": SHOWN.day, "HR": SHOWN.hour}
    ghi = sky_in_hours_from(starts).ghi
    return head + _csv({**parts, "T2M": 25.0, "ALLSKY_SFC_SW_DWN": ghi, "WS50M": 5.0})


def nasa_power_solar_time():
    return nasa_power("LST")


def _open_meteo():
    ghi = sky_in_hours_from(LOCAL_HOURS - HOUR).ghi
    rows = {"time": SHOWN.strftime("%Y-%m-%dT%H:%M"), "temperature_2m": 25.0}
    data = pd.DataFrame({**rows, "shortwave_radiation": ghi, "wind_speed_100m": 18.0})
    return {**_PLACE, "utc_offset_seconds": OFFSET_H * 3600}, data, ("", "°C", "W/m²", "km/h")


def open_meteo_csv():
    place, data, units = _open_meteo()
    data.columns = [f"{key} ({u})" if u else key for key, u in zip(data, units, strict=True)]
    return f"{_csv([place])}\n{_csv(data)}"


def open_meteo_json():
    place, data, units = _open_meteo()
    hourly_units = dict(zip(data, units, strict=True))
    return json.dumps({**place, "hourly_units": hourly_units, "hourly": data.to_dict("list")})


def ninja_pv():
    head = '# Renewables.ninja Solar PV\n# Units: time in UTC\n# {"params": {"capacity": "250"}}\n'
    return head + _csv({"time": SHOWN, "electricity": sky_in_hours_from(UTC_HOURS).ghi / 5})


def spreadsheet_copy():
    """A download that was opened and saved where decimals take a comma."""
    head, _, rows = nasa_power().partition("-END HEADER-")
    return f"{head}-END HEADER-{rows.replace(',', ';').replace('.', ',')}"


FORMATS = [
    epw,
    tmy3,
    nsrdb,
    pvgis_epw,
    pvgis_typical_csv,
    pvgis_typical_json,
    pvgis_hourly_json,
    nasa_power,
    nasa_power_solar_time,
    open_meteo_csv,
    open_meteo_json,
    ninja_pv,
    spreadsheet_copy,
]
