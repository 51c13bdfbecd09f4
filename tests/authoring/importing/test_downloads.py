"""Each weather format, and the PVGIS service as a local server plays it."""

import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pvlib
import pytest

from islandplan.authoring.importing import pvgis
from tests.authoring.importing import skies
from tests.planner import descriptor, files_of, loaded, package, run, stored

FLAT_PV = "name,kind,capacity_kw,tilt_deg,profile\npv,pv,100,0,\n"


@pytest.fixture
def island(tmp_path):
    recipe = {"series": {"load_kw": {"mean": 50}}}
    return package(tmp_path / "island", FLAT_PV, timezone="Pacific/Honolulu", recipe=recipe)


@pytest.mark.parametrize("written", skies.FORMATS)
def test_on_a_clear_day_pv_peaks_at_solar_noon(island, tmp_path, written):
    (tmp_path / "download").write_text(written(), encoding="utf-8")
    run("import", island, tmp_path / "download")
    series = loaded(island, *["generators.pv.profile=pv"] * (written is skies.ninja_pv))
    pv = series["pv" if written is skies.ninja_pv else "pv profile"]
    for date in ("02-11", "11-03"):  # when the sun is furthest from the clock
        day = pv.loc[f"{pv.index[4000].year}-{date}"]
        noon = pvlib.solarposition.sun_rise_set_transit_spa(
            day.index[12:13], skies.LATITUDE, skies.LONGITUDE
        ).transit.iloc[0]
        minutes = (day.index + skies.HOUR / 2 - noon).total_seconds() / 60
        assert abs(np.average(minutes, weights=day)) < 3
        assert abs(minutes[day.argmax()]) <= 30
    if written is not skies.ninja_pv:
        true_mean = skies.sky_in_hours_from(skies.UTC_HOURS).ghi.mean()
        assert series.local_ghi_w_per_m2.mean() == pytest.approx(true_mean, rel=0.005)
        assert series.local_wind_m_per_s.to_numpy() == pytest.approx(5)
        assert series.local_temperature_c.to_numpy() == pytest.approx(25)


def test_the_height_of_the_wind_is_recorded(island, tmp_path):
    (tmp_path / "w.csv").write_text(skies.open_meteo_csv(), encoding="utf-8")
    assert "at 100 m" in run("import", island, tmp_path / "w.csv", "--wind-height-m", 30, code=1)
    run("import", island, tmp_path / "w.csv")
    assert descriptor(island)["islandplan"]["weather"]["local"]["wind_height_m"] == 100
    assert {"title": "Open-Meteo, CC BY 4.0"} in descriptor(island)["sources"]


@pytest.mark.parametrize("written", [skies.epw, skies.tmy3, skies.open_meteo_json])
def test_a_download_that_was_cut_short_is_refused(island, tmp_path, written):
    (tmp_path / "download").write_text(written()[:40_000], encoding="utf-8")
    assert "cut short" in run("import", island, tmp_path / "download", code=1)


class _Service(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(urlsplit(self.path))
        status, body = self.server.answer
        if status is None:
            self.server.ended.wait(30)
            return
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def service():
    server = HTTPServer(("127.0.0.1", 0), _Service)
    server.asked, server.ended = [], threading.Event()
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.ended.set()
    server.shutdown()
    server.server_close()


def fetch(island, port, *flags, code=0):
    place = "--latitude", skies.LATITUDE, "--longitude", skies.LONGITUDE
    url = f"http://127.0.0.1:{port}/api"
    return run("import", island, "--pvgis", *place, "--pvgis-url", url, *flags, code=code)


def test_the_typical_year_is_fetched(island, service):
    service.answer = 200, skies.pvgis_typical_json()
    assert "PVGIS typical year" in fetch(island, service.server_port)
    (asked,) = service.asked
    assert (asked.path, parse_qs(asked.query)["lon"]) == ("/api/tmy", ["-157.9"])
    assert stored(island).local_ghi_w_per_m2.idxmax().hour == 22


def test_chosen_years_are_fetched(island, service):
    service.answer = 200, skies.pvgis_hourly_json()
    fetch(island, service.server_port, "--pvgis-years", "2019")
    query = parse_qs(service.asked[0].query)
    assert (query["startyear"], query["endyear"], query["angle"]) == (["2019"], ["2019"], ["0"])
    assert stored(island).index[0] == pd.Timestamp("2019", tz="Pacific/Honolulu")


@pytest.mark.parametrize(
    ("answer", "named"),
    [
        ((400, '{"message": "Location over the sea."}'), "Take a point on land"),
        ((503, "<html>Busy</html>"), "Try later"),
        ((200, "<html>Sign in</html>"), "no weather"),
        ((200, '{"outputs": {}}'), "no weather"),
        ((None, ""), "did not answer in time"),
    ],
)
def test_a_failing_service_changes_nothing(island, service, monkeypatch, answer, named):
    monkeypatch.setattr(pvgis, "_TIMEOUT_S", 0.2 if answer[0] is None else 30)
    service.answer, before = answer, files_of(island)
    assert named in fetch(island, service.server_port, code=1)
    assert files_of(island) == before


def test_a_service_that_cannot_be_reached(island):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert "cannot be reached" in fetch(island, deaf.getsockname()[1], code=1)


def test_an_epw_of_real_weather_may_run_from_july_to_june(tmp_path):
    lines = skies.epw().splitlines()
    head, rows = lines[:8], [line.split(",") for line in lines[8:]]
    head[-1] = "DATA PERIODS,1,1,Data,Sunday, 7/ 1, 6/30"
    rows = sorted((["2021" if int(r[1]) > 6 else "2022", *r[1:]] for r in rows), key=lambda r: r[0])
    (tmp_path / "real.epw").write_text("\n".join([*head, *map(",".join, rows)]))
    run("import", package(tmp_path / "island"), tmp_path / "real.epw")
    ghi = stored(tmp_path / "island").local_ghi_w_per_m2
    assert ghi.index[0] == pd.Timestamp("2021-07-01", tz="Pacific/Honolulu")
    assert ghi.to_numpy() == pytest.approx([float(row[13]) for row in rows])
